"""The chance that a call meets its target, by the time in the travel tables to its unit."""

import numpy as np

from relocd.arrays import Floats
from relocd.planning.call_length import priority_shares
from relocd.region.region import Region

_CURVE_POINTS = 400


class InTimeChance:
    """A step at r1 in a plain region. Priorities and fitted spreads make it a curve."""

    def __init__(self, region: Region) -> None:
        self.shares = priority_shares(region)
        self._steps: dict[int | None, float] = {}
        self._curves: dict[int | None, tuple[Floats, Floats]] = {}
        for priority in self.shares:
            response = region.config.response(priority)
            if response.varies:
                seconds = np.linspace(0, response.emergency_s(3 * response.target_s), _CURVE_POINTS)
                self._curves[priority] = seconds, response.in_time(seconds)
            else:
                self._steps[priority] = response.reach_s + 1e-3

    def of_priority(self, priority: int | None, seconds: Floats) -> Floats:
        if priority in self._steps:
            return (seconds <= self._steps[priority]).astype(np.float32)
        return np.interp(seconds, *self._curves[priority], right=0)

    def in_time(self, seconds: Floats) -> Floats:
        """Of a call of any priority."""
        chances = (share * self.of_priority(each, seconds) for each, share in self.shares.items())
        return np.asarray(sum(chances))
