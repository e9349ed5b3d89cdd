"""Measuring coverage against the region's standards."""

from functools import lru_cache

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.engine.tally import Tally, shares_covered
from relocd.fleet.effects import Notice
from relocd.fleet.state import Fleet
from relocd.fleet.whereabouts import node_at
from relocd.policies.needs import (
    Conditions,
    air_response_s,
    conditions_at,
    demand_shares,
    plain_need,
)
from relocd.policies.zones import Coverage, Zoning
from relocd.region.region import Region

#: A silent unit counts until its trust falls below this.
LEAST_TRUST = 0.5
_AREAS_NAMED = 5

#: Units at sites, as slots; and units elsewhere, as their kinds and nodes.
_Places = tuple[tuple[int, ...], tuple[tuple[int, int], ...]]


class CoverageMeter:
    """Counts the free units, at their posts or where they are, under the moment's conditions.

    A unit that is astray counts where it is in either case.
    """

    def __init__(self, region: Region) -> None:
        self.region, self._zoning = region, Zoning(region, [plain_need(region)])
        self._measured = lru_cache(maxsize=4096)(self._measure)
        self._shares = lru_cache(maxsize=64)(self._demand_shares)
        self._tallies = lru_cache(maxsize=32)(self._tallies_at)
        self._nearest_site = region.site_to_demand_s.argmin(axis=0)

    def warm(self) -> None:
        self._measure(conditions_at(0, (), self.region), ((), ()))

    def coverage(self, fleet: Fleet) -> Coverage:
        """Once every unit has arrived at its post."""
        return self._measured(self._conditions(fleet), self._places(fleet, at_posts=True))

    def coverage_now(self, fleet: Fleet) -> Coverage:
        return self._measured(self._conditions(fleet), self._places(fleet, at_posts=False))

    def units_in_range(self, fleet: Fleet) -> tuple[Ints, Ints]:
        """For each demand point, the number of units within r1 and within r2, once they arrive."""
        near, far = self._in_range(self._conditions(fleet), self._places(fleet, at_posts=True))
        return near.copy(), far.copy()

    def units_in_range_now(self, fleet: Fleet) -> tuple[Ints, Ints]:
        near, far = self._in_range(self._conditions(fleet), self._places(fleet, at_posts=False))
        return near.copy(), far.copy()

    def reachable(self, fleet: Fleet) -> float:
        """The share of demand that some site reaches within r2: no plan can do more."""
        return self._zoning.under(self._conditions(fleet)).far.total

    def notice(self, standard: str, is_lost: bool, fleet: Fleet) -> Notice:
        coverage, is_r2 = self.coverage(fleet), standard == "r2"
        fields: dict[str, object] = {
            "standard": standard,
            "covered": coverage.r2 if is_r2 else coverage.once,
            "required": 1.0 if is_r2 else self.region.standards.alpha,
            "free_units": len(fleet.available()),
        }
        if not is_lost:
            return Notice("info", "standard restored", fields)
        exposed = self.units_in_range(fleet)[is_r2] == 0
        by_site = np.bincount(self._nearest_site, self._shares(self._conditions(fleet)) * exposed)
        fields["exposed_around"] = {
            self.region.sites.label(site): round(float(by_site[site]), 4)
            for site in np.argsort(-by_site, kind="stable")[:_AREAS_NAMED].tolist()
            if by_site[site]
        }
        return Notice("warning", "standard lost", fields)

    def _conditions(self, fleet: Fleet) -> Conditions:
        return conditions_at(max(fleet.now, 0), tuple(fleet.hotspots.values()), self.region)

    def _places(self, fleet: Fleet, at_posts: bool) -> _Places:
        index, kind_of, now = self.region.sites.index, self._zoning.kinds.of, fleet.now
        slots, roads = [], []
        for unit in fleet.units.values():
            if unit.status != "available" or unit.trust < LEAST_TRUST:
                continue
            kind = kind_of(unit.type) if unit.type else 0
            if unit.post and (at_posts or now >= unit.arrival_time):
                slots.append(kind * len(index) + index[unit.post])
            elif unit.node is not None and (unit.astray or not at_posts):
                roads.append((kind, node_at(unit, now, self.region)))
        return tuple(sorted(slots)), tuple(roads)

    def _measure(self, conditions: Conditions, places: _Places) -> Coverage:
        once, twice, r2 = shares_covered(
            *self._in_range(conditions, places), self._shares(conditions)
        )
        return Coverage(round(once, 6), round(twice, 6), round(r2, 6))

    def _in_range(self, conditions: Conditions, places: _Places) -> tuple[Ints, Ints]:
        """The arrays may change with the next call."""
        region, travel, types = self.region, self.region.travel, self._zoning.kinds.types
        r1_s, r2_s = region.standards.r1_s, region.standards.r2_s
        driving = [travel.anchor.item(n) for kind, n in places[1] if not types[kind].flight_kmh]
        near, far = self._tallies(conditions.speed)[bool(driving)].of(places[0], driving)
        if len(driving) < len(places[1]):
            for kind, node in places[1]:
                if types[kind].flight_kmh:
                    [seconds] = air_response_s(
                        types[kind], travel.node_at[[node]], region.demand.at
                    )
                    near, far = near + (seconds <= r1_s), far + (seconds <= r2_s)
        return near, far

    def _tallies_at(self, speed: float) -> tuple[Tally, Tally]:
        """One for a fleet at its posts and one for a fleet under way, as they are asked in turn."""
        seconds = self._zoning.response_s(Conditions(speed, "weight", ()))
        r1_s, r2_s = self.region.standards.r1_s, self.region.standards.r2_s
        ranges = np.add(seconds <= r1_s, seconds <= r2_s, dtype=np.uint8)
        parts = ranges, self.region.travel.to_demand_s, r1_s * speed, r2_s * speed
        return Tally(*parts), Tally(*parts)

    def _demand_shares(self, conditions: Conditions) -> Floats:
        return demand_shares(conditions, self.region)
