"""Recorded beside simulated, for the same calls."""

from collections.abc import Iterator
from datetime import date, datetime

import numpy as np
from msgspec import Struct

from relocd.arrays import Bools, Floats
from relocd.region.region import Region
from relocd.validation.record import Record, stamp_s_of
from relocd.validation.trial import Trial

_HOURS_TOGETHER = 3


class Responded(Struct, frozen=True):
    """From the call to the scene."""

    calls: int
    late: float
    median_s: float
    p90_s: float
    mean_s: float
    #: The mean time until the dispatch. Null where the record does not have it.
    dispatch_s: float | None


class Pair(Struct, frozen=True):
    recorded: Responded
    simulated: Responded

    @property
    def gap(self) -> float:
        """How much greater the simulated share of late calls is."""
        return self.simulated.late - self.recorded.late

    @property
    def chance(self) -> float:
        """The standard error of the recorded share, if the simulation were right."""
        share = min(max(self.simulated.late, 0.02), 0.98)
        return float(np.sqrt(share * (1 - share) / self.recorded.calls))


class Both(Struct, frozen=True):
    recorded: float
    simulated: float


class Curve(Struct, frozen=True):
    """The shares of calls that were reached within each number of minutes."""

    minutes: list[int]
    recorded: list[float]
    simulated: list[float]


class Comparison:
    """Only calls with a recorded time count, on both sides."""

    def __init__(self, region: Region, record: Record, trial: Trial) -> None:
        self._region, self._record, self._trial = region, record, trial
        self.stamp_s = stamp_s_of(record.to_scene_s)
        self._simulated_s = trial.to_scene_s.round()
        if self.stamp_s:
            # As the service's clock would have shown them, from a random second of the minute.
            into_s = np.random.default_rng(0).random(len(trial.call)) * self.stamp_s
            self._simulated_s = (trial.to_scene_s + into_s) // self.stamp_s * self.stamp_s
        calls = record.calls
        self._scored = ~np.isnan(record.to_scene_s) & np.isin(np.arange(len(calls)), trial.call)
        self._priority = np.array([-1 if c.priority is None else c.priority for c in calls])
        targets = {each: region.config.response(each).target_s for each in set(self._priority)}
        self._target_s = np.array([targets[each] for each in self._priority])
        self._points = np.array([call.point for call in calls])
        self._local = [datetime.fromtimestamp(call.time, region.zone) for call in calls]

    @property
    def days(self) -> tuple[date, date]:
        return self._local[0].date(), self._local[-1].date()

    def by_priority(self) -> dict[str, Pair]:
        """With "all" first."""
        return {name: self._pair(chosen) for name, chosen in self._priorities()}

    def by_hour(self) -> dict[str, Pair]:
        starts = [time.hour - time.hour % _HOURS_TOGETHER for time in self._local]
        return self._by([f"{hour:02}-{hour + _HOURS_TOGETHER:02}" for hour in starts])

    def by_day(self) -> dict[str, Pair]:
        return self._by([time.date().isoformat() for time in self._local])

    def by_area(self) -> dict[str, Pair]:
        """By the nearest site."""
        nearest = self._region.site_to_demand_s.argmin(axis=0)[self._points]
        return self._by([self._region.sites.ids[site] for site in nearest.tolist()])

    def curves(self) -> dict[str, Curve]:
        curves = {}
        for name, chosen in self._priorities():
            both = self._record.to_scene_s[chosen], self._simulated_s[chosen[self._trial.call]]
            last = min(int(max(np.quantile(each, 0.98) for each in both) // 60) + 1, 120)
            minutes = np.arange(last + 1)
            shares = (
                np.sort(each).searchsorted(60 * minutes, "right") / len(each) for each in both
            )
            curves[name] = Curve(minutes.tolist(), *(each.round(4).tolist() for each in shares))
        return curves

    def busy_hours(self) -> Both | None:
        """A few calls with no recorded end count like the others."""
        busy_s = self._record.busy_s
        if np.isnan(busy_s).mean() > 0.2:
            return None
        hours = float(np.nanmean(busy_s)) * len(busy_s) / 3600
        return Both(round(hours, 1), round(self._trial.busy_hours, 1))

    def nearest_went(self) -> Both | None:
        """The share of calls reached by a unit of the nearest station that has any."""
        record, trial = self._record, self._trial
        known = self._scored & (record.site >= 0)
        if known.sum() < self._scored.sum() / 2:
            return None
        shares, played = [], known[trial.call]
        for site, points in (
            (record.site[known], self._points[known]),
            (trial.site[played], self._points[trial.call[played]]),
        ):
            staffed = np.unique(site)
            nearest = staffed[self._region.site_to_demand_s[staffed].argmin(axis=0)]
            shares.append(round(float(np.mean(nearest[points] == site)), 4))
        return Both(*shares)

    def _priorities(self) -> Iterator[tuple[str, Bools]]:
        yield "all", self._scored
        for priority in np.unique(self._priority[self._scored & (self._priority >= 0)]):
            yield str(priority), self._scored & (self._priority == priority)

    def _by(self, labels: list[str]) -> dict[str, Pair]:
        names, which = np.unique(labels, return_inverse=True)
        return {
            str(names[each]): self._pair(self._scored & (which == each))
            for each in np.unique(which[self._scored])
        }

    def _pair(self, chosen: Bools) -> Pair:
        record, trial, count = self._record, self._trial, int(chosen.sum())
        played = chosen[trial.call]
        recorded = record.to_scene_s[chosen], self._target_s[chosen], record.dispatch_s[chosen]
        targets_s = self._target_s[trial.call[played]]
        simulated = self._simulated_s[played], targets_s, trial.dispatch_s[played]
        return Pair(_responded(count, *recorded), _responded(count, *simulated))


def _responded(calls: int, seconds: Floats, target_s: Floats, dispatch_s: Floats) -> Responded:
    median_s, p90_s = np.quantile(seconds, (0.5, 0.9)).round().tolist()
    dispatch_s = dispatch_s[~np.isnan(dispatch_s)]
    return Responded(
        calls,
        round(float(np.mean(seconds > target_s + 1e-3)), 4),
        median_s,
        p90_s,
        round(float(seconds.mean()), 1),
        round(float(dispatch_s.mean()), 1) if len(dispatch_s) else None,
    )
