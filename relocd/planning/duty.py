"""Who is on duty when, and hours of the week as text."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from relocd.arrays import Bools
from relocd.region.places import RosterUnit
from relocd.region.week import HOURS, MINUTES

DAYS = ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")


def minutes_on_duty(units: Sequence[RosterUnit]) -> Bools:
    """[unit, minute of the week]"""
    shifts = [np.ones(MINUTES, bool) if unit.shift is None else unit.shift for unit in units]
    return np.array(shifts, bool).reshape(len(units), MINUTES)


def hours_on_duty(units: Sequence[RosterUnit]) -> Bools:
    """[unit, hour of the week] at the middle of the hour."""
    return minutes_on_duty(units)[:, 30::60]


def unit_hours(units: Sequence[RosterUnit]) -> float:
    """In a week."""
    return float(minutes_on_duty(units).sum() / 60)


def at_once(units: Sequence[RosterUnit]) -> list[RosterUnit]:
    """The most that are on duty together for a tenth of the week: a changeover does not count."""
    on_duty = minutes_on_duty(units)
    counts = on_duty.sum(axis=0)
    usual = np.quantile(counts, 0.9, method="lower") or counts.max()
    minute = int((counts == usual).argmax())
    return [unit for unit, works in zip(units, on_duty[:, minute], strict=True) if works]


def hours_text(hours: Bools) -> str:
    """Hours of the week as `units.csv` has them: `Mo-Fr 07:00-19:00; Sa 22:00-06:00`."""
    if hours.all():
        return "00:00-24:00"
    spans = []
    for first in np.flatnonzero(hours & ~np.roll(hours, 1)).tolist():
        length = int(np.roll(hours, -first).argmin())
        while length:  # a span is of a day at most, so longer ones are cut at midnight
            part = length if length < 24 else 24 - first % 24
            spans.append((first % HOURS, part))
            first, length = first + part, length - part
    return spans_text(spans)


def spans_text(spans: Sequence[tuple[int, int]]) -> str:
    """Each is a first hour of the week and a length. Like spans on following days are joined."""
    days_of: dict[tuple[int, int], list[int]] = {}
    for first, length in sorted(spans):
        days_of.setdefault((first % 24, length), []).append(first // 24)
    parts = []
    for (start, length), days in days_of.items():
        clock = f"{start:02}:00-{(start + length - 1) % 24 + 1:02}:00"
        for _, run in groupby(enumerate(days), lambda each: each[1] - each[0]):
            names = [DAYS[day] for _, day in run]
            label = names[0] if len(names) == 1 else f"{names[0]}-{names[-1]}"
            text = clock if len(names) == len(DAYS) else f"{label} {clock}"
            parts.append((DAYS.index(names[0]), start, text))
    return "; ".join(text for *_, text in sorted(parts))
