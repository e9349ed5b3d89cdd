"""The moments at which the next half hour is judged, and who will be free at each."""

import math

import numpy as np

from relocd.arrays import Floats
from relocd.compiled import compiled
from relocd.fleet.pace import Pace
from relocd.policies.lookahead.participants import Participants
from relocd.region.region import Region

# Chosen by simulation on real and generated cities; results vary little around these values.
_HORIZON_S = 1800
_DISCOUNT_S = 1500
# Others step in for a unit that is called away, so its chance of being free counts as falling
# more slowly than it does, and not below a floor.
_FELT_CALL_RATE = 0.45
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


def calls_per_s(pace: Pace, on_duty: int, time: float, region: Region) -> float:
    if pace.gap is not None and pace.gap.cases >= 10:
        return region.call_rate_at(time) / max(pace.gap.value, 1)
    carrying_s = pace.carried.value * (pace.transporting.value + pace.at_hospital.value)
    return (
        USUAL_BUSY_FRACTION * on_duty / (pace.dispatched.value + pace.on_scene.value + carrying_s)
    )


@compiled
def chances_free(units: Participants, free: int, calls_per_unit_s: float) -> Floats:
    """[unit, moment] its chance of being free. Those beyond the first `free` are still busy.

    No chance is quite 1, so that a unit's part can be divided out of a product again.
    """
    chance = np.zeros((len(units), len(MOMENTS_S)))
    rate = _FELT_CALL_RATE * calls_per_unit_s / (1 - _FLOOR)
    for number, unit in enumerate(units):
        for moment, ahead_s in enumerate(MOMENTS_S):
            if ahead_s < unit["on_duty_s"]:
                free_for_s = ahead_s if number < free else ahead_s * CLEARED_FOR
                chance[number, moment] = 0.995 * (
                    _FLOOR + (1 - _FLOOR) * math.exp(-rate * free_for_s)
                )
        if number < free:
            continue
        # By a Weibull law of the stage's mean and spread. One that is long overdue may never end.
        mean_s, elapsed_s = unit["stage_s"], unit["elapsed_s"]
        spread = min(max(math.sqrt(unit["stage_variance"]) / mean_s, 0.1), 2)
        ends = unit["ends"] if elapsed_s <= mean_s * (1 + 5 * spread) else 0
        shape = spread**-1.086
        scale_s = mean_s / math.gamma(1 + 1 / shape)
        so_far = (max(elapsed_s, 0) / scale_s) ** shape
        for moment, ahead_s in enumerate(MOMENTS_S):
            by_then = (max(elapsed_s + ahead_s, 0) / scale_s) ** shape
            chance[number, moment] *= ends and ends * -math.expm1(so_far - by_then)
    return chance
