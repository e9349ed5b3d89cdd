"""The moments at which the next half hour is judged, and who will be free at each."""

import math

import numpy as np

from relocd.arrays import Floats
from relocd.fleet.pace import Mean, Pace
from relocd.fleet.state import Unit
from relocd.region.region import Region

# Chosen by simulation on real and generated cities; results vary little around these values.
_HORIZON_S = 1800
_DISCOUNT_S = 1500
# Others step in for a unit that is called away, so its chance of being free counts as falling
# more slowly than it does, and not below a floor.
_FELT_CALL_RATE = 0.45
_FLOOR = 0.5
#: How busy a fleet is taken to be where nothing better is known.
USUAL_BUSY_FRACTION = 0.35

# Close enough to follow what a unit covers on its way. The near future is sampled more finely.
_EDGES_S = _HORIZON_S * np.linspace(0, 1, 13) ** 1.3
MOMENTS_S = (_EDGES_S[:-1] + _EDGES_S[1:]) / 2
_DISCOUNTS = -np.diff(np.exp(-_EDGES_S / _DISCOUNT_S))
# A unit that sets out leaves a hole at once; at full weight that would hold good moves back.
_DISCOUNTS[0] *= 0.5
#: How much each moment counts. They add up to 1.
WEIGHTS = (_DISCOUNTS / _DISCOUNTS.sum()).astype(np.float32)


def calls_per_s(pace: Pace, on_duty: int, time: float, region: Region) -> float:
    if pace.gap is not None and pace.gap.cases >= 10:
        return region.call_rate_at(time) / max(pace.gap.value, 1)
    carrying_s = pace.carried.value * (pace.transporting.value + pace.at_hospital.value)
    return (
        USUAL_BUSY_FRACTION * on_duty / (pace.dispatched.value + pace.on_scene.value + carrying_s)
    )


def still_free(calls_per_unit_s: float, after_s: Floats) -> Floats:
    """Never quite 1, so that a unit's part can be divided out of a product again."""
    fading = np.exp(-_FELT_CALL_RATE * calls_per_unit_s / (1 - _FLOOR) * after_s)
    return np.asarray(0.995 * (_FLOOR + (1 - _FLOOR) * fading))


def clearing(unit: Unit, pace: Pace, time: float, region: Region) -> tuple[int, list[float]] | None:
    """Where a busy unit would clear, and its chance of having done so by each moment."""
    if unit.node is None:
        return None
    if unit.status == "at_hospital":
        return unit.node, _ended(pace.at_hospital, time - unit.since, 1)
    if unit.status == "on_scene":
        return unit.node, _ended(pace.on_scene, time - unit.since, 1 - pace.carried.value)
    if unit.status == "transporting" and len(region.hospitals):
        drives_s = region.travel.to_hospital_s[:, unit.node]
        hospital = region.hospitals.index.get(unit.hospital or "", int(drives_s.argmin()))
        left_s = unit.placed_time + float(drives_s[hospital]) / region.speed_at(time) - time
        node = int(region.travel.hospital_node[hospital])
        return node, _ended(pace.at_hospital, -max(left_s, 0), 1)
    return None


def _ended(stage: Mean, elapsed_s: float, share: float) -> list[float]:
    """By a Weibull law of the stage's mean and spread. One that is long overdue may never end."""
    spread = min(max(math.sqrt(stage.variance) / stage.value, 0.1), 2)
    if elapsed_s > stage.value * (1 + 5 * spread):
        share = 0
    shape = spread**-1.086
    scale_s = stage.value / math.gamma(1 + 1 / shape)
    so_far = (max(elapsed_s, 0) / scale_s) ** shape
    return [
        share * -math.expm1(so_far - (max(elapsed_s + ahead_s, 0) / scale_s) ** shape)
        for ahead_s in MOMENTS_S.tolist()
    ]
