"""The rules that bar a unit from a site, each a bit in the unit's row of sites."""

from enum import IntFlag
from functools import lru_cache

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled
from relocd.fleet.orders import has_only_missed_one
from relocd.fleet.state import Unit
from relocd.policies import welfare
from relocd.policies.breaks import needs_facilities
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
    POSTED_BY_HAND = 8192
    CORNER_TIME = 16384
    BREAK_DUE = 32768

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


# As plain numbers, which are many times quicker.
_LONG_TRIP, _ROUND_TRIP = Restriction.LONG_TRIP.value, Restriction.ROUND_TRIP.value
_REJECTED, _REST = Restriction.REJECTED.value, Restriction.REST.value


class MoveRules:
    def __init__(self, region: Region, rules: Rules, limits: Limits) -> None:
        self.region, self.rules, self._kinds = region, rules, Kinds(region)
        self._limits, facilities = limits, region.sites.facilities
        self._longest_s = np.array([limits.max_trip_s, limits.max_return_s], float)
        self._longest_memory_s = max(limits.rest_s, rules.no_return_s)
        self._corners = ~facilities if 0 < facilities.sum() < len(facilities) else None
        self._known_types = set(region.config.unit_types).union(*region.sites.types)
        # What a unit's type and district rule out: a row for each pair that has been met.
        self._standing = np.zeros((0, len(region.sites)), np.int32)
        self._standing_rows: dict[tuple[str | None, str | None], int] = {}
        self._standing_row = lru_cache(maxsize=4096)(self._find_standing_row)

    def restrictions(
        self, situation: Situation, units: list[Unit], must: list[bool], trip_s: Floats
    ) -> Ints:
        """[unit, site] what rules out each order. `must` marks the units without a post."""
        time, rules = situation.time, self.rules
        single: list[tuple[int, int, int]] = []
        everywhere = [
            self._by_history(unit, must[number], time, number, single)
            for number, unit in enumerate(units)
        ]
        restrictions = self.site_restrictions(situation, units, must, trip_s, everywhere)
        for number, site, bit in single:
            restrictions[number, site] |= bit
        homeward_time = time + max(rules.shift_end_s, welfare.LONGEST_WAY_HOME_S)
        for number, unit in enumerate(units):
            if unit.pinned_to and (must[number] or not unit.pinned):
                self._restrict_to_pin(restrictions[number], unit.pinned_to)
            if unit.shift_end and unit.shift_end <= homeward_time:
                self._restrict_to_homeward(restrictions[number], unit, trip_s[number], time)
            if self._corners is not None and (bits := self._off_corners(unit, time)):
                restrictions[number, self._corners] |= bits
        return restrictions

    def site_restrictions(
        self,
        situation: Situation,
        units: list[Unit],
        must: list[bool],
        trip_s: Floats,
        everywhere: list[int],
    ) -> Ints:
        """Those that do not depend on what a crew has been through, and its bits `everywhere`."""
        sites, rows = self.region.sites, [self._standing_row(u.id, u.type) for u in units]
        of_units = np.array(rows + must + everywhere, np.int64)
        restrictions = _restricted(self._standing, of_units, trip_s, self._longest_s)
        for site in situation.closed_sites:
            restrictions[:, sites.index[site]] |= Restriction.SITE_CLOSED.value
        if sites.hours:
            self._restrict_by_hours(restrictions, situation.time, trip_s)
        return restrictions

    def _find_standing_row(self, unit: str, unit_type: str | None) -> int:
        sites, listed = self.region.sites, self.region.roster.get(unit)
        # Types are free text from the feed, and those that nothing names are all alike.
        unit_type = unit_type if unit_type in self._known_types else None
        district = listed.district if listed else None
        if (unit_type, district) not in self._standing_rows:
            flies = self._kinds.types[self._kinds.of(unit_type)].flight_kmh
            takes = [unit_type in types if types else not flies for types in sites.types]
            row = np.where(takes, 0, Restriction.UNIT_TYPE.value).astype(np.int32)
            if district:
                row[np.array(sites.districts) != district] |= Restriction.DISTRICT.value
            self._standing = np.vstack([self._standing, row])
            self._standing_rows[unit_type, district] = len(self._standing) - 1
        return self._standing_rows[unit_type, district]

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

    def _by_history(
        self,
        unit: Unit,
        postless: bool,
        time: float,
        number: int,
        single: list[tuple[int, int, int]],
    ) -> int:
        """The bits that bar every move. Those for one site are added to `single`, with `number`."""
        rules, index, bits = self.rules, self.region.sites.index, 0
        for order in reversed(unit.refusals):
            if time - order.time >= rules.refusal_s:
                break
            # A crew that did not go has had a fresh start once it has been on a call.
            may_retry = time - order.time >= rules.retry_s and has_only_missed_one(unit)
            if order.code != "not_followed" or (order.time >= unit.since and not may_retry):
                bits |= _REJECTED
                if order.to in index:
                    single.append((number, index[order.to], _REJECTED))
        if postless:
            return 0
        for order in reversed(unit.history):
            age_s = time - order.time
            # A call in between makes it a new journey.
            if age_s >= self._longest_memory_s or order.time < unit.since:
                break
            if order.from_site is not None and order.code != "lapsed":
                if age_s < self._limits.rest_s:
                    bits |= _REST
                if age_s < rules.no_return_s and order.from_site in index:
                    single.append((number, index[order.from_site], _ROUND_TRIP))
        # A shadow order stays pending, and must not hold its unit for ever.
        if unit.order and unit.order.pending and time - unit.order.time < rules.approval_s:
            bits |= Restriction.AWAITING_REPLY
        if unit.pinned:
            bits |= Restriction.PINNED
        if time < unit.held_until:
            bits |= Restriction.REJECTED if unit.strayed_from else Restriction.POSTED_BY_HAND
        return bits

    def _restrict_to_pin(self, row: Ints, pinned_to: str) -> None:
        if (site := self.region.sites.index.get(pinned_to)) is not None:
            row[np.arange(len(row)) != site] |= Restriction.PINNED.value

    def _off_corners(self, unit: Unit, time: float) -> int:
        is_spent = welfare.corner_left_s(unit, time, self.region, self.rules) < _LEAST_STAY_S
        bits = Restriction.CORNER_TIME.value if is_spent else 0
        return (
            bits | Restriction.BREAK_DUE.value if needs_facilities(unit, time, self.rules) else bits
        )

    def _restrict_to_homeward(self, row: Ints, unit: Unit, trip_s: Floats, time: float) -> None:
        region, left_s = self.region, welfare.shift_left_s(unit, time)
        is_ending = left_s <= self.rules.shift_end_s
        if (home := welfare.home_of(unit, region)) is None:
            # With no home known, every move might lead away from it.
            row |= Restriction.SHIFT_END.value * (is_ending and unit.target is not None)
            return
        to_home_s = region.travel.to_site_s[home, region.travel.site_node] / region.speed_at(time)
        barred = np.zeros(len(row), bool)
        if self.rules.home_by_shift_end:
            barred = trip_s + _LEAST_STAY_S + to_home_s + welfare.HOME_EARLY_S > left_s
        if is_ending:
            from_post_s = to_home_s[region.sites.index[unit.target]] if unit.target else np.inf
            barred |= to_home_s >= min(trip_s[home], from_post_s)
        barred[home] = False
        row[barred] |= Restriction.SHIFT_END.value


@compiled
def _restricted(standing: Ints, of_units: Ints, trip_s: Floats, longest_s: Floats) -> Ints:
    """`of_units` has all the units' rows of `standing`, then their `must`, then their bits."""
    count, restrictions = len(trip_s), np.empty(trip_s.shape, np.int32)
    for unit in range(count):
        row, limit_s = of_units[unit], longest_s[of_units[count + unit]]
        for site in range(trip_s.shape[1]):
            bits = standing[row, site] | of_units[2 * count + unit]
            restrictions[unit, site] = bits | _LONG_TRIP * (trip_s[unit, site] > limit_s)
    return restrictions
