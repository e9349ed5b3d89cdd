"""A whole region, and the travel tables derived from it."""

import hashlib
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats
from relocd.errors import InputError
from relocd.region.cache import cached
from relocd.region.config import RegionConfig, Standards
from relocd.region.geo import Finder
from relocd.region.matrix import matrix_travel, read_matrix
from relocd.region.places import Demand, Hospitals, RosterUnit, Sites
from relocd.region.straight import NORMAL_SHARE_OF_EMERGENCY_SPEED, Straight
from relocd.region.travel import Travel
from relocd.region.week import Week, minute_of_week

if TYPE_CHECKING:
    from relocd.region.roads import Roads

# Raise it when the tables' layout or meaning changes.
_TABLES_VERSION = 1


@dataclass(frozen=True, eq=False)
class Region:
    """A region folder in memory. Get one from `load_region`."""

    folder: Path
    config: RegionConfig
    sites: Sites
    demand: Demand
    hospitals: Hospitals
    roster: dict[str, RosterUnit]
    week: Week

    @property
    def name(self) -> str:
        return self.config.name

    @property
    def standards(self) -> Standards:
        return self.config.standards

    @property
    def roster_is_proposed(self) -> bool:
        """Whether an import made up the roster, so that it must not be called today's."""
        return any(unit.is_proposed for unit in self.roster.values())

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.config.timezone)

    @property
    def has_coordinates(self) -> bool:
        return not any(np.isnan(at).any() for at in self._places)

    @cached_property
    def site_to_demand_s(self) -> Floats:
        """[site, demand point] emergency driving times; infinite where there is no way."""
        if matrix := self.config.travel.matrix:
            return read_matrix(self.folder / matrix, self.sites, self.demand)
        if not self.config.travel.nodes:
            return self._straight.emergency_s(self.sites.at, self.demand.at)
        return cached(
            f"sites-{self.travel_key}",
            ["seconds"],
            lambda: {"seconds": self.roads().emergency_s(self.sites.at, self.demand.at)},
        )["seconds"]

    @cached_property
    def travel(self) -> Travel:
        """Times and routes from anywhere. The first use on a road network takes some seconds."""
        if not self.has_coordinates:
            raise InputError(
                f"{self.folder}: following units needs `lat` and `lon` for every site, hospital "
                "and demand point; only `check` and `plan` work from a matrix alone"
            )
        names = [field.name for field in fields(Travel)]
        return Travel(**cached(f"travel-{self.travel_key}", names, lambda: vars(self._build())))

    @cached_property
    def travel_key(self) -> str:
        """Changes whenever the travel tables, and so the meaning of a node's number, would."""
        travel = self.config.travel
        digest = hashlib.sha256(repr((_TABLES_VERSION, travel)).encode())
        for at in self._places:
            digest.update(repr(at.shape).encode() + at.tobytes())
        if travel.matrix:
            digest.update(self.site_to_demand_s.tobytes())
        for name in filter(None, (travel.nodes, travel.edges)):
            try:
                digest.update((self.folder / name).read_bytes())
            except OSError as error:
                raise InputError(f"{self.folder / name}: {error.strerror}") from None
        return digest.hexdigest()[:24]

    @cached_property
    def layout_key(self) -> str:
        """Changes whenever a node's number or a place's id could mean something else."""
        layout = (self.travel_key, self.sites.ids, self.hospitals.ids)
        return hashlib.sha256(repr(layout).encode()).hexdigest()[:24]

    @cached_property
    def demand_finder(self) -> Finder:
        return Finder(self.demand.at)

    def roads(self) -> "Roads":
        """The road network, read afresh: it is large, and needed only to build tables."""
        from relocd.region.roads import Roads

        travel = self.config.travel
        if not (travel.nodes and travel.edges):
            raise InputError(f"{self.folder / 'region.toml'}: [travel] names no roads")
        return Roads(self.folder / travel.nodes, self.folder / travel.edges, travel)

    def hour_of_week(self, time: float) -> int:
        return minute_of_week(time, self.zone) // 60

    def speed_at(self, time: float) -> float:
        """The factor on all road speeds; divide a travel time by it."""
        if self._steady_speed is not None:
            return self._steady_speed
        return float(self.week.speed[self.hour_of_week(time)])

    def call_rate_at(self, time: float) -> float:
        """The factor on the week's mean rate of calls."""
        if self._has_steady_calls:
            return 1.0
        return float(self._call_rates[self.hour_of_week(time)])

    def profile_at(self, time: float) -> str:
        """The demand's weight column."""
        return (
            "weight"
            if len(self.demand.profiles) == 1
            else self.week.demand[self.hour_of_week(time)]
        )

    @cached_property
    def _call_rates(self) -> Floats:
        return self.week.calls / (self.week.calls.mean() or 1)

    def __getstate__(self) -> dict[str, Any]:
        """Without the tables, which another process maps from the cache by their key."""
        kept = {field.name for field in fields(self)} | {"travel_key"}
        if self.config.travel.matrix:
            kept.add("site_to_demand_s")
        return {name: value for name, value in vars(self).items() if name in kept}

    @cached_property
    def is_steady(self) -> bool:
        """Whether speeds and the places of calls are the same all week."""
        return self._steady_speed is not None and len(self.demand.profiles) == 1

    @cached_property
    def _has_steady_calls(self) -> bool:
        return bool((self._call_rates == 1).all())

    @cached_property
    def _steady_speed(self) -> float | None:
        return None if np.ptp(self.week.speed) else float(self.week.speed[0])

    @property
    def _places(self) -> tuple[Floats, Floats, Floats]:
        return self.sites.at, self.hospitals.at, self.demand.at

    @property
    def _straight(self) -> Straight:
        travel = self.config.travel
        assert travel.emergency_kmh
        normal_kmh = travel.normal_kmh or travel.emergency_kmh * NORMAL_SHARE_OF_EMERGENCY_SPEED
        return Straight(*(3600 * travel.detour / kmh for kmh in (travel.emergency_kmh, normal_kmh)))

    def _build(self) -> Travel:
        if self.config.travel.matrix:
            return matrix_travel(self.site_to_demand_s, self.config.travel, *self._places)
        return (self.roads() if self.config.travel.nodes else self._straight).travel(*self._places)
