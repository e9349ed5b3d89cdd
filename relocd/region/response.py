"""The parts of a response from the call to the scene, and how each of them varies."""

import math
from itertools import pairwise
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from relocd.arrays import Floats

# Delays are combined at so many evenly spaced percentiles of each.
_STEPS = 40
#: What is left of a drive after so long goes at `far_speed`: long trips take the main roads.
FAR_S = 300


def with_far_speed(seconds: Floats, far_speed: float) -> Floats:
    """Drives that would take so long at an even speed."""
    return np.minimum(seconds, FAR_S) + np.maximum(seconds - FAR_S, 0) / far_speed


class Spread(Struct, frozen=True):
    """A time that varies: its `seconds` at some `percentiles`, and straight lines between them."""

    percentiles: tuple[Annotated[float, Meta(ge=0, le=100)], ...]
    seconds: tuple[Annotated[float, Meta(ge=0, le=86400)], ...]

    def __post_init__(self) -> None:
        if not self.seconds or len(self.seconds) != len(self.percentiles):
            raise ValueError("give as many `seconds` as `percentiles`, and at least one")
        if any(a >= b for a, b in pairwise(self.percentiles)):
            raise ValueError("`percentiles` must rise")
        if any(a > b for a, b in pairwise(self.seconds)):
            raise ValueError("`seconds` must not fall")

    @classmethod
    def constant(cls, seconds: float) -> "Spread":
        return cls((50,), (seconds,))

    def at(self, shares: Floats) -> Floats:
        """The times at shares from 0 to 1. Even random shares give random times."""
        return np.interp(100 * shares, self.percentiles, self.seconds)

    @property
    def median_s(self) -> float:
        return float(np.interp(50, self.percentiles, self.seconds))

    @property
    def mean_s(self) -> float:
        seconds = (self.seconds[0], *self.seconds, self.seconds[-1])
        return float(np.trapezoid(seconds, (0, *self.percentiles, 100))) / 100


class ResponseModel(Struct, frozen=True):
    """How calls of one priority are answered. Get one from `RegionConfig.response`."""

    #: From the call until a unit is dispatched, where one is free.
    handling: Spread
    #: From the dispatch until the unit is under way.
    turnout: Spread
    #: A factor on the emergency speed: below 1 for calls driven without lights.
    speed: float
    #: The standard deviation of a drive, as a share of its expected time.
    noise: float
    #: From the call to the scene.
    target_s: float
    #: A further factor on the speed after the first FAR_S of a drive.
    far_speed: float = 1

    @property
    def varies(self) -> bool:
        """Whether two calls at the same distance from a free unit can take different times."""
        delays = (self.handling.seconds, self.turnout.seconds)
        return self.noise > 0 or any(each[0] < each[-1] for each in delays)

    @property
    def reach_s(self) -> float:
        """The emergency time in the travel tables that a usual call's target leaves room for."""
        left_s = max(self.target_s - self.handling.median_s - self.turnout.median_s, 0)
        return self.emergency_s(left_s)

    def emergency_s(self, drive_s: float) -> float:
        """The time in the travel tables of a drive that is expected to take so long."""
        return (drive_s + max(drive_s - FAR_S, 0) * (self.far_speed - 1)) * self.speed

    def drive_s(self, emergency_s: float) -> float:
        """The expected drive over so many seconds of the travel tables."""
        seconds = emergency_s / self.speed
        return seconds if seconds <= FAR_S else FAR_S + (seconds - FAR_S) / self.far_speed

    def in_time(self, emergency_s: Floats) -> Floats:
        """The chance of meeting the target from so far away, by the travel tables.

        For a curve of some hundred points; look a large table up in that.
        """
        from scipy.special import ndtr

        shares = (np.arange(_STEPS) + 0.5) / _STEPS
        delays_s = np.add.outer(self.handling.at(shares), self.turnout.at(shares)).ravel()
        left_s = self.target_s - np.quantile(delays_s, shares)
        even_s = np.asarray(emergency_s, float)[..., None] / self.speed
        drive_s = with_far_speed(even_s, self.far_speed)
        if not self.noise:
            return np.asarray((drive_s <= left_s + 1e-3).mean(axis=-1))
        sigma = math.sqrt(math.log1p(self.noise**2))
        room = np.log(left_s.clip(1e-9) / drive_s.clip(1e-3, 1e9))
        return np.asarray(ndtr(room / sigma + sigma / 2).mean(axis=-1))
