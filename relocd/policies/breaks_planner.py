"""When cover can best afford a crew's break.

A break is proposed when the cover that it costs is below a limit. The limit rises as the fleet
falls behind with its breaks and sinks as it gets ahead, so they spread over their windows in any
city, and fall in its quieter moments. In the last part of its window a crew takes any chance,
and one that is on the road stands down and drives to the nearest facilities.
"""

from collections import Counter
from collections.abc import Mapping
from math import exp, inf
from typing import NamedTuple

from relocd.fleet.state import Fleet, Unit
from relocd.fleet.whereabouts import node_at, trip_s
from relocd.policies.breaks import BreakWindow, break_window, has_rested, present_window
from relocd.policies.exposure import NO_HOLE, Exposure, Hole
from relocd.policies.needs import Kinds
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.region.week import minute_of_week

# The limit of a fleet that is on schedule, in one unit's equal share of the demand, and how fast
# it rises with the share of the breaks that are behind.
_USUAL_LIMIT, _STEEPNESS = 0.45, 5
# A call or two may use up the last part. It lasts so long for an idle crew, and for one that has
# been busy all the time, but no more than half of the window.
_LAST_PART_IDLE_S, _LAST_PART_BUSY_S = 900, 7200
# The part of a break for which a unit in each status is likely to be free.
_SOON_FREE = {"available": 1.0, "at_hospital": 0.6, "on_break": 0.5, "on_scene": 0.2}
# The limit goes with this power of the share that is free, set against a usual share.
_SCARCITY, _USUALLY_FREE = 5, 2 / 3
# For so long after a proposal the dispatcher may still act on it.
_OPEN_S = 180
# A crew keeps to its own post unless other facilities are nearer by more than this.
_WORTH_TURNING_S = 180


class BreakProposal(NamedTuple):
    unit: Unit
    window: BreakWindow
    hole: Hole
    site: int
    #: For a crew that must stand down and drive there first.
    travel_s: float


class BreakPlanner:
    def __init__(self, region: Region, rules: Rules, exposure: Exposure) -> None:
        self._region, self._rules, self._exposure = region, rules, exposure
        self._kinds = Kinds(region)
        # Where no site has facilities, any will do.
        self._has_facilities = region.sites.facilities | (not region.sites.facilities.any())

    def proposal(self, fleet: Fleet, lately: Mapping[str, float]) -> BreakProposal | None:
        """One at a time, since each break changes what the next would cost.

        `lately` has, by unit, the times of the proposals that still stand.
        """
        now, free = fleet.now, [unit for unit in fleet.available() if unit.trust == 1]
        due = [
            (unit, window, place)
            for unit in free
            if unit.id not in lately and not (unit.order and unit.order.pending)
            if (window := break_window(unit, now, self._rules)) and window.opens <= now
            if (place := self._place(unit, window, fleet))
        ]
        if not due:
            return None
        staying = [unit for unit in free if now - lately.get(unit.id, -inf) >= _OPEN_S]
        driving = [unit for unit in staying if not self._flies(unit)]
        nodes = [node_at(unit, now, self._region) for unit in driving]
        cover = self._exposure.cover(nodes, now, tuple(fleet.hotspots.values()))
        ids = [unit.id for unit in driving]
        loss = dict(zip(ids, self._exposure.losses(cover).tolist(), strict=True))

        def strain(unit: Unit, window: BreakWindow) -> float:
            """Of two that cost alike, the one that has less time left goes first."""
            return float(loss.get(unit.id, 0) / exp(_progress(unit, window, now) - 0.5))

        if pressing := [each for each in due if _progress(each[0], each[1], now) >= 1]:
            unit, window, place = min(pressing, key=lambda each: each[1].closes)
        elif len(staying) < len(free) or self._a_call_waits(fleet):
            return None
        else:
            unit, window, place = min(due, key=lambda each: strain(each[0], each[1]))
            if strain(unit, window) > self._limit(fleet):
                return None
        hole = self._exposure.hole(cover, ids.index(unit.id)) if unit.id in loss else NO_HOLE
        return BreakProposal(unit, window, hole, *place)

    def _limit(self, fleet: Fleet) -> float:
        """The share of calls that a break may put at risk now."""
        now, on_duty = fleet.now, [u for u in fleet.units.values() if u.status != "off_duty"]
        behind = [
            min(_progress(unit, window, now), 1) - has_rested(unit, window)
            for unit in on_duty
            if (window := present_window(unit, now, self._rules))
            if window.opens <= now <= window.closes
        ]
        limit = _USUAL_LIMIT * exp(_STEEPNESS * sum(behind) / len(behind)) / len(on_duty)
        # Relocation fills the hole if there are units to spare, now or soon.
        spare = sum(_SOON_FREE.get(unit.status, 0) for unit in on_duty) / len(on_duty)
        rate = self._region.call_rate_at(now + self._rules.break_s / 2)
        return limit * (spare / _USUALLY_FREE) ** _SCARCITY / max(rate, 0.01)

    def _place(self, unit: Unit, window: BreakWindow, fleet: Fleet) -> tuple[int, float] | None:
        """Where it could rest now, and the drive there."""
        sites, now = self._region.sites, fleet.now
        post = None if unit.post is None else sites.index[unit.post]
        if post is not None and self._has_facilities[post] and now >= unit.arrival_time:
            return post, 0
        is_spoken_for = unit.pinned or (unit.order and unit.order.purpose == "break")
        if _progress(unit, window, now) < 1 or is_spoken_for or self._flies(unit):
            return None
        node = node_at(unit, now, self._region)
        drives_s = {s: trip_s(unit, node, s, now, self._region) for s in self._open_to(unit, fleet)}
        if not drives_s:
            return None
        site = min(drives_s, key=lambda each: drives_s[each] - _WORTH_TURNING_S * (each == post))
        return site, round(drives_s[site], 1)

    def _open_to(self, unit: Unit, fleet: Fleet) -> list[int]:
        """The sites with facilities that would take it."""
        sites, closed = self._region.sites, fleet.closed_sites()
        load = Counter(each.target for each in fleet.available() if each.id != unit.id)
        minute, listed = (
            minute_of_week(fleet.now, self._region.zone),
            self._region.roster.get(unit.id),
        )
        district = listed.district if listed else None
        return [
            site
            for site, name in enumerate(sites.ids)
            if self._has_facilities[site]
            if name not in closed and load[name] < sites.capacity[site]
            if site not in sites.hours or sites.hours[site][minute]
            if not sites.types[site] or unit.type in sites.types[site]
            if district in (None, sites.districts[site])
        ]

    def _flies(self, unit: Unit) -> bool:
        return bool(self._kinds.types[self._kinds.of(unit.type)].flight_kmh)

    def _a_call_waits(self, fleet: Fleet) -> bool:
        """A unit is about to go, and it may be this one or the one that covers for it."""
        taken = {unit.call for unit in fleet.units.values()}
        return any(
            fleet.now - call.time < _OPEN_S and call.closed_time is None and call.id not in taken
            for call in fleet.calls.values()
        )


def _progress(unit: Unit, window: BreakWindow, now: float) -> float:
    """From 0 as the window opens to 1 as its last part begins."""
    length_s = window.closes - window.opens
    busy = min(unit.busy_s / max(now - window.start, 1), 1)
    last_part_s = _LAST_PART_IDLE_S + busy * (_LAST_PART_BUSY_S - _LAST_PART_IDLE_S)
    choosy_s = length_s - min(last_part_s, length_s / 2)
    return (now - window.opens) / max(choosy_s, 1)
