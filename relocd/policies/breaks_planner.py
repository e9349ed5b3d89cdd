"""When cover can best afford a crew's break.

A break is proposed when the cover that it costs is below a limit. The limit rises as the fleet
falls behind with its breaks and sinks as it gets ahead, so they spread over their windows in any
city, and fall in its quieter moments. In the last part of its window a crew takes any chance.
"""

from collections.abc import Container, Mapping
from math import exp
from typing import NamedTuple

from relocd.fleet.state import Fleet, Unit
from relocd.fleet.whereabouts import node_at
from relocd.policies.breaks import BreakWindow, break_window, has_rested, present_window
from relocd.policies.exposure import NO_HOLE, Exposure, Hole
from relocd.policies.needs import Kinds
from relocd.policies.rules import Rules
from relocd.region.region import Region

# The limit of a fleet that is on schedule, in one unit's equal share of the demand, and how fast
# it rises with the share of the breaks that are behind.
_USUAL_LIMIT, _STEEPNESS = 0.45, 5
# A call or two may use up the last part.
_LAST_PART_S, _LONGEST_LAST_PART = 4500, 0.5
# The part of a break for which a unit in each status is likely to be free.
_SOON_FREE = {"available": 1.0, "at_hospital": 0.6, "on_break": 0.5, "on_scene": 0.2}
# The limit goes with this power of the share that is free, set against a usual share.
_SCARCITY, _USUALLY_FREE = 5, 2 / 3
# For so long after a proposal the dispatcher may still act on it.
_OPEN_S = 180


class BreakProposal(NamedTuple):
    unit: Unit
    window: BreakWindow
    hole: Hole


class BreakPlanner:
    def __init__(self, region: Region, rules: Rules, exposure: Exposure) -> None:
        self._region, self._rules, self._exposure = region, rules, exposure
        self._kinds = Kinds(region)

    def proposals(
        self, fleet: Fleet, lately: Mapping[str, float], wanted: Container[str] = ()
    ) -> list[BreakProposal]:
        """At most one, since each break changes what the next would cost.

        `lately` has the times of recent proposals by unit, and `wanted` units have other work.
        """
        now, free = fleet.now, [unit for unit in fleet.available() if unit.trust == 1]
        due = [
            (unit, window)
            for unit in free
            if unit.id not in lately and unit.id not in wanted and self._can_rest(unit, now)
            if (window := break_window(unit, now, self._rules)) and window.opens <= now
        ]
        if not due:
            return []
        staying = [unit for unit in free if now - lately.get(unit.id, now - _OPEN_S) >= _OPEN_S]
        driving = [unit for unit in staying if not self._flies(unit)]
        nodes = [node_at(unit, now, self._region) for unit in driving]
        reach = self._exposure.reach(nodes, now, tuple(fleet.hotspots.values()))
        ids = [unit.id for unit in driving]
        loss = dict(zip(ids, self._exposure.losses(reach).tolist(), strict=True))
        if pressing := [each for each in due if _progress(each[1], now) >= 1]:
            unit, window = min(pressing, key=lambda each: each[1].closes)
        elif len(staying) < len(free) or self._a_call_waits(fleet):
            return []
        else:
            # Of two that cost alike, the one that has less time left goes first.
            strain, unit, window = min(
                (
                    (loss.get(unit.id, 0) / exp(_progress(window, now) - 0.5), unit, window)
                    for unit, window in due
                ),
                key=lambda each: each[0],
            )
            if strain > self._limit(fleet):
                return []
        hole = self._exposure.hole(reach, ids.index(unit.id)) if unit.id in loss else NO_HOLE
        return [BreakProposal(unit, window, hole)]

    def _limit(self, fleet: Fleet) -> float:
        """The share of calls that a break may put at risk now."""
        now, on_duty = fleet.now, [u for u in fleet.units.values() if u.status != "off_duty"]
        behind = [
            min(_progress(window, now), 1) - has_rested(unit, window)
            for unit in on_duty
            if (window := present_window(unit, now, self._rules))
            if window.opens <= now <= window.closes
        ]
        limit = _USUAL_LIMIT * exp(_STEEPNESS * sum(behind) / len(behind)) / len(on_duty)
        # Relocation fills the hole if there are units to spare, now or soon.
        spare = sum(_SOON_FREE.get(unit.status, 0) for unit in on_duty) / len(on_duty)
        rate = self._region.call_rate_at(now + self._rules.break_s / 2)
        return limit * (spare / _USUALLY_FREE) ** _SCARCITY / max(rate, 0.01)

    def _can_rest(self, unit: Unit, now: float) -> bool:
        """It is parked at a post with facilities, and nobody has other plans for it."""
        if unit.post is None or unit.post != unit.target or now < unit.arrival_time:
            return False
        sites = self._region.sites
        return bool(sites.facilities[sites.index[unit.post]])

    def _flies(self, unit: Unit) -> bool:
        return bool(self._kinds.types[self._kinds.of(unit.type)].flight_kmh)

    def _a_call_waits(self, fleet: Fleet) -> bool:
        """A unit is about to go, and it may be this one or the one that covers for it."""
        taken = {unit.call for unit in fleet.units.values()}
        return any(
            fleet.now - call.time < _OPEN_S and call.closed_time is None and call.id not in taken
            for call in fleet.calls.values()
        )


def _progress(window: BreakWindow, now: float) -> float:
    """From 0 as the window opens to 1 as its last part begins."""
    length_s = window.closes - window.opens
    choosy_s = length_s - min(_LAST_PART_S, length_s * _LONGEST_LAST_PART)
    return (now - window.opens) / max(choosy_s, 1)
