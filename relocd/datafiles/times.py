"""From stamps as written to instants: the order of day and month, and clock changes."""

from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Bools, Floats
from relocd.datafiles.stamps import DateOrder, Stamps

_QUARTER_S, _DAY_S = 900, 86400


def settled_order(columns: list[Stamps], stated: DateOrder | None) -> str:
    """The reading of the dates that the stamps bear out. Raises `ValueError` if none does."""
    day_only = month_only = open_count = 0
    dotted = True
    for stamps in columns:
        day, month = (~np.isnan(stamps[name]) for name in ("day-first", "month-first"))
        day_only += int((day & ~month).sum())
        month_only += int((month & ~day).sum())
        differ = day & month & (stamps["day-first"] != stamps["month-first"])
        open_count += int(differ.sum())
        dotted &= bool(stamps["dotted"][differ].all())
    if stated:
        order = "month-first" if stated == "month-first" else "day-first"
        fitting, other = (
            (month_only, day_only) if order == "month-first" else (day_only, month_only)
        )
        if other > max(fitting, 0.01 * open_count):
            raise ValueError(f"{other:,} dates cannot be {stated}")
        return order
    # A rare slip of the pen is a bad row, not a second convention.
    if min(day_only, month_only) > 0.01 * max(day_only, month_only):
        raise ValueError("some dates have the day first and others the month")
    if open_count and not (day_only or month_only or dotted):
        raise ValueError("no day is above 12, so the dates could have the day or the month first")
    order = "month-first" if month_only > day_only else "day-first"
    days = columns[0][order][columns[0]["short_year"]]
    dates = np.unique(days[~np.isnan(days)]).astype(int).astype("M8[D]")
    # Read the wrong way round, the "year" changes daily while the "day" stays.
    if len(np.unique(dates.astype("M8[Y]"))) > len(np.unique(dates - dates.astype("M8[M]"))):
        raise ValueError("the years have two digits, and could be the first or the last number")
    return order


def wall_s(stamps: Stamps, order: str) -> Floats:
    """What the clock showed, as seconds since 1970. A date alone is its midnight."""
    seconds = stamps[order].astype(float) * 86400 + np.nan_to_num(stamps["clock_s"])
    return np.where(stamps["unread"], np.nan, seconds)


def readings(wall: Floats, offset_s: Floats, zone: ZoneInfo) -> tuple[Floats, Floats]:
    """Each stamp's first and second instant.

    The second is later in the hour that the clocks repeat, and earlier in the one that they skip.
    """
    first, second = wall - offset_s, wall - offset_s
    local = np.isnan(offset_s) & ~np.isnan(wall)
    for fold, instants in enumerate((first, second)):
        instants[local] = _shifted(wall[local], partial(_to_utc_s, zone, fold))
    return first, second


def local_s(instants: Floats, zone: ZoneInfo) -> Floats:
    """What the zone's clocks showed at each instant, as seconds since 1970."""
    return _shifted(
        instants, lambda s: datetime.fromtimestamp(s, zone).replace(tzinfo=UTC).timestamp() - s
    )


def _to_utc_s(zone: ZoneInfo, fold: int, wall: float) -> float:
    return datetime.fromtimestamp(wall, UTC).replace(tzinfo=zone, fold=fold).timestamp() - wall


def _shifted(seconds: Floats, shift_at: Callable[[float], float]) -> Floats:
    """The zone is asked once a day, and for each quarter of an hour on a day when it changes."""

    def shifts(times: Floats, step_s: int) -> Floats:
        steps, which = np.unique(times // step_s, return_inverse=True)
        return np.asarray(np.array([shift_at(each * step_s) for each in steps.tolist()])[which])

    shift = shifts(seconds, _DAY_S)
    changing = shift != shifts(seconds + _DAY_S, _DAY_S)
    shift[changing] = shifts(seconds[changing], _QUARTER_S)
    return seconds + shift


def by_file_order(first: Floats, second: Floats) -> tuple[Floats, Bools]:
    """The instants, and which are still in doubt. In a sorted file the repeated hour shows."""
    instants, doubtful = first.copy(), second > first
    plain = first[~doubtful & ~np.isnan(first)]
    steps = np.sign(np.diff(plain))
    direction = -1 if steps.sum() < 0 else 1
    if (steps == -direction).sum() > 0.02 * len(steps):
        return instants, doubtful
    rows = np.flatnonzero(doubtful)[::direction]
    for night in np.split(rows, np.flatnonzero(np.abs(np.diff(first[rows])) > 7200) + 1):
        back = np.diff(first[night])
        if len(back) and back.min() < 0:
            again = night[back.argmin() + 1 :]
            instants[again], doubtful[night] = second[again], False
    return instants, doubtful
