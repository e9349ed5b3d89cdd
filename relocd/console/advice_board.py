"""The advice that still holds. Advice is never withdrawn, so the fleet says when it is spent."""

from collections.abc import Iterable

from msgspec.structs import replace

from relocd.console.scene import Scene
from relocd.engine.advice_messages import Advice, BreakAdvice, DispatchAdvice
from relocd.policies.breaks import break_window

# Units drive on, so that the times in a piece of advice go stale.
_CALL_ADVICE_S, _BREAK_ADVICE_S = 300, 900
_MOST_KEPT = 200


class AdviceBoard:
    def __init__(self) -> None:
        #: The latest on each call, and on each unit's break.
        self._latest: dict[tuple[str, str], Advice] = {}

    def take(self, advice: Iterable[Advice]) -> None:
        for each in advice:
            key = ("break", each.unit) if isinstance(each, BreakAdvice) else ("call", each.call)
            self._latest.pop(key, None)
            self._latest[key] = each
        while len(self._latest) > _MOST_KEPT:
            del self._latest[next(iter(self._latest))]

    def standing(self, scene: Scene) -> list[Advice]:
        """Calls before breaks, and the oldest first."""
        left = filter(None, (_what_is_left(each, scene) for each in self._latest.values()))
        return sorted(left, key=lambda each: isinstance(each, BreakAdvice))


def _what_is_left(advice: Advice, scene: Scene) -> Advice | None:
    units, age_s = scene.fleet.units, abs(scene.now - advice.time.timestamp())

    def is_ready(name: str, leaves: str | None) -> bool:
        state = (units[name].status, units[name].call) if name in units else None
        return state in (("available", None), ("dispatched", leaves or ""))

    if isinstance(advice, BreakAdvice):
        if age_s > _BREAK_ADVICE_S or not is_ready(advice.unit, None):
            return None
        unit = units[advice.unit]
        is_sent = unit.order and unit.order.purpose == "break" and unit.order.by_hand
        is_owed = break_window(unit, scene.now, scene.engine.policy.rules)
        return advice if is_owed and unit.post == advice.site and not is_sent else None
    call = scene.fleet.calls.get(advice.call)
    if age_s > _CALL_ADVICE_S or not call or call.reached_time or call.closed_time:
        return None
    sent = {unit.id for unit in units.values() if unit.call == call.id}
    if isinstance(advice, DispatchAdvice):
        ready = tuple(each for each in advice.units if is_ready(each.unit, each.leaves))
        return replace(advice, units=ready) if ready and not sent else None
    return advice if advice.from_unit in sent and is_ready(advice.to, advice.leaves) else None
