"""What changes with the hour of the week, in the region's own time."""

import re
from dataclasses import dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Bools, Floats

HOURS, MINUTES = 7 * 24, 7 * 24 * 60
_DAYS = ("mo", "tu", "we", "th", "fr", "sa", "su")
_DAY = "(" + "|".join(_DAYS) + ")[a-z]*"
_SPAN = re.compile(rf"(?:{_DAY}(?:-{_DAY})?\s+)?(\d\d?):([0-5]\d)\s*-\s*(\d\d?):([0-5]\d)")


@dataclass(frozen=True)
class Week:
    """For each hour from Monday 00:00: factors on call rate and speed, and the demand column."""

    calls: Floats
    speed: Floats
    demand: tuple[str, ...]

    @classmethod
    def even(cls) -> "Week":
        return cls(np.ones(HOURS), np.ones(HOURS), ("weight",) * HOURS)


def minute_of_week(time: float, zone: ZoneInfo) -> int:
    """The minutes since Monday 00:00 on the local clock."""
    local = datetime.fromtimestamp(time, zone)
    return (local.weekday() * 24 + local.hour) * 60 + local.minute


def runs_of(marked: Bools) -> list[tuple[int, int]]:
    """The start and length of each stretch of marked steps in a cycle."""
    if marked.all():
        return [(0, len(marked))]
    starts = np.flatnonzero(marked & ~np.roll(marked, 1))
    ends = np.flatnonzero(~marked & np.roll(marked, 1))
    ends = np.roll(ends, -1) if len(ends) and ends[0] < starts[0] else ends
    return list(zip(starts.tolist(), ((ends - starts) % len(marked)).tolist(), strict=True))


def weekly_text(hours: Bools) -> str:
    """Some hours of the week in the form that `weekly_minutes` reads. All of them are blank."""
    days: dict[str, list[int]] = {}
    for first, length in [] if hours.all() else runs_of(hours):
        for start in range(first, first + length, 24):
            end = min(start + 24, first + length)
            days.setdefault(f"{start % 24:02}:00-{end % 24:02}:00", []).append(start // 24 % 7)
    parts = []
    for span, own in days.items():
        for first, length in runs_of(np.isin(np.arange(7), own)):
            last = f"-{_DAYS[(first + length - 1) % 7].title()}" * (length > 1)
            parts.append(span if length == 7 else f"{_DAYS[first].title()}{last} {span}")
    return "; ".join(parts)


def weekly_minutes(text: str) -> Bools:
    """The minutes of the week within hours such as `22:00-06:00` or `Mo-Fr 07:00-19:00; Sa …`."""
    within = np.zeros(MINUTES, bool)
    for part in text.lower().split(";"):
        span = _SPAN.fullmatch(part.strip())
        if not span or max(int(span[3]), int(span[5])) > 24:
            raise ValueError(f"{text!r} is not like '07:00-19:00' or 'Mo-Fr 07:00-19:00'")
        first = _DAYS.index(span[1]) if span[1] else 0
        last = _DAYS.index(span[2] or span[1]) if span[1] else 6
        start, end = int(span[3]) * 60 + int(span[4]), int(span[5]) * 60 + int(span[6])
        length = (end - start) % 1440 or 1440
        for day in range(first, first + (last - first) % 7 + 1):
            within[(day * 1440 + start + np.arange(length)) % MINUTES] = True
    return within
