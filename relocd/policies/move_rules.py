"""The rules that bar a unit from a site, each a bit in the unit's row of sites."""

from enum import IntFlag

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.fleet.state import Unit
from relocd.policies.needs import Kinds
from relocd.policies.rules import Limits, Rules
from relocd.policies.situation import Situation
from relocd.region.region import Region
from relocd.region.week import MINUTES, minute_of_week

# No unit is sent to a site that would close so soon after it arrives.
_LEAST_STAY_S = 900


class Restriction(IntFlag):
    """The rules that can forbid sending a unit to a site, one bit each."""

    SITE_CLOSED = 1
    OPENING_HOURS = 2
    UNIT_TYPE = 4
    DISTRICT = 8
    REJECTED = 16
    PINNED = 32
    AWAITING_REPLY = 64
    SHIFT_END = 128
    NO_FACILITIES = 256
    LONG_TRIP = 512
    ROUND_TRIP = 1024
    REST = 2048
    OVER_CAPACITY = 4096

    def spoken(self) -> str:
        return ", ".join(str(restriction.name).lower().replace("_", " ") for restriction in self)


#: What a unit that must have a post may still not do when nothing else is left.
ABSOLUTE = (
    Restriction.SITE_CLOSED
    | Restriction.OPENING_HOURS
    | Restriction.UNIT_TYPE
    | Restriction.DISTRICT
    | Restriction.REJECTED
)


class MoveRules:
    def __init__(self, region: Region, rules: Rules, limits: Limits) -> None:
        self.region, self.rules, self._kinds = region, rules, Kinds(region)
        self._limits = limits
        self._longest_memory_s = max(limits.rest_s, rules.no_return_s)
        self._districts = np.array(region.sites.districts)
        self._all_have_facilities = bool(region.sites.facilities.all())
        self._standing: dict[tuple[str | None, str | None], Ints] = {}

    def any_needs_post(self, units: list[Unit], time: float, closed_sites: tuple[str, ...]) -> bool:
        is_postless = [unit.post is None and unit.target is None for unit in units]
        return any(is_postless) or bool(self.evictions(units, time, closed_sites))

    def evictions(
        self, units: list[Unit], time: float, closed_sites: tuple[str, ...]
    ) -> dict[str, Restriction]:
        """The units that cannot keep their posts, and why. A pin outweighs every rule."""
        if self._all_have_facilities and not (closed_sites or self.region.sites.hours):
            return {}
        return {
            unit.id: restriction
            for unit in units
            if (restriction := self._eviction(unit, time, closed_sites))
        }

    def _eviction(
        self, unit: Unit, time: float, closed_sites: tuple[str, ...]
    ) -> Restriction | None:
        if unit.target is None or unit.pinned:
            return None
        sites = self.region.sites
        site = sites.index[unit.target]
        if unit.target in closed_sites:
            return Restriction.SITE_CLOSED
        if site in sites.hours and not sites.hours[site][minute_of_week(time, self.region.zone)]:
            return Restriction.OPENING_HOURS
        if sites.facilities[site] or unit.target != unit.post:
            return None
        return (
            Restriction.NO_FACILITIES if time - unit.arrival_time >= self.rules.max_stay_s else None
        )

    def restrictions(
        self, situation: Situation, units: list[Unit], must: list[bool], trip_s: Floats
    ) -> Ints:
        """[unit, site] what rules out each order. `must` marks the units without a post."""
        restrictions, time = self.site_restrictions(situation, units, must, trip_s), situation.time
        for number, (unit, postless) in enumerate(zip(units, must, strict=True)):
            was_ordered = unit.history and time - unit.history[-1].time < self._longest_memory_s
            if was_ordered or unit.refusals or unit.pinned or unit.post != unit.target:
                self._restrict_by_history(restrictions[number], unit, postless, time)
            if unit.shift_end and unit.shift_end - time <= self.rules.shift_end_s:
                self._restrict_to_homeward(restrictions[number], unit, trip_s[number])
        return restrictions

    def site_restrictions(
        self, situation: Situation, units: list[Unit], must: list[bool], trip_s: Floats
    ) -> Ints:
        """Those restrictions that do not depend on what a crew has been through."""
        sites, limits = self.region.sites, self._limits
        restrictions = np.array([self._standing_restrictions(unit) for unit in units], np.int64)
        longest_s = np.array([limits.max_return_s if each else limits.max_trip_s for each in must])
        restrictions = (
            restrictions.reshape(trip_s.shape)
            | (trip_s > longest_s[:, None]) * Restriction.LONG_TRIP.value
        )
        for site in situation.closed_sites:
            restrictions[:, sites.index[site]] |= Restriction.SITE_CLOSED.value
        if sites.hours:
            self._restrict_by_hours(restrictions, situation.time, trip_s)
        return restrictions

    def _standing_restrictions(self, unit: Unit) -> Ints:
        listed = self.region.roster.get(unit.id)
        key = (unit.type, listed.district if listed else None)
        if key not in self._standing:
            flies = self._kinds.types[self._kinds.of(unit.type)].flight_kmh
            takes = [
                unit.type in types if types else not flies for types in self.region.sites.types
            ]
            row = np.where(takes, 0, Restriction.UNIT_TYPE.value)
            if key[1]:
                row[self._districts != key[1]] |= Restriction.DISTRICT.value
            if len(self._standing) > 1000:  # types are free text from the feed
                self._standing.clear()
            self._standing[key] = row
        return self._standing[key]

    def _restrict_by_hours(self, restrictions: Ints, time: float, trip_s: Floats) -> None:
        minute = minute_of_week(time, self.region.zone)
        # Minutes are counted in real time and then read off the local clock, which may jump.
        span = int(trip_s.max(initial=0) + _LEAST_STAY_S) // 60 + 2
        minutes = (minute + np.arange(span)) % MINUTES
        if minute_of_week(time + (span - 1) * 60, self.region.zone) != minutes[-1]:
            minutes[:] = [minute_of_week(time + m * 60, self.region.zone) for m in range(span)]
        for site, is_open in self.region.sites.hours.items():
            open_for_s = np.append(is_open[minutes], False).argmin() * 60 - time % 60
            restrictions[trip_s[:, site] + _LEAST_STAY_S > open_for_s, site] |= (
                Restriction.OPENING_HOURS.value
            )

    def _restrict_by_history(self, row: Ints, unit: Unit, postless: bool, time: float) -> None:
        rules, index, everywhere = self.rules, self.region.sites.index, 0
        for order in reversed(unit.history):
            age_s = time - order.time
            if age_s >= self._longest_memory_s:
                break
            # A call in between makes it a new journey.
            if order.is_move and order.time >= unit.since and not postless:
                everywhere |= Restriction.REST.value * (age_s < self._limits.rest_s)
                if age_s < rules.no_return_s and order.from_site in index:
                    row[index[order.from_site]] |= Restriction.ROUND_TRIP.value
        for order in unit.refusals:
            if time - order.time < rules.refusal_s:
                everywhere |= Restriction.REJECTED.value * (not postless)
                if order.to in index:
                    row[index[order.to]] |= Restriction.REJECTED.value
        # A shadow order stays pending, and must not hold its unit for ever.
        is_awaited = unit.order and unit.order.pending and time - unit.order.time < rules.approval_s
        if is_awaited and not postless:
            everywhere |= Restriction.AWAITING_REPLY.value
        if unit.pinned and not postless:
            everywhere |= Restriction.PINNED.value
        elif unit.pinned_to in index:
            row[np.arange(len(row)) != index[unit.pinned_to]] |= Restriction.PINNED.value
        if everywhere:
            row |= everywhere

    def _restrict_to_homeward(self, row: Ints, unit: Unit, trip_s: Floats) -> None:
        listed = self.region.roster.get(unit.id)
        if listed is None or listed.home is None:
            # With no home known, every move might lead away from it.
            row |= Restriction.SHIFT_END.value * (unit.target is not None)
            return
        home, travel = self.region.sites.index[listed.home], self.region.travel
        to_home_s = travel.to_site_s[home, travel.site_node]
        limit_s = trip_s[home]
        if unit.target is not None:
            limit_s = min(limit_s, to_home_s[self.region.sites.index[unit.target]])
        row[(to_home_s >= limit_s) & (np.arange(len(row)) != home)] |= Restriction.SHIFT_END.value
