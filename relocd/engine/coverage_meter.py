"""Measuring coverage against the region's standards."""

from functools import lru_cache

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import vectorised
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
        self._site_ranges = lru_cache(maxsize=32)(self._ranges_of_sites)
        self._nearest_site = region.site_to_demand_s.argmin(axis=0)

    def warm(self) -> None:
        conditions = conditions_at(0, (), self.region)
        self._measure(conditions, ((), ()))
        self._measure(conditions, ((), ((0, 0),)))

    def coverage(self, fleet: Fleet) -> Coverage:
        """Once every unit has arrived at its post."""
        return self._measured(self._conditions(fleet), self._places(fleet, at_posts=True))

    def coverage_now(self, fleet: Fleet) -> Coverage:
        return self._measured(self._conditions(fleet), self._places(fleet, at_posts=False))

    def units_in_range(self, fleet: Fleet) -> tuple[Ints, Ints]:
        """For each demand point, the number of units within r1 and within r2, once they arrive."""
        return self._in_range(self._conditions(fleet), self._places(fleet, at_posts=True))

    def units_in_range_now(self, fleet: Fleet) -> tuple[Ints, Ints]:
        return self._in_range(self._conditions(fleet), self._places(fleet, at_posts=False))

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
        if not places[1]:
            return self._zoning.under(conditions).coverage(np.array(places[0], int))
        once, twice, r2 = _shares_covered(
            *self._in_range(conditions, places), self._shares(conditions)
        )
        return Coverage(round(once, 6), round(twice, 6), round(r2, 6))

    def _in_range(self, conditions: Conditions, places: _Places) -> tuple[Ints, Ints]:
        region, travel, types = self.region, self.region.travel, self._zoning.kinds.types
        r1_s, r2_s, speed = region.standards.r1_s, region.standards.r2_s, conditions.speed
        driving = [travel.anchor.item(n) for kind, n in places[1] if not types[kind].flight_kmh]
        near, far = _count(
            self._site_ranges(speed),
            np.array(places[0], np.int64),
            travel.to_demand_s,
            np.array(driving, np.int64),
            min(int(r1_s * speed), 65534),
            min(int(r2_s * speed), 65534),
        )
        if len(driving) < len(places[1]):
            for kind, node in places[1]:
                if types[kind].flight_kmh:
                    [seconds] = air_response_s(
                        types[kind], travel.node_at[[node]], region.demand.at
                    )
                    near, far = near + (seconds <= r1_s), far + (seconds <= r2_s)
        return near, far

    def _ranges_of_sites(self, speed: float) -> Ints:
        """[slot, demand point] 2 within r1, and 1 within r2."""
        seconds = self._zoning.response_s(Conditions(speed, "weight", ()))
        standards = self.region.standards
        return np.add(seconds <= standards.r1_s, seconds <= standards.r2_s, dtype=np.uint8)

    def _demand_shares(self, conditions: Conditions) -> Floats:
        return demand_shares(conditions, self.region)


@vectorised
def _count(
    site_ranges: Ints, slots: Ints, to_demand_s: Ints, anchors: Ints, r1_s: int, r2_s: int
) -> tuple[Ints, Ints]:
    points = site_ranges.shape[1]
    near, far = np.zeros(points, np.int16), np.zeros(points, np.int16)
    for slot in slots:
        row = site_ranges[slot]
        for point in range(points):
            near[point] += row[point] >> 1
            far[point] += row[point] > 0
    for anchor in anchors:
        seconds = to_demand_s[anchor]
        for point in range(points):
            near[point] += seconds[point] <= np.uint16(r1_s)
            far[point] += seconds[point] <= np.uint16(r2_s)
    return near, far


@vectorised
def _shares_covered(near: Ints, far: Ints, shares: Floats) -> tuple[float, float, float]:
    once, twice, r2 = 0.0, 0.0, 0.0
    for point in range(len(shares)):
        once += shares[point] * (near[point] > 0)
        twice += shares[point] * (near[point] > 1)
        r2 += shares[point] * (far[point] > 0)
    return once, twice, r2
