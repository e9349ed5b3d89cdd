"""Measuring coverage against the region's standards."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from relocd.arrays import Ints
from relocd.fleet.effects import Notice
from relocd.fleet.state import Fleet, Unit
from relocd.policies.needs import Conditions, conditions_at, demand_shares, plain_need
from relocd.policies.zones import Coverage, Zoning
from relocd.region.region import Region

_AREAS_NAMED = 5


class CoverageMeter:
    """Counts each available unit at its post, under the demand and speeds of the moment."""

    def __init__(self, region: Region) -> None:
        self.region, self._zoning = region, Zoning(region, [plain_need(region)])
        self._measured = lru_cache(maxsize=4096)(self._measure)
        self._nearest_site = region.site_to_demand_s.argmin(axis=0)

    def coverage(self, fleet: Fleet) -> Coverage:
        return self._measured(self._conditions(fleet), self._slots(fleet.units.values()))

    def coverage_now(self, fleet: Fleet) -> Coverage:
        return self.coverage(fleet)

    def units_in_range_now(self, fleet: Fleet) -> tuple[Ints, Ints]:
        return self.units_in_range(fleet)

    def units_in_range(self, fleet: Fleet) -> tuple[Ints, Ints]:
        """For each demand point, the number of units within r1, and within r2."""
        slots = np.array(self._slots(fleet.units.values()), int)
        seconds = self._zoning.response_s(self._conditions(fleet), slots)
        standards = self.region.standards
        return (seconds <= standards.r1_s).sum(axis=0), (seconds <= standards.r2_s).sum(axis=0)

    def lost_standards(self, fleet: Fleet, coverage: Coverage) -> tuple[str, ...]:
        """The r2 standard is about the demand that some site reaches: no plan can do more."""
        reachable = self._zoning.under(self._conditions(fleet)).far.total
        lost = (
            ("r2", coverage.r2 < reachable - 1e-6),
            ("alpha", coverage.once < self.region.standards.alpha - 1e-6),
        )
        return tuple(standard for standard, is_lost in lost if is_lost)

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
        shares = demand_shares(self._conditions(fleet), self.region)
        by_site = np.bincount(self._nearest_site, shares * exposed)
        fields["exposed_around"] = {
            self.region.sites.label(site): round(float(by_site[site]), 4)
            for site in np.argsort(-by_site, kind="stable")[:_AREAS_NAMED].tolist()
            if by_site[site]
        }
        return Notice("warning", "standard lost", fields)

    def _conditions(self, fleet: Fleet) -> Conditions:
        return conditions_at(max(fleet.now, 0), tuple(fleet.hotspots.values()), self.region)

    def _slots(self, units: Iterable[Unit]) -> tuple[int, ...]:
        index, kind_of = self.region.sites.index, self._zoning.kinds.of
        slots = [kind_of(unit.type) * len(index) + index[unit.post] for unit in units if unit.post]
        return tuple(sorted(slots))

    def _measure(self, conditions: Conditions, slots: tuple[int, ...]) -> Coverage:
        return self._zoning.under(conditions).coverage(np.array(slots, int))
