"""How long a drive takes, and fitting that to recorded times by their whole distribution.

The recorded and the modelled times need not be of the same drives: only their distributions are
compared, as a whole and in classes such as near and far. So the same fit serves drives from known
places and drives from wherever a simulation has put its units.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, ndtri

from relocd.arrays import Floats, Ints
from relocd.region.response import with_far_speed

SLOWEST_PACE, QUICKEST_PACE = 8, 0.25
_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.96)
_LEAST_DRAWS, _FEWEST_IN_CLASS = 4000, 15
# Counts are made smooth over so many seconds, so that the fit has a slope to follow.
_SMOOTH_S = 5
# No model of a service is more exact than this, however many calls there are.
_MODEL_ERROR = 0.012
_TARGET_WEIGHT = 10
# The misses of one class go together, and would otherwise count as so many independent ones.
_BELIEF_WEIGHT = 2
#: A mean squared miss, in standard errors, that chance can explain.
CHANCE_MISFIT = 1.5


@dataclass(frozen=True)
class DriveLaw:
    """A drive takes `start_s`, and `pace` times its time in the tables. Both parts vary."""

    start_s: float = 0
    pace: float = 1
    #: The standard deviation of each part, as a share of its mean.
    start_noise: float = 0
    noise: float = 0
    #: As in `ResponseModel`.
    far_speed: float = 1

    def starts_s(self, normal: Floats) -> Floats:
        return self.start_s * _lognormal(self.start_noise, normal)

    def drives_s(self, table_s: Floats, normal: Floats) -> Floats:
        return with_far_speed(self.pace * table_s, self.far_speed) * _lognormal(self.noise, normal)


@dataclass(frozen=True)
class Belief:
    """How far `start_s`, and the logarithms of the speeds, may well lie from the first guess."""

    start_s: float
    log_pace: float
    log_far_speed: float = 0.1
    least_pace: float = QUICKEST_PACE


class Match:
    """Recorded times beside modelled ones, which are `other_s` and a drive of `table_s`.

    Each row of the two `classes` gives one way to sort their times into classes.
    """

    def __init__(
        self,
        recorded_s: Floats,
        recorded_classes: Ints,
        table_s: Floats,
        other_s: Floats,
        classes: Ints,
        stamp_s: float,
        target_s: float | None = None,
    ) -> None:
        again, rng = math.ceil(_LEAST_DRAWS / len(table_s)), np.random.default_rng(0)
        self._table_s, classes = np.tile(table_s, again), np.tile(classes, again)
        size = len(self._table_s)
        self._other_s = np.tile(other_s, again) + stamp_s * (even_shares(size, rng) - 0.5)
        self._normals = ndtri(even_shares(size, rng)), ndtri(even_shares(size, rng))
        parts = [(recorded_s, np.arange(size))] + [
            (recorded_s[theirs == each], np.flatnonzero(ours == each))
            for theirs, ours in zip(recorded_classes, classes, strict=True)
            if np.ptp(theirs)
            for each in np.unique(theirs)
        ]
        self._marks: list[tuple[Ints, Floats, Floats, Floats]] = []
        for seconds, members in parts:
            if min(len(seconds), len(members)) < _FEWEST_IN_CLASS and self._marks:
                continue
            marks, weight = np.quantile(seconds, _SHARES), np.ones(len(_SHARES))
            if target_s and not self._marks:
                marks, weight = np.append(marks, target_s), np.append(weight, _TARGET_WEIGHT)
            if stamp_s:
                # A time in whole minutes stands for the half minute on either side.
                marks = (marks // stamp_s + 0.5) * stamp_s
            steps = _SMOOTH_S * np.arange(marks.max() // _SMOOTH_S + 10)
            within = expit((marks[:, None] - steps) / _SMOOTH_S)
            share = within @ _shares_at_steps(seconds, len(steps))
            variance = (share * (1 - share)).clip(0.02) / len(seconds)
            error = np.sqrt(variance + _MODEL_ERROR**2) / weight
            self._marks.append((members, within, share, error))
        self._median_s = float(np.median(recorded_s))

    def misfit(self, law: DriveLaw) -> float:
        return float(np.mean(self._misses(law) ** 2))

    def fitted(self, guess: DriveLaw, belief: Belief, *others: "Match") -> DriveLaw:
        """The law that best explains these times, and those of the `others` too."""

        def misses(values: Floats) -> Floats:
            law = DriveLaw(*values)
            doubts = (
                (law.start_s - guess.start_s) / belief.start_s,
                math.log(law.pace / guess.pace) / belief.log_pace,
                (law.start_noise - guess.start_noise) / 0.4,
                (law.noise - guess.noise) / 0.2,
                math.log(law.far_speed / guess.far_speed) / belief.log_far_speed,
            )
            found = [match._misses(law) for match in (self, *others)]
            return np.concatenate([*found, _BELIEF_WEIGHT * np.array(doubts)])

        low = np.array([0, min(belief.least_pace, 0.9 * SLOWEST_PACE), 0, 0, 1])
        high = np.array([1800, SLOWEST_PACE, 2, 1, 3])
        # Far from the recorded times there is no slope, so begin at their median.
        left_s = self._median_s - np.median(self._other_s) - guess.start_s
        pace = left_s / max(float(np.median(self._table_s)), 1)
        first = np.array([guess.start_s, pace, guess.start_noise, guess.noise, guess.far_speed])
        first = first.clip(low + np.array([5, 0.05, 0.1, 0.05, 0.02]), 0.99 * high)
        found = least_squares(
            misses,
            first,
            bounds=(low, high),
            x_scale=(60, 0.5, 0.5, 0.3, 0.5),
            ftol=1e-3,
            max_nfev=30,
        )
        return DriveLaw(*found.x.round(3).tolist())

    def _misses(self, law: DriveLaw) -> Floats:
        first, second = self._normals
        seconds = self._other_s + law.starts_s(first) + law.drives_s(self._table_s, second)
        return np.concatenate(
            [
                (within @ _shares_at_steps(seconds[members], within.shape[1]) - share) / error
                for members, within, share, error in self._marks
            ]
        )


def classes_of(values: Floats) -> Ints:
    """Numbers five classes. Those of the highest values are small, as they tell the most."""
    return np.quantile(values, (0.3, 0.6, 0.85, 0.96)).searchsorted(values)


def even_shares(size: int, rng: np.random.Generator) -> Floats:
    """Shares from 0 to 1 in random order, with no gaps or clumps."""
    return (rng.permutation(size) + 0.5) / size


def _shares_at_steps(seconds: Floats, steps: int) -> Floats:
    """Each time is divided between the two steps of `_SMOOTH_S` around it."""
    place = (seconds / _SMOOTH_S).clip(0, steps - 1.001)
    below = place.astype(np.intp)
    above = np.bincount(below, place - below, steps)
    return np.asarray(
        (np.bincount(below, minlength=steps) - above + np.roll(above, 1)) / len(place)
    )


def _lognormal(noise: float, normal: Floats) -> Floats:
    variance = math.log1p(noise**2)
    return np.exp(normal * math.sqrt(variance) - variance / 2)
