"""From an export's stamps to instants that follow one another."""

from collections import Counter
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats
from relocd.datafiles.stamps import DateOrder
from relocd.datafiles.times import by_file_order, readings, settled_order, wall_s
from relocd.errors import InputError
from relocd.importing.calls.columns import STAMPS
from relocd.importing.calls.export import Export
from relocd.importing.report import Report

_DAY_S, _LONGEST_CALL_S = 86400, 12 * 3600
# Different systems stamp a call, and their clocks differ a little.
_SKEW_S = 60


def instants_of(
    export: Export, zone: ZoneInfo, stated: DateOrder | None, report: Report
) -> dict[str, Floats]:
    """Seconds since 1970 for each role of STAMPS; NaN where there is none, or it cannot be true."""
    columns, selected = export.columns, export.columns["selected"]
    try:
        order = settled_order([columns[r] for r in ("date", *STAMPS) if r in columns], stated)
    except ValueError as error:
        raise InputError(f"{error}; give --dates day-first, month-first or year-first") from None
    received = columns.pop("received")
    if "date" in columns:
        received[order] = np.where(
            np.isnan(received[order]), columns["date"][order], received[order]
        )
    start_wall = wall_s(received, order)
    first, second = readings(start_wall, received["offset_s"], zone)
    start, doubtful = by_file_order(first, second)

    later, unread = {}, 0
    for role in list(STAMPS)[1:]:
        if (stamps := columns.pop(role, None)) is not None:
            # A time of day alone is the next such after the call.
            after_s = (stamps["clock_s"] - start_wall + _SKEW_S) % _DAY_S - _SKEW_S
            undated = np.isnan(stamps[order]) & ~stamps["unread"]
            wall = np.where(undated, start_wall + after_s, wall_s(stamps, order))
            unread += int((stamps["unread"] & selected).sum())
            later[role] = readings(wall, stamps["offset_s"], zone)

    # A call in the repeated hour is in its second pass if that makes the call shorter.
    rows = np.flatnonzero(doubtful)
    few = {role: (pair[0][rows], pair[1][rows]) for role, pair in later.items()}
    early_s, late_s = (_chained(each[rows], few)[1] - each[rows] for each in (first, second))
    is_late = (late_s > 0) & (late_s < early_s - 1800)
    start[rows[is_late]], doubtful[rows[is_late | (early_s < late_s)]] = (
        second[rows[is_late]],
        False,
    )

    given = {role: ~np.isnan(pair[0]) & selected & ~np.isnan(start) for role, pair in later.items()}
    times = {"received": start} | _chained(start, later)[0]
    ignored = Counter(
        {role: int((has & np.isnan(times[role])).sum()) for role, has in given.items()}
    )
    ignored["unreadable"] = unread
    if ignored.total():
        counts = ", ".join(f"{count:,} {role}" for role, count in (+ignored).items())
        report.say(f"Stamps ignored as out of order, over 12 h late or unreadable: {counts}")
    report.facts["stamps_ignored"] = dict(+ignored)
    if count := int((doubtful & selected).sum()):
        report.say(f"Clock change: {count:,} rows in the repeated hour are taken as its first pass")
    if count := int(((second < first) & selected).sum()):
        report.warnings.append(
            f"{count:,} rows are in an hour that the clocks of {zone} skip; is --timezone right?"
        )
    return times | {role: np.full(len(start), np.nan) for role in STAMPS if role not in times}


def _chained(
    start: Floats, later: dict[str, tuple[Floats, Floats]]
) -> tuple[dict[str, Floats], Floats]:
    """Each stamp's first reading that is not before the last stamp, and the last of them all."""
    times, last = {}, start
    for role, (first, second) in later.items():
        instant = np.where(first >= last - _SKEW_S, first, second)
        sound = (instant >= last - _SKEW_S) & (instant <= start + _LONGEST_CALL_S)
        times[role] = np.where(sound, np.maximum(instant, last), np.nan)
        last = np.fmax(last, times[role])
    return times, last
