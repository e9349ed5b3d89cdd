"""When cover can best afford a crew's break.

A break is proposed when the cover that it costs is below a limit, and the limit rises through the
crew's window. So a crew rests early if others cover its area, and in the end whatever the cover.
"""

from collections.abc import Container, Mapping
from math import inf
from typing import NamedTuple

from relocd.fleet.state import Fleet, Unit
from relocd.fleet.whereabouts import node_at
from relocd.policies.breaks import BreakWindow, break_window
from relocd.policies.exposure import NO_HOLE, Exposure, Hole
from relocd.policies.needs import Kinds
from relocd.policies.rules import Rules
from relocd.region.region import Region

# The limit as a window opens and as its last part begins, in units' equal shares of the demand.
_FIRST_LIMIT, _LAST_LIMIT = 0.15, 2.0
# In the last part any chance is taken, since a call or two may use up the rest.
_LAST_PART_S, _LONGEST_LAST_PART = 5400, 0.5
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
        staying = [unit for unit in free if now - lately.get(unit.id, -inf) >= _OPEN_S]
        if len(staying) < len(free) or self._a_call_waits(fleet):
            due = [(unit, window) for unit, window in due if _limit(window, now) == inf]
        driving = [unit for unit in staying if not self._flies(unit)]
        nodes = [node_at(unit, now, self._region) for unit in driving]
        reach = self._exposure.reach(nodes, now, tuple(fleet.hotspots.values()))
        row = {unit.id: number for number, unit in enumerate(driving)}
        on_duty = sum(unit.status != "off_duty" for unit in fleet.units.values())
        rate = self._region.call_rate_at(now + self._rules.break_s / 2)
        costs = self._exposure.losses(reach) * on_duty * rate

        def strain(unit: Unit, window: BreakWindow) -> tuple[float, float]:
            cost = costs.item(row[unit.id]) if unit.id in row else 0
            return cost / _limit(window, now), window.closes

        best = min(due, key=lambda each: strain(*each), default=None)
        if best is None or strain(*best)[0] > 1:
            return []
        unit, window = best
        hole = self._exposure.hole(reach, row[unit.id]) if unit.id in row else NO_HOLE
        return [BreakProposal(unit, window, hole)]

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


def _limit(window: BreakWindow, now: float) -> float:
    length_s = window.closes - window.opens
    choosy_s = length_s - min(_LAST_PART_S, length_s * _LONGEST_LAST_PART)
    if now - window.opens >= choosy_s:
        return inf
    return float(_FIRST_LIMIT * (_LAST_LIMIT / _FIRST_LIMIT) ** ((now - window.opens) / choosy_s))
