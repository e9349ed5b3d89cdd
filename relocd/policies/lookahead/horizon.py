"""The moments at which the next half hour is judged, and who will be free at each."""

import math

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled, vectorised
from relocd.fleet.pace import Pace
from relocd.policies.lookahead.participants import CARRYING, Participants
from relocd.region.region import Region

# Chosen by simulation on real and generated cities; results vary little around these values.
_HORIZON_S = 2250
_DISCOUNT_S = 1900
_SET_OUTS_PASSED_OVER, _LATEST_START_S = 1.6, 480
# Others step in for a unit that is called away, so its chance of being free counts as falling
# more slowly than it does, and not below a floor.
_FELT_CALL_RATE, _FLOOR = 0.35, 0.6
# A unit that is the nearest to many calls goes sooner.
_FELT_SHARE_OF_CALLS = 1.5
# A unit that has yet to clear may be needed at once, or sent elsewhere.
_CLEARING_COUNTS = 0.9
#: A unit that has cleared by some moment has been on its way for this part of the time until then.
CLEARED_FOR = 0.35
#: How busy a fleet is taken to be where nothing better is known.
USUAL_BUSY_FRACTION = 0.35

# Close enough to follow what a unit covers on its way. The near future is sampled more finely.
_EDGES_S = _HORIZON_S * np.linspace(0, 1, 8) ** 1.55
MOMENTS_S = (_EDGES_S[:-1] + _EDGES_S[1:]) / 2
_DISCOUNTS = -np.diff(np.exp(-_EDGES_S / _DISCOUNT_S))
# The last moment is the likeliest to be put right by a later plan.
_DISCOUNTS[-1] *= 0.45
#: How much each moment counts. They add up to 1.
WEIGHTS = (_DISCOUNTS / _DISCOUNTS.sum()).astype(np.float32)


def moments_at(pace: Pace) -> Floats:
    """Later where crews are slow: the first minutes after an order are not the plan's to change."""
    late_s = min(_SET_OUTS_PASSED_OVER * pace.set_out_s, _LATEST_START_S)
    return MOMENTS_S + late_s if late_s else MOMENTS_S


def plenty(free: int, on_duty: int) -> float:
    """The logarithm of the free units against the usual number, and -1 at the least."""
    return max(math.log(free / ((1 - USUAL_BUSY_FRACTION) * on_duty)), -1.0)


def calls_per_s(pace: Pace, on_duty: int, time: float, region: Region) -> float:
    if pace.gap is not None and pace.gap.cases >= 10:
        return region.call_rate_at(time) / max(pace.gap.value, 1)
    carrying_s = pace.carried.value * (pace.transporting.value + pace.at_hospital.value)
    return (
        USUAL_BUSY_FRACTION * on_duty / (pace.dispatched.value + pace.on_scene.value + carrying_s)
    )


@vectorised
def felt_call_rates(cover: Ints, rows: Ints, demand: Floats, calls: float) -> Floats:
    """Calls a second for the free units, at these rows of `cover`; and last for any other.

    Those within reach of a column share its `demand`, which is for the columns of r1.
    """
    free, each = len(rows), np.ones(len(demand), np.float32)
    for row in rows:
        for column in range(len(demand)):
            each[column] += np.float32(cover[row, column])
    for column in range(len(demand)):
        each[column] = demand[column] / each[column]
    rates, mean = np.empty(free + 1), 0.0
    for unit, row in enumerate(rows):
        share = np.float32(0)
        for column in range(len(demand)):
            share += each[column] * np.float32(cover[row, column])
        rates[unit] = share
        mean += rates[unit] / free
    rates[free], usual = mean, _FELT_CALL_RATE * calls / free
    for unit in range(free + 1):
        rates[unit] = usual * max(1 + _FELT_SHARE_OF_CALLS * (rates[unit] - mean) * free, 0.05)
    return rates


@compiled
def chances_free(
    units: Participants,
    moments_s: Floats,
    stages: tuple[tuple[float, float, float], ...],
    call_rates: Floats,
    time: float,
    speed: float,
) -> Floats:
    """[unit, moment] its chance of being free. `call_rates` are from `felt_call_rates`.

    No chance is quite 1, so that a unit's part can be divided out of a product again.
    """
    chance, free = np.zeros((len(units), len(moments_s))), len(call_rates) - 1
    for number, unit in enumerate(units):
        is_free = number < free
        # One that needs a post has no calls of its own yet.
        rate = call_rates[number if is_free and unit["has_post"] else free] / (1 - _FLOOR)
        rate, at_most = (rate, 0.995) if is_free else (rate * CLEARED_FOR, _CLEARING_COUNTS)
        on_duty_s = unit["end_time"] - time if unit["end_time"] > time else math.inf
        for moment, ahead_s in enumerate(moments_s):
            if ahead_s < on_duty_s:
                stays = _FLOOR + (1 - _FLOOR) * math.exp(-rate * ahead_s)
                chance[number, moment] = at_most * stays
        if is_free:
            continue
        # By a Weibull law of the stage's mean and spread. One that is long overdue may never end.
        (mean_s, variance, ends), elapsed_s = stages[unit["stage"]], time - unit["since"]
        if unit["stage"] == CARRYING:
            elapsed_s = min(time - unit["placed_time"] - unit["drive_s"] / speed, 0)
        spread = min(max(math.sqrt(variance) / mean_s, 0.1), 2)
        ends = ends if elapsed_s <= mean_s * (1 + 5 * spread) else 0
        shape = spread**-1.086
        scale_s = mean_s / math.gamma(1 + 1 / shape)
        so_far = (max(elapsed_s, 0) / scale_s) ** shape
        for moment, ahead_s in enumerate(moments_s):
            by_then = (max(elapsed_s + ahead_s, 0) / scale_s) ** shape
            chance[number, moment] *= ends and ends * -math.expm1(so_far - by_then)
    return chance
