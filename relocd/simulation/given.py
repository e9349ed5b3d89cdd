"""The scenario that plays given calls again."""

import math
from collections.abc import Iterable
from datetime import datetime
from typing import Any

import numpy as np

from relocd.errors import InputError
from relocd.region.region import Region
from relocd.simulation.scenario import DAY_S, RecordedCall, Scenario, midnight


def call_at(
    region: Region, time: float, call: str, lat: float, lon: float, **known: Any
) -> RecordedCall:
    """A call at its nearest demand point. `known` are further fields of `RecordedCall`."""
    point = region.demand_finder.nearest(np.array([[lat, lon]]))[0].item()
    return RecordedCall(time, call, lat, lon, point, **known)


def scenario_of(region: Region, calls: Iterable[RecordedCall], **settings: Any) -> Scenario:
    """The whole local days that hold the calls. `settings` are further fields of `Scenario`."""
    ordered = tuple(sorted(calls, key=lambda call: call.time))
    if not ordered:
        raise InputError("there are no calls to simulate")
    start = midnight(datetime.fromtimestamp(ordered[0].time, region.zone).date(), region)
    days = math.floor((ordered[-1].time - start) / DAY_S) + 1
    return Scenario(days=days, start=start, calls=ordered, **settings)
