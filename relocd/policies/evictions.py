"""The units that cannot keep their posts, and why."""

from relocd.fleet.state import Unit
from relocd.fleet.whereabouts import node_at, trip_s
from relocd.policies import welfare
from relocd.policies.breaks import needs_facilities
from relocd.policies.move_rules import Restriction
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.region.week import minute_of_week


class Evictions:
    def __init__(self, region: Region, rules: Rules) -> None:
        self._region, self._rules, sites = region, rules, region.sites
        self._corners = {sites.ids[site] for site in (~sites.facilities).nonzero()[0].tolist()}
        if len(self._corners) == len(sites):
            self._corners.clear()  # there is nowhere better to go
        self._restless = self._corners | {sites.ids[site] for site in sites.hours}

    def any_needs_post(self, units: list[Unit], time: float, closed_sites: tuple[str, ...]) -> bool:
        for unit in units:
            if unit.post is None and unit.target is None:
                return True
        return bool(self.among(units, time, closed_sites))

    def among(
        self, units: list[Unit], time: float, closed_sites: tuple[str, ...]
    ) -> dict[str, Restriction]:
        """By unit. A pin outweighs every rule, and a dispatcher's posting all but a closure."""
        restless, soon = self._restless, time + welfare.LONGEST_WAY_HOME_S
        return {
            unit.id: restriction
            for unit in units
            if closed_sites
            or (restless and unit.target in restless)
            or (unit.shift_end or soon) < soon
            if (restriction := self._eviction(unit, time, closed_sites))
        }

    def _eviction(
        self, unit: Unit, time: float, closed_sites: tuple[str, ...]
    ) -> Restriction | None:
        if (target := unit.target) is None or unit.pinned:
            return None
        if target in closed_sites:
            return Restriction.SITE_CLOSED
        if time < unit.held_until:
            return None
        sites = self._region.sites
        site = sites.index[target]
        if site in sites.hours and not sites.hours[site][minute_of_week(time, self._region.zone)]:
            return Restriction.OPENING_HOURS
        # The rest is for the crew's own good, and is not pressed on one that has just said no.
        has_refused = unit.refusals and time - unit.refusals[-1].time < self._rules.refusal_s
        if target != unit.post or has_refused:
            return None
        if self._must_head_home(unit, site, time):
            return Restriction.SHIFT_END
        return self._from_a_corner(unit, time) if target in self._corners else None

    def _must_head_home(self, unit: Unit, site: int, time: float) -> bool:
        left_s, region = welfare.shift_left_s(unit, time), self._region
        if left_s > welfare.LONGEST_WAY_HOME_S or not self._rules.home_by_shift_end:
            return False
        if (home := welfare.home_of(unit, region)) in (None, site):
            return False
        way_s = trip_s(unit, node_at(unit, time, region), home, time, region)
        return left_s <= way_s + welfare.HOME_EARLY_S

    def _from_a_corner(self, unit: Unit, time: float) -> Restriction | None:
        region, rules = self._region, self._rules
        if time - unit.arrival_time >= rules.max_stay_s:
            return Restriction.NO_FACILITIES
        if welfare.corner_left_s(unit, time, region, rules) <= 0:
            return Restriction.CORNER_TIME
        return Restriction.BREAK_DUE if needs_facilities(unit, time, rules) else None
