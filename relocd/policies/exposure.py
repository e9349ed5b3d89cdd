"""What is left exposed when one free unit is taken away, with each unit where it is now."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats
from relocd.fleet.state import Hotspot
from relocd.policies.needs import Conditions, conditions_at, demand_shares
from relocd.region.region import Region
from relocd.region.travel import UNREACHABLE_S

# The chance that another unit within reach is called away before it is needed.
_TAKEN = 0.45


class Hole(NamedTuple):
    """A share of all demand, and the site that is nearest to most of it."""

    share: float
    site: str | None


NO_HOLE = Hole(0, None)


class UnitCover(NamedTuple):
    #: [unit, demand point] whether it is within r1, and [demand point] of how many units.
    covers: Bools
    counts: Floats
    shares: Floats


class Exposure:
    """For units that drive, against the region's own r1."""

    def __init__(self, region: Region) -> None:
        self._region, self._nearest_site = region, region.site_to_demand_s.argmin(axis=0)
        self._table = np.asarray(region.travel.to_demand_s)
        self._shares = lru_cache(maxsize=16)(self._shares_under)

    def cover(self, nodes: Sequence[int], time: float, hotspots: tuple[Hotspot, ...]) -> UnitCover:
        region = self._region
        conditions = conditions_at(time, hotspots, region)
        radius_s = min(int(region.standards.r1_s * conditions.speed), UNREACHABLE_S - 1)
        covers = self._table[region.travel.anchor[list(nodes)]] <= radius_s
        return UnitCover(covers, covers.sum(axis=0, dtype=np.int16), self._shares(conditions))

    def hole(self, cover: UnitCover, unit: int) -> Hole:
        """The demand that only this unit reaches."""
        points = np.flatnonzero(cover.covers[unit] & (cover.counts == 1))
        by_site = np.bincount(self._nearest_site[points], cover.shares[points], 1)
        if not (share := round(float(by_site.sum()), 4)):
            return NO_HOLE
        return Hole(share, self._region.sites.ids[by_site.argmax()])

    def losses(self, cover: UnitCover) -> Floats:
        """[unit] the share of calls that would be late without it, since others get busy too."""
        others = np.maximum(cover.counts - 1, 0)
        return np.asarray(cover.covers @ (cover.shares * _TAKEN**others))

    def _shares_under(self, conditions: Conditions) -> Floats:
        return demand_shares(conditions, self._region)
