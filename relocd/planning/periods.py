"""The day cut into periods, each with its own demand, speed and units on duty."""

from dataclasses import dataclass, replace

import numpy as np

from relocd.arrays import Floats
from relocd.planning.inputs import ModelInputs
from relocd.region.week import HOURS


@dataclass(frozen=True, eq=False)
class Period:
    name: str
    #: The demand that arises in it. All periods together have the region's whole weight.
    weight: Floats
    #: Factors on the week's mean rate of calls, on road speeds, and on the fleet's size.
    rate: float
    speed: float
    on_duty: float


def periods_of(study: ModelInputs, count: int) -> list[Period]:
    """Equal parts of the day, each averaged over the week. If all are alike, one stands for all."""
    region = study.region
    calls = (
        region.week.calls / region.week.calls.mean() if region.week.calls.any() else np.ones(HOURS)
    )
    profiles = {
        name: weight * study.weight.sum() / weight.sum()
        for name, weight in region.demand.profiles.items()
    }
    shifts = [
        np.ones(HOURS) if unit.shift is None else unit.shift.reshape(HOURS, 60).mean(axis=1)
        for unit in study.ambulances
    ]
    on_duty = np.mean(shifts or [np.ones(HOURS)], axis=0)
    periods = []
    for part in np.array_split(np.arange(24), count):
        hours = np.flatnonzero(np.isin(np.arange(HOURS) % 24, part))
        weight = np.sum([calls[h] * profiles[region.week.demand[h]] for h in hours], axis=0) / HOURS
        means = (float(each[hours].mean()) for each in (calls, region.week.speed, on_duty))
        periods.append(Period(f"{part[0]:02}:00-{part[-1] + 1:02}:00", weight, *means))
    whole = replace(periods[0], name="00:00-24:00", weight=np.sum([p.weight for p in periods], 0))
    return [whole] if all(_alike(period, whole) for period in periods) else periods


def _alike(one: Period, other: Period) -> bool:
    return np.allclose(
        [one.rate, one.speed, one.on_duty], [other.rate, other.speed, other.on_duty]
    ) and np.allclose(one.weight / (one.weight.sum() or 1), other.weight / other.weight.sum())
