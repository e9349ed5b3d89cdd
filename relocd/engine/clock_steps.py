"""Setting the engine's clock, so that a step of it ages nothing and loses nothing."""

from collections.abc import Callable
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from relocd.engine.state import State
from relocd.fleet.events import NO_END, BaseEvent
from relocd.fleet.state import NEVER
from relocd.fleet.timing.clocks import with_offset

# A clock that goes back by less is waited for.
_LEAST_STEP_BACK_S = 5
# A longer advance is an outage or a quiet spell, unless the clock soon comes back.
_LEAST_LEAP_S = 600
_GRACE_S = 60
_LEAP_WITH_GRACE_S = 30 * 86400
_LAST_TIME = NO_END.timestamp()

# Besides those that end in `_time`: the fields that hold a time, and those that hold a plan's.
_TIMES = frozenset({"time", "now", "since", "held_until", "shift_start"})
_PLANNED_TIMES = frozenset({"shift_end", "start", "until"})


def set_clock(state: State, now: float, on_wall: bool) -> None:
    fleet = state.fleet
    by_s, leap = now - fleet.now, state.leap
    if leap and leap[1] < leap[0] and on_wall and abs(by_s + leap[1] - leap[0]) < _GRACE_S < by_s:
        step_clock(state, by_s, on_wall)  # It had been set back, and is right again.
        fleet.now = now
    elif by_s >= 0:
        if by_s > _LEAST_LEAP_S and fleet.now > NEVER:
            state.leap = (fleet.now, now)
            # Nothing is swept or given up on until the new time has lasted for a while.
            if on_wall or by_s > _LEAP_WITH_GRACE_S:
                state.patrol_time, state.swept_time = now + _GRACE_S, now
        fleet.now = now
    elif by_s < -_LEAST_STEP_BACK_S:
        if leap and leap[0] - _GRACE_S <= now < leap[1] > fleet.now - _LEAST_LEAP_S:
            _shift(state, by_s, since=leap[1] - 1)
        else:
            step_clock(state, by_s, on_wall)
            state.leap = (now - by_s, now)
        fleet.now = now


def step_clock(state: State, by_s: float, on_wall: bool) -> None:
    """The engine's clock was set forward or back, and no time has passed."""
    _shift(state, by_s, since=NEVER)
    fleet = state.fleet
    for feed, clock in fleet.clocks.items():
        if on_wall and clock.offset_s is not None:
            clock = with_offset(clock, clock.offset_s - by_s, fleet.now)
            fleet.clocks[feed] = replace(clock, leads_s=(), former_offset_s=None)


def _shift(state: State, by_s: float, since: float) -> None:
    """Move all times after `since`. In place, since the engine's parts hold on to the fleet."""
    names = _TIMES | _PLANNED_TIMES if since == NEVER else _TIMES

    def moved(time: float) -> float:
        return min(max(time + by_s, 0), _LAST_TIME) if since < time < _LAST_TIME else time

    for whole in (state.fleet, state):
        for name in whole.__struct_fields__:
            if name != "fleet":
                setattr(whole, name, _shifted(name, getattr(whole, name), names, moved))
    state.advised = {key: moved(time) for key, time in state.advised.items()}
    state.leap, state.snapshot_number = None, state.snapshot_number + 1


def _shifted(name: str, value: Any, names: frozenset[str], moved: Callable[[float], float]) -> Any:
    if isinstance(value, float | int):
        return moved(value) if name in names or name.endswith("_time") else value
    if isinstance(value, dict):
        return {key: _shifted("", each, names, moved) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(_shifted("", each, names, moved) for each in value)
    if isinstance(value, Struct) and not isinstance(value, BaseEvent):
        fields = value.__struct_fields__
        return replace(value, **{f: _shifted(f, getattr(value, f), names, moved) for f in fields})
    return value
