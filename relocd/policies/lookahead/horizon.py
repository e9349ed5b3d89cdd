"""The moments at which the next half hour is judged, and who will be free at each."""

import math
from typing import NamedTuple

import numpy as np

from relocd.arrays import Floats
from relocd.compiled import compiled
from relocd.fleet.pace import Pace
from relocd.fleet.state import Unit
from relocd.region.region import Region

# Chosen by simulation on real and generated cities; results vary little around these values.
_HORIZON_S = 1800
_DISCOUNT_S = 1500
# Others step in for a unit that is called away, so its chance of being free counts as falling
# more slowly than it does, and not below a floor.
_FELT_CALL_RATE = 0.45
_FLOOR = 0.5
# A unit that has cleared by some moment has been on its way for this part of the time until then.
_CLEARED_FOR = 0.35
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


class Stage(NamedTuple):
    """The last stage of a busy unit's call, and the node at which it would clear."""

    node: int
    mean_s: float
    variance: float
    #: Negative while it has yet to begin.
    elapsed_s: float
    #: The chance that the call ends with it.
    share: float


def last_stage(unit: Unit, pace: Pace, time: float, region: Region) -> Stage | None:
    """None for a unit that is not about to clear."""
    node, status = unit.node, unit.status
    if node is None:
        return None
    if status == "on_scene":
        law = pace.on_scene
        return Stage(node, law.value, law.variance, time - unit.since, 1 - pace.carried.value)
    law = pace.at_hospital
    if status == "at_hospital":
        return Stage(node, law.value, law.variance, time - unit.since, 1)
    if status == "transporting" and len(region.hospitals):
        travel, hospital = region.travel, region.hospitals.index.get(unit.hospital or "")
        if hospital is None:
            hospital = int(travel.to_hospital_s[:, node].argmin())
        drive_s = travel.to_hospital_s.item(hospital, node) / region.speed_at(time)
        left_s = max(unit.placed_time + drive_s - time, 0)
        return Stage(travel.hospital_node.item(hospital), law.value, law.variance, -left_s, 1)
    return None


@compiled
def chances_cleared(stages: Floats) -> Floats:
    """[stage, moment] by a Weibull law of the stage's mean and spread."""
    chances = np.zeros((len(stages), len(MOMENTS_S)))
    for number in range(len(stages)):
        _, mean_s, variance, elapsed_s, share = stages[number]
        spread = min(max(math.sqrt(variance) / mean_s, 0.1), 2)
        # One that is long overdue may never end.
        if elapsed_s > mean_s * (1 + 5 * spread):
            continue
        shape = spread**-1.086
        scale_s = mean_s / math.gamma(1 + 1 / shape)
        so_far = (max(elapsed_s, 0) / scale_s) ** shape
        for moment, ahead_s in enumerate(MOMENTS_S):
            by_then = (max(elapsed_s + ahead_s, 0) / scale_s) ** shape
            chances[number, moment] = share * -math.expm1(so_far - by_then)
    return chances


@compiled
def chances_free(
    calls_per_unit_s: float, cleared: Floats, trust: Floats, on_duty_for_s: Floats
) -> tuple[Floats, Floats]:
    """[unit, moment] its chance of being free, and for how long it has then been on its way.

    The units of `cleared` come last. No chance is quite 1, so that it can be divided out again.
    """
    chance, free = np.zeros((len(trust), len(MOMENTS_S))), len(trust) - len(cleared)
    after_s, rate = np.empty_like(chance), _FELT_CALL_RATE * calls_per_unit_s / (1 - _FLOOR)
    for unit in range(len(trust)):
        for moment, ahead_s in enumerate(MOMENTS_S):
            after_s[unit, moment] = ahead_s if unit < free else ahead_s * _CLEARED_FOR
            if ahead_s < on_duty_for_s[unit]:
                still_free = _FLOOR + (1 - _FLOOR) * math.exp(-rate * after_s[unit, moment])
                is_clear = 1.0 if unit < free else cleared[unit - free, moment]
                chance[unit, moment] = 0.995 * still_free * is_clear * trust[unit]
    return chance, after_s
