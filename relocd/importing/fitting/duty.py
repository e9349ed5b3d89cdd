"""When each vehicle of a log was on duty, as far as its calls show that."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.event_log import OFF_DUTY_AFTER_S
from relocd.importing.calls.history import Logbook
from relocd.importing.fitting.demand import hours_of_week
from relocd.region.week import HOURS, runs_of

#: Days of the week are told apart only in a log of so many hours.
ENOUGH_FOR_WEEKDAYS = 3 * HOURS
# A vehicle was off duty if it would otherwise have had so many calls, and had none.
_MISSED_CALLS = 5
_FEWEST_GAPS = 10
# A vehicle has a regular shift if that agrees so well with the hours that it worked.
_REGULAR, _WEEKLY_IS_BETTER = 0.8, 0.05


@dataclass(frozen=True)
class Worked:
    """One vehicle's duty."""

    unit: int
    #: For each hour of the log.
    on_duty: Bools
    #: For each hour of the week, if it has a regular shift.
    shift: Bools | None


class DutyLog:
    """The hours of some rows of a log, and which vehicles worked them."""

    def __init__(self, history: Logbook, rows: Ints) -> None:
        self._history, sent = history, history.responses.sent
        self._rows = rows = rows[np.argsort(sent[rows], kind="stable")]
        self._sent = sent[rows]
        self.start = self._sent[0] // 3600 * 3600
        self._hour = ((self._sent - self.start) // 3600).astype(int)
        calls = np.bincount(self._hour)
        self.hour_of_week = hours_of_week(
            self.start + 3600 * np.arange(len(calls)) + 1800, history.zone
        )
        #: Hours far from any call are a gap in the log.
        self.logged: Bools = np.convolve(calls, np.ones(49))[24:-24] > 0
        self._by_week = np.bincount(self.hour_of_week[self._hour], minlength=HOURS)

    def vehicles(self) -> Iterator[Worked]:
        unit, history = self._history.responses.labels["unit"][self._rows], self._history
        gaps = self._calls_between(self._sent - history.idle_s[self._rows], self._sent)
        known = np.isfinite(history.idle_s[self._rows]) & history.is_vehicle[unit]
        usual = float(np.median(gaps[known])) if known.any() else len(unit)
        order = np.argsort(unit, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(unit[order])) + 1):
            if history.is_vehicle[code := int(unit[own[0]])]:
                mine = gaps[own][known[own]]
                # Its calls for each call of the fleet, while it is free and on duty.
                median = float(np.median(mine)) if len(mine) >= _FEWEST_GAPS else usual
                on_duty = self._on_duty(own, math.log(2) / (median + 0.5))
                yield self._with_shift(code, on_duty & ~self._never(own)[self.hour_of_week])

    def usual(self, values: Floats, period: int) -> Floats:
        """For each hour of the week, the mean of hourly values by a period of a day or a week."""
        hour = self.hour_of_week[self.logged] % period
        seen = np.bincount(hour, minlength=period)
        means = np.bincount(hour, values[self.logged], period) / seen.clip(1)
        return np.tile(np.where(seen, means, values[self.logged].mean()), HOURS // period)

    def most_busy(self) -> Ints:
        """For each hour, the most units that were on calls at one of its dispatches."""
        ends = np.sort(self._history.ends[self._rows])
        busy = np.arange(1, len(ends) + 1) - ends.searchsorted(self._sent, "right")
        most = np.zeros(len(self.logged), int)
        np.maximum.at(most, self._hour, busy)
        return most

    def _calls_between(self, starts: Floats, ends: Floats) -> Ints:
        return (self._sent.searchsorted(ends) - self._sent.searchsorted(starts)).clip(0)

    def _on_duty(self, own: Ints, rate: float) -> Bools:
        """All hours but the long silences, less the usual wait for a call at each of their ends."""
        sent, ends = self._sent[own], self._history.ends[self._rows[own]]
        last = self.start + 3600 * len(self.logged)
        since, until = np.append(self.start, np.maximum.accumulate(ends)), np.append(sent, last)
        missed = rate * self._calls_between(since, until)
        off = (until - since > OFF_DUTY_AFTER_S) & (missed > _MISSED_CALLS)
        wait_s = float(np.mean((until - since)[~off].clip(0))) if not off.all() else 1800
        wait_s = min(wait_s, OFF_DUTY_AFTER_S / 2)
        # A simulated crew finishes its call after the end of its shift, as the real one did.
        since[1:] += wait_s - np.mean(ends - sent) / 2
        until[:-1] -= wait_s
        marks = (np.round((each[off] - self.start) / 3600).astype(int) for each in (since, until))
        on_duty = np.ones(len(self.logged), bool)
        for first, end in zip(*marks, strict=True):
            on_duty[max(first, 0) : max(end, 0)] = False
        return on_duty

    def _never(self, own: Ints) -> Bools:
        """The hours of the week in which it never has a call, though it should have had many.

        That finds the shifts of a quiet service, whose silences are no longer than its waits.
        """
        mine = np.bincount(self.hour_of_week[self._hour[own]], minlength=HOURS)
        never, share = np.zeros(HOURS, bool), len(own) / len(self._sent)
        for period in (24, HOURS):
            had, fleet = (each.reshape(-1, period).sum(axis=0) for each in (mine, self._by_week))
            for first, length in runs_of(had == 0):
                hours = (first + np.arange(length)) % period
                missed = share * fleet[hours].sum()
                if length * 3600 >= OFF_DUTY_AFTER_S and missed > math.log(period) + _MISSED_CALLS:
                    never |= np.isin(np.arange(HOURS) % period, hours)
        return never

    def _with_shift(self, unit: int, on_duty: Bools) -> Worked:
        best, shift = _REGULAR, None
        for period in (24, HOURS) if self.logged.sum() >= ENOUGH_FOR_WEEKDAYS else (24,):
            usual = self.usual(1.0 * on_duty, period) > 0.5
            ours, theirs = usual[self.hour_of_week][self.logged], on_duty[self.logged]
            agreement = (ours & theirs).sum() / max((ours | theirs).sum(), 1)
            if agreement >= best:
                best, shift = agreement + _WEEKLY_IS_BETTER, usual
        return Worked(unit, on_duty if shift is None else shift[self.hour_of_week], shift)
