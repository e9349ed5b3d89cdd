"""The fleet at one moment, apart from the engine's own state, and its geometry."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import asdict, replace

from relocd.arrays import Ints
from relocd.console.answers import View
from relocd.engine.engine import Engine
from relocd.fleet.state import Fleet, Unit
from relocd.fleet.whereabouts import flight_to_site_s, node_at, trip_s
from relocd.policies.zones import Coverage
from relocd.region.region import Region

_MOST_ROUTE_POINTS = 100


@dataclass(frozen=True)
class Scene:
    engine: Engine
    fleet: Fleet

    @classmethod
    def of(cls, engine: Engine) -> "Scene":
        """The fleet's parts are frozen, so this copy takes microseconds."""
        fleet = engine.state.fleet
        parts = {name: part.copy() for name, part in asdict(fleet).items() if type(part) is dict}
        return cls(engine, replace(fleet, **parts))

    @property
    def region(self) -> Region:
        return self.engine.region

    @property
    def now(self) -> float:
        return self.fleet.now

    @property
    def closed_sites(self) -> tuple[str, ...]:
        sites, known = self.fleet.sites, self.region.sites.index
        return tuple(site for site in sites if not sites[site].open and site in known)

    def at(self, time: float) -> "Scene":
        return Scene(self.engine, replace(self.fleet, now=max(time, self.now)))

    def with_posts(self, posts: dict[str, str | None]) -> "Scene":
        """With these units counted at other posts, or at none."""
        units = self.fleet.units
        moved = {
            unit: replace(units[unit], post=post, astray=False) for unit, post in posts.items()
        }
        return Scene(self.engine, replace(self.fleet, units=units | moved))

    def coverage(self) -> View:
        """Once every free unit has arrived at its post."""
        meter = self.engine.coverage_meter
        return _with_levels(meter.coverage(self.fleet), *meter.units_in_range(self.fleet))

    def coverage_now(self) -> View:
        meter = self.engine.coverage_meter
        return _with_levels(meter.coverage_now(self.fleet), *meter.units_in_range_now(self.fleet))

    def site_name(self, site: str) -> str:
        sites = self.region.sites
        return (sites.names[sites.index[site]] if site in sites.index else "") or site

    def place_of(self, unit: Unit) -> list[float] | None:
        """Between fixes, a free unit follows its route, and one on scene is at its call."""
        call, region = self.fleet.calls.get(unit.call or ""), self.region
        place = (unit.lat, unit.lon)
        if unit.status == "on_scene" and unit.fix_time < unit.since and call and call.lat:
            place = (call.lat, call.lon)
        elif unit.post is not None:
            site, node = region.sites.index[unit.post], node_at(unit, self.now, region)
            if unit.arrival_time <= self.now or node == region.travel.site_node[site]:
                place = region.sites.at[site].tolist()
            elif node != unit.node:
                place = region.travel.node_at[node].tolist()
        lat, lon = place
        return None if lat is None or lon is None else [round(lat, 5), round(lon, 5)]

    def travel_s(self, unit: Unit, post: str) -> float:
        node, site = node_at(unit, self.now, self.region), self.region.sites.index[post]
        return round(trip_s(unit, node, site, self.now, self.region), 1)

    def route(self, unit: Unit, post: str) -> list[list[float]]:
        """From where a free unit is to a post: by road, or else straight."""
        region, between = self.region, []
        node, site = node_at(unit, self.now, region), region.sites.index[post]
        if region.config.travel.nodes and flight_to_site_s(unit, node, site, region) is None:
            nodes = region.travel.route(node, site)
            stride = len(nodes) // _MOST_ROUTE_POINTS + 1
            between = region.travel.node_at[nodes[::stride]].round(5).tolist()
        start = [place] if (place := self.place_of(unit)) else []
        return [*start, *between, region.sites.at[site].round(5).tolist()]


def _with_levels(coverage: Coverage, near: Ints, far: Ints) -> View:
    """`levels` has a digit for each demand point: 3 twice, 2 once, 1 within r2, 0 beyond."""
    digits = np.minimum(near, 2) + (far > 0) + ord("0")
    return {**asdict(coverage), "levels": digits.astype(np.uint8).tobytes().decode()}
