"""The roster that a log's vehicles worked, or else a fleet that would have coped with its calls."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.history import FEWEST, Logbook
from relocd.importing.fitting.demand import hours_of_week
from relocd.importing.fitting.duty import ENOUGH_FOR_WEEKDAYS, DutyLog
from relocd.importing.fitting.homes import Homes
from relocd.region.week import HOURS, runs_of

#: The home of a unit that has none in the log.
ROAMING = -1
_SERVED_AT_ONCE = 0.99
_NAMED_SHARE = 0.8
_LONGEST_ID = 100


class RosterLine(NamedTuple):
    """A unit's line of the roster."""

    unit: str
    home: int
    #: For each hour of the week.
    shift: Bools


@dataclass(frozen=True)
class Headcount:
    """By home, the number of units on duty in each hour from `start`."""

    start: float
    counts: dict[int, Ints]
    #: The share of those hours that were worked in no regular shift.
    irregular: float

    def with_spare(self, units: int) -> "Headcount":
        """With so many more roaming units in every hour."""
        return replace(self, counts=self.counts | {ROAMING: self.counts[ROAMING] + units})

    def stints(self) -> list[tuple[int, int, float, float]]:
        """Home, a number among that home's units, start and end."""
        return [
            (home, layer, self.start + 3600 * first, self.start + 3600 * (first + length))
            for home, counts in self.counts.items()
            for layer in range(counts.max())
            for first, length in runs_of(np.append(counts > layer, False))
        ]


class Vehicles:
    """The fleet of a log whose `unit` column names single vehicles."""

    def __init__(self, history: Logbook, homes: Homes) -> None:
        self._history, unit = history, history.responses.labels["unit"]
        rows = history.fitted & (homes.site >= 0)
        pairs = Counter(zip(unit[rows].tolist(), homes.site[rows].tolist(), strict=True))
        self._home = dict(pair for pair, _ in reversed(pairs.most_common()))

    @staticmethod
    def are_named(history: Logbook) -> bool:
        unit = history.responses.labels["unit"][history.fitted & (history.responses.held_s != 0)]
        if len(unit) < FEWEST or history.is_vehicle[unit].mean() < _NAMED_SHARE:
            return False
        # Ids that hardly come again, such as the numbers of runs, name no vehicles.
        return len(np.unique(unit)) <= len(unit) / 5

    def roster(self) -> list[RosterLine]:
        """Vehicles with regular shifts keep their ids. The others are pooled, hour by hour."""
        log, duties = DutyLog(self._history, np.flatnonzero(self._history.fitted)), []
        pooled: dict[int, Floats] = defaultdict(lambda: np.zeros(len(log.logged)))
        for worked in log.vehicles():
            home = self._home.get(worked.unit, ROAMING)
            if worked.shift is None:
                pooled[home] += worked.on_duty
            else:
                name = self._history.responses.words["unit"][worked.unit][:_LONGEST_ID]
                duties.append(RosterLine(name, home, worked.shift))
        duties.sort(key=lambda duty: duty.unit)
        taken = {duty.unit for duty in duties}
        names = (f"U{number}" for number in count(1) if f"U{number}" not in taken)
        duties += (
            RosterLine(next(names), home, shift) for home, shift in _pooled_shifts(pooled, log)
        )
        return sorted(duties, key=lambda duty: -duty.shift.sum())

    def staffing(self, rows: Bools) -> Headcount:
        log = DutyLog(self._history, np.flatnonzero(rows))
        counts: dict[int, Ints] = defaultdict(lambda: np.zeros(len(log.logged), int))
        irregular = 0
        for worked in log.vehicles():
            counts[self._home.get(worked.unit, ROAMING)] += worked.on_duty
            irregular += int(worked.on_duty.sum()) * (worked.shift is None)
        hours = sum(int(each.sum()) for each in counts.values())
        # Whole hours must not leave fewer on duty than were seen at work.
        counts[ROAMING] += (log.most_busy() - sum(counts.values())).clip(0)
        return Headcount(log.start, dict(counts), irregular / max(hours, 1))


def proposed_shifts(history: Logbook, more: float = 1) -> list[Bools]:
    """For a fleet that has a unit free for 99% of calls, by day and by night, times `more`."""
    sent = history.responses.sent[history.fitted]
    needed, hours = history.busy_at(sent) + 1, hours_of_week(sent, history.zone)
    by_hour = np.bincount(hours % 24, needed, 24)
    dawn = max(range(24), key=lambda hour: np.roll(by_hour, -hour)[:12].sum())
    by_day = (np.arange(HOURS) - dawn) % 24 < 12
    day, night = (
        math.ceil(more * np.quantile(np.append(needed[when[hours]], 1), _SERVED_AT_ONCE))
        for when in (by_day, ~by_day)
    )
    return [np.ones(HOURS, bool)] * night + [by_day] * (day - night)


def _pooled_shifts(pooled: dict[int, Floats], log: DutyLog) -> list[tuple[int, Bools]]:
    """In each hour of the week, as many units as usually worked, at the homes most often manned."""
    layers = [
        (home, n) for home, counts in sorted(pooled.items()) for n in range(int(counts.max()))
    ]
    if not layers:
        return []
    period = HOURS if log.logged.sum() >= ENOUGH_FOR_WEEKDAYS else 24
    manned = np.array([log.usual(1.0 * (pooled[home] > n), period) for home, n in layers])
    total = median_filter(manned.sum(axis=0).round(), 3, mode="wrap")
    # Each layer's own average settles near ties, so that units do not take turns hour by hour.
    rank = np.argsort(-(manned + manned.mean(axis=1, keepdims=True)), axis=0, kind="stable")
    on_duty = rank.argsort(axis=0) < total
    return [(home, own) for (home, _), own in zip(layers, on_duty, strict=True) if own.any()]
