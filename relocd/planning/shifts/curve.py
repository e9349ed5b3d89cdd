"""The share of calls in time in each hour of the week, for any number of units on duty.

It is the chance that a unit is free (Erlang's C), times the expected cover of units at good sites
of which each is out of place for a part of the time. That part is the units' busy share times a
factor, which simulation settles for each period of the week: it is lower for a better policy.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.special import gammaincc

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.defaults import USUAL_BUSY
from relocd.planning.in_time import InTimeChance
from relocd.planning.inputs import ModelInputs
from relocd.planning.periods import call_rates, period_of
from relocd.planning.queues import erlang_loss
from relocd.planning.report.simulated import parts_of_the_week
from relocd.planning.trials.week import WeekTally, by_day
from relocd.region.region import Region
from relocd.region.week import HOURS
from relocd.simulation.results.intervals import per_call

# A call is answered by one of so many nearest units.
_RANKS = 24
# The length of a call is taken to have a gamma law of this shape.
_SHAPE = 4
_MOST_FACTOR = 8

#: [hour] the units on duty, and what they achieved.
Observation = tuple[Ints, WeekTally]


class StaffingModel:
    """What follows from the region alone."""

    def __init__(self, region: Region) -> None:
        self.region, study, travel = region, ModelInputs(region), region.travel
        self.rates, self.periods = call_rates(region), parts_of_the_week(region)
        self.loads = _loads(self.rates, region.config.workload.calls_per_day or 0, study.call_s)
        self.room = study.capacity()
        plenty = 2 * np.count_nonzero(self.room) + ceil(2.5 * self.loads.max()) + 4
        #: More units would add nothing, or have nowhere to stand.
        self.most = int(min(self.room.sum(), plenty))
        self.demand = period_of(region, np.ones(HOURS, bool)).weight / region.demand.weight.sum()
        self._seconds = travel.to_demand_s[travel.anchor[travel.site_node]].astype(float)
        self._chance = InTimeChance(region)

    @cached_property
    def helps(self) -> Floats:
        """[site, demand point] the chance that a unit at home there serves a call in time."""
        speed = np.average(self.region.week.speed, weights=self.rates)
        return (1 - USUAL_BUSY) * self._chance.in_time(self._seconds / speed)

    def in_time(self, factors: Floats) -> Floats:
        """[hour, units] with [hour] the factors on the busy share."""
        units, loads = np.arange(1, self.most + 1), self.loads[:, None]
        away = (factors[:, None] * loads / units).clip(0, 1)[..., None]
        covered = (self._by_rank * (1 - away) * away ** np.arange(_RANKS)).sum(axis=2)
        shares = np.column_stack([np.zeros(HOURS), self._answered_at_once * covered])
        return np.asarray(np.maximum.accumulate(shares, axis=1))

    @cached_property
    def _answered_at_once(self) -> Floats:
        busy = (self.loads[:, None] / np.arange(1, self.most + 1)).clip(0, 1)
        lost = erlang_loss(self.loads, self.most)
        return np.asarray(1 - lost / np.maximum(1 - busy * (1 - lost), 1e-12))

    @cached_property
    def _by_rank(self) -> Floats:
        """[hour, units − 1, rank] the share of the demand that its unit of that rank reaches."""
        order, left, missed = [], self.room.copy(), self.demand.copy()
        for _ in range(self.most):
            order.append(int(np.where(left > 0, self.helps @ missed, -1).argmax()))
            left[order[-1]] -= 1
            missed *= 1 - self.helps[order[-1]]
        week, profiles = self.region.week, self.region.demand.profiles
        # Speeds within 2% of each other share their tables.
        speeds = np.exp((np.log(week.speed) / 0.02).round() * 0.02)
        table = np.empty((HOURS, self.most, _RANKS))
        for speed in np.unique(speeds):
            hours = np.flatnonzero(speeds == speed)
            demand = np.array([profiles[week.demand[hour]] for hour in hours])
            demand /= demand.sum(axis=1, keepdims=True)
            ranked = np.zeros((_RANKS, len(self.demand)))
            for units, chance in enumerate(self._chance.in_time(self._seconds[order] / speed)):
                above = np.vstack([np.ones(len(chance)), ranked[:-1]])
                ranked = np.maximum(ranked, np.minimum(above, chance))
                table[hours, units] = demand @ ranked.T
        return table


@dataclass(frozen=True, eq=False)
class StaffingCurve:
    """The model, as simulation has corrected it for one policy."""

    model: StaffingModel
    #: [hour, units]
    in_time: Floats
    #: [period] the standard error of that correction.
    errors: Floats

    @classmethod
    def guessed(cls, model: StaffingModel, policy: str) -> "StaffingCurve":
        factors = np.full(HOURS, 1.0 if policy == "home" else 0.75)
        return cls(model, model.in_time(factors), np.zeros(len(model.periods)))

    @classmethod
    def fitted(cls, model: StaffingModel, seen: Sequence[Observation]) -> "StaffingCurve":
        tally = WeekTally.joined([each for _, each in seen])
        supply = np.concatenate([np.tile(units, (each.weeks, 1)) for units, each in seen])
        supply = supply.clip(0, model.most)

        def surplus(factors: Floats) -> Floats:
            """[week, hour] of the simulated readiness over the model's."""
            expected = model.in_time(factors)[np.arange(HOURS), supply]
            return np.asarray(tally.readiness - expected * tally.received)

        in_period = np.array([each.hours for each in model.periods])
        low, high = np.zeros(len(in_period)), np.full(len(in_period), float(_MOST_FACTOR))
        for _ in range(14):
            middle = (low + high) / 2
            left = surplus(middle @ in_period)
            is_better = in_period @ left.sum(axis=0) > 0
            low, high = np.where(is_better, low, middle), np.where(is_better, middle, high)
        # What no factor explains, such as cover from the road between two sites.
        rest = (in_period @ left.sum(axis=0)) / (in_period @ tally.received.sum(axis=0)).clip(1)
        shares = model.in_time(middle @ in_period) + (rest @ in_period)[:, None] + offset(tally)
        errors = [_error(left, tally.received, hours) for hours in in_period]
        return cls(model, shares.clip(0, 1), np.array(errors))

    @property
    def best(self) -> float:
        """With as many units as the sites can use."""
        return self.share(np.full(HOURS, self.model.most))

    def share(self, supply: Ints, hours: Bools | bool = True) -> float:
        """Of the calls of some hours, with [hour] so many units."""
        calls = self.model.rates * hours
        shares = self.in_time[np.arange(HOURS), supply.clip(0, self.model.most)]
        return float(calls @ shares / calls.sum()) if calls.any() else 1.0


def offset(tally: WeekTally) -> float:
    """By how much calls are in time more often than readiness says, if chance cannot explain it.

    Aircraft, diverted units and calls that wait only a moment are not in the readiness.
    """
    expected = tally.readiness * tally.calls / tally.received.clip(1)
    found = per_call(by_day(tally.in_time - expected), by_day(tally.calls))
    if found.high is None or not found.value:
        return 0.0
    return found.value * max(1 - ((found.high - found.value) / found.value) ** 2, 0)


def _error(surplus: Floats, calls: Floats, hours: Bools) -> float:
    found = per_call(by_day(surplus, hours), by_day(calls, hours))
    return 0.0 if found.high is None else (found.high - found.value) / 2


def _loads(rates: Floats, calls_per_day: float, call_s: float) -> Floats:
    """[hour] the mean number of calls under way, which lags behind the rate of calls."""
    steps = 6
    ago_s = (np.arange(24 * steps) + 0.5) * 3600 / steps
    lasting = gammaincc(_SHAPE, ago_s * _SHAPE / max(call_s, 600))
    fine = np.repeat(rates, steps)
    lagged = sum(share * np.roll(fine, n) for n, share in enumerate(lasting / lasting.sum()))
    return np.asarray(
        np.reshape(lagged, (HOURS, steps)).mean(axis=1) * calls_per_day * call_s / 86400
    )
