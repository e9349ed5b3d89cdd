"""Meal breaks: who is owed one, and when."""

from math import inf
from typing import NamedTuple

from relocd.fleet.state import NEVER, Unit
from relocd.policies.rules import Rules

# A longer spell of duty has a break for each so many seconds, and a shorter one has none.
_LONGEST_SPELL_S, _SHORTEST_SPELL_S = 12 * 3600, 6 * 3600
# With so little of its window left, a crew is brought in from a street corner.
_FETCH_WITHIN = 0.5


class BreakWindow(NamedTuple):
    """When a break should begin."""

    opens: float
    closes: float
    #: The spell of duty that it belongs to.
    start: float
    end: float

    def passed(self, time: float) -> float:
        """The part of the window that has gone by: below 0 before it, and above 1 after it."""
        return (time - self.opens) / max(self.closes - self.opens, 1)


def spell_window(
    start: float, shift_end: float, length_s: float, rules: Rules
) -> BreakWindow | None:
    """The window of the spell of duty that begins at `start`, unless that is too short for one."""
    spell_s = min(shift_end - start, _LONGEST_SPELL_S)
    if spell_s < _SHORTEST_SPELL_S:
        return None
    from_s, until_s = rules.break_from_s, rules.break_until_s
    if from_s is None:
        from_s = min(spell_s / 4, (until_s or inf) / 2)
    if until_s is None:
        until_s = spell_s * 3 / 4 if from_s < spell_s / 2 else spell_s
    until_s = min(until_s, spell_s - length_s)
    # A window that was set for longer shifts still leaves an hour in this one.
    from_s = from_s if from_s < until_s else max(until_s - 3600, 0)
    return BreakWindow(start + from_s, start + until_s, start, start + spell_s)


def present_window(unit: Unit, time: float, rules: Rules) -> BreakWindow | None:
    """That of the crew's present spell of duty, whether or not it has had its break."""
    if not rules.break_s or unit.status == "off_duty" or unit.shift_start == NEVER:
        return None
    start = time - max(time - unit.shift_start, 0) % _LONGEST_SPELL_S
    end = unit.shift_end if unit.shift_end is not None and unit.shift_end > start else inf
    return spell_window(start, end, rules.break_s, rules)


def has_rested(unit: Unit, window: BreakWindow) -> bool:
    return unit.status == "on_break" or unit.break_time >= window.start - 1e-3


def break_window(unit: Unit, time: float, rules: Rules) -> BreakWindow | None:
    """The window of the break that a crew is still owed in this shift, if there is one."""
    window = present_window(unit, time, rules)
    if window is None or has_rested(unit, window) or time > window.end - rules.break_s:
        return None
    return window


def needs_facilities(unit: Unit, time: float, rules: Rules) -> bool:
    """Whether a crew's break is so pressing that it should wait only where it can take it."""
    window = break_window(unit, time, rules)
    return window is not None and window.passed(time) >= 1 - _FETCH_WITHIN
