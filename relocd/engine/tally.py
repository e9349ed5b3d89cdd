"""How many units reach each demand point. From one event to the next, few of them have moved."""

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import vectorised
from relocd.region.travel import UNREACHABLE_S


class Tally:
    """It counts only what has changed since it was last asked.

    `site_ranges` is [slot, demand point]: 2 where a unit is near, and 1 within the far radius.
    """

    def __init__(self, site_ranges: Ints, to_demand_s: Ints, near_s: float, far_s: float) -> None:
        self._site_ranges, self._to_demand_s = site_ranges, to_demand_s
        self._near_s, self._far_s = (min(int(each), UNREACHABLE_S - 1) for each in (near_s, far_s))
        #: In order: the slots, and the anchors numbered on from them.
        self._places = np.empty(0, np.int64)
        self._counts = np.zeros((2, site_ranges.shape[1]), np.int16)
        self._near, self._far = self._counts

    def of(self, slots: tuple[int, ...], anchors: list[int]) -> tuple[Ints, Ints]:
        """[demand point] the units within each radius, until the next call. `slots` ascend."""
        first, ranges = len(self._site_ranges), self._site_ranges
        new = np.array([*slots, *sorted([first + anchor for anchor in anchors])], np.int64)
        _recount(
            ranges, self._to_demand_s, self._near_s, self._far_s, self._places, new, self._counts
        )
        self._places = new
        return self._near, self._far


@vectorised
def _recount(
    ranges: Ints, to_demand_s: Ints, near_s: int, far_s: int, old: Ints, new: Ints, counts: Ints
) -> None:
    near, far, gone, come = counts[0], counts[1], 0, 0
    while gone < len(old) or come < len(new):
        if gone < len(old) and come < len(new) and old[gone] == new[come]:
            gone, come = gone + 1, come + 1
            continue
        leaves = come == len(new) or (gone < len(old) and old[gone] < new[come])
        place, step = old[gone] if leaves else new[come], np.int16(1 - 2 * leaves)
        gone, come = gone + leaves, come + (not leaves)
        if place < len(ranges):
            row = ranges[place]
            for point in range(len(row)):
                near[point] += step * (row[point] > 1)
                far[point] += step * (row[point] > 0)
        else:
            seconds = to_demand_s[place - len(ranges)]
            for point in range(len(seconds)):
                near[point] += step * (seconds[point] <= np.uint16(near_s))
                far[point] += step * (seconds[point] <= np.uint16(far_s))


@vectorised
def shares_covered(near: Ints, far: Ints, shares: Floats) -> tuple[float, float, float]:
    """Those with one unit near, with two, and with one within the far radius."""
    once, twice, r2 = 0.0, 0.0, 0.0
    for point in range(len(shares)):
        once += shares[point] * (near[point] > 0)
        twice += shares[point] * (near[point] > 1)
        r2 += shares[point] * (far[point] > 0)
    return once, twice, r2
