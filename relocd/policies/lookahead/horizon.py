"""The moments at which the next half hour is judged, and who will be free at each."""

import math

import numpy as np

from relocd.arrays import Floats
from relocd.compiled import compiled
from relocd.fleet.pace import Pace
from relocd.policies.lookahead.participants import CARRYING, Participants
from relocd.region.region import Region

# Chosen by simulation on real and generated cities; results vary little around these values.
_HORIZON_S = 2000
_DISCOUNT_S = 1670
_SET_OUTS_PASSED_OVER, _LATEST_START_S = 2, 480
# Others step in for a unit that is called away, so its chance of being free counts as falling
# more slowly than it does, and not below a floor.
_FELT_CALL_RATE = 0.53
_FLOOR = 0.5
#: A unit that has cleared by some moment has been on its way for this part of the time until then.
CLEARED_FOR = 0.35
#: How busy a fleet is taken to be where nothing better is known.
USUAL_BUSY_FRACTION = 0.35

# Close enough to follow what a unit covers on its way. The near future is sampled more finely.
_EDGES_S = _HORIZON_S * np.linspace(0, 1, 8) ** 1.3
MOMENTS_S = (_EDGES_S[:-1] + _EDGES_S[1:]) / 2
_DISCOUNTS = -np.diff(np.exp(-_EDGES_S / _DISCOUNT_S))
# A unit that sets out leaves a hole at once; at full weight that would hold good moves back.
_DISCOUNTS[0] *= 0.75
#: How much each moment counts. They add up to 1.
WEIGHTS = (_DISCOUNTS / _DISCOUNTS.sum()).astype(np.float32)


def moments_at(pace: Pace) -> Floats:
    """Later where crews are slow: the first minutes after an order are not the plan's to change."""
    late_s = min(_SET_OUTS_PASSED_OVER * pace.set_out_s, _LATEST_START_S)
    return MOMENTS_S + late_s if late_s else MOMENTS_S


def calls_per_s(pace: Pace, on_duty: int, time: float, region: Region) -> float:
    if pace.gap is not None and pace.gap.cases >= 10:
        return region.call_rate_at(time) / max(pace.gap.value, 1)
    carrying_s = pace.carried.value * (pace.transporting.value + pace.at_hospital.value)
    return (
        USUAL_BUSY_FRACTION * on_duty / (pace.dispatched.value + pace.on_scene.value + carrying_s)
    )


@compiled
def chances_free(
    units: Participants,
    free: int,
    moments_s: Floats,
    stages: tuple[tuple[float, float, float], ...],
    calls_per_unit_s: float,
    time: float,
    speed: float,
) -> Floats:
    """[unit, moment] its chance of being free. Those beyond the first `free` are still busy.

    No chance is quite 1, so that a unit's part can be divided out of a product again.
    """
    chance = np.zeros((len(units), len(moments_s)))
    rate = _FELT_CALL_RATE * calls_per_unit_s / (1 - _FLOOR)
    stays_free = 0.995 * (_FLOOR + (1 - _FLOOR) * np.exp(-rate * moments_s))
    stays_clear = 0.995 * (_FLOOR + (1 - _FLOOR) * np.exp(-rate * CLEARED_FOR * moments_s))
    for number, unit in enumerate(units):
        on_duty_s = unit["end_time"] - time if unit["end_time"] > time else math.inf
        for moment, ahead_s in enumerate(moments_s):
            if ahead_s < on_duty_s:
                chance[number, moment] = (
                    stays_free[moment] if number < free else stays_clear[moment]
                )
        if number < free:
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
