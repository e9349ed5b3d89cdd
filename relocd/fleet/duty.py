"""A crew's shift: its start and end, its break, and its time on calls and at street corners."""

from msgspec.structs import replace

from relocd.fleet.events import ON_CALL
from relocd.fleet.state import NEVER, Unit
from relocd.region.region import Region

# Where the CAD names no shifts, a new one is taken to begin after so long.
_USUAL_SHIFT_S = 12 * 3600
# An end that is put off by less than this is overtime, and not the next crew's.
_SHORTEST_SHIFT_S = 4 * 3600
# A crew that has been free for so long after its end is not going home: the end was wrong.
_END_LAPSES_S, _LONGEST_OVERTIME_S = 3600, 6 * 3600
_SHORTEST_BREAK_S = 600


def after_status(before: Unit, after: Unit, now: float) -> Unit:
    """`after` with the tallies of its shift brought up to date."""
    time = after.status_time
    if after.status == "off_duty":
        return after
    if before.status == "off_duty" or _is_next_shift(before, after):
        after = _new_shift(after, time)
    elif before.status in ON_CALL and after.status != before.status:
        busy_s = max(time - max(before.since, after.shift_start), 0)
        after = replace(after, busy_s=after.busy_s + busy_s)
    is_brief = time - before.since < _SHORTEST_BREAK_S
    if after.status == "on_break" != before.status:
        after = replace(after, break_time=time, former_break_time=after.break_time)
    elif before.status == "on_break" and after.status in ON_CALL and is_brief:
        after = replace(after, break_time=after.former_break_time)
    return as_time_passes(after, now)


def as_time_passes(unit: Unit, now: float) -> Unit:
    """Without a shift's end that is long past; and in a new shift, if none is named."""
    if unit.shift_end is None:
        if unit.shift_start == NEVER:
            return _new_shift(unit, now)
        if now - unit.shift_start >= _USUAL_SHIFT_S:
            return _new_shift(unit, now - (now - unit.shift_start) % _USUAL_SHIFT_S)
    elif now > unit.shift_end:
        free_s = now - max(unit.shift_end, unit.since) if unit.status == "available" else 0
        if free_s > _END_LAPSES_S or now - unit.shift_end > _LONGEST_OVERTIME_S:
            return replace(unit, shift_end=None)
    return unit


def corner_s(unit: Unit, time: float, region: Region) -> float:
    """This shift's time at posts without facilities, with its present stay."""
    if unit.post is None or region.sites.facilities[region.sites.index[unit.post]]:
        return unit.corner_s
    return unit.corner_s + max(time - max(unit.arrival_time, unit.shift_start), 0)


def _is_next_shift(before: Unit, after: Unit) -> bool:
    if before.shift_end is None or after.shift_end is None:
        return False
    is_over = after.status_time > before.shift_end - _END_LAPSES_S
    return is_over and after.shift_end - before.shift_end >= _SHORTEST_SHIFT_S


def _new_shift(unit: Unit, time: float) -> Unit:
    return replace(unit, shift_start=time, corner_s=0, busy_s=0)
