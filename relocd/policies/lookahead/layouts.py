"""What a post costs by not being part of the best layouts of the fleet.

The forecast takes the other posts as given. But units come and go, and the newcomers settle round
those that stay. So a site that fits only today's gaps spoils the layouts of the next hour.
"""

import numpy as np

from relocd.arrays import Floats
from relocd.policies.lookahead.cells import WHOLE
from relocd.policies.lookahead.cover import CoverMatrix
from relocd.policies.needs import Kinds
from relocd.region.region import Region

# The layouts are those for these shares of the fleet being free, each unit by this chance.
_SHARES_FREE, _CHANCE_FREE = np.linspace(0.35, 0.7, 6), 0.7
_MOST_PASSES = 4
# Sums differ in their last digits from one processor to another, and must not break ties.
_DIGITS = 10


def misfits(region: Region, cover: CoverMatrix) -> Floats:
    """[kind, site] the `misfit` of the sites that take any unit, for the kinds that drive."""
    travel, kinds, columns = region.travel, Kinds(region).types, cover.r1_columns
    ordinary = np.array([not types for types in region.sites.types])
    lost = np.zeros(len(ordinary))
    if ordinary.any():
        reached = cover.matrix(1.0)[travel.anchor[travel.site_node[ordinary]], :columns] / WHOLE
        lost[ordinary] = misfit(reached, cover.usual_shares[:columns], _usually_on_duty(region))
        lost[~ordinary] = lost[ordinary].mean()
    return np.outer([not kind.flight_kmh for kind in kinds], lost)


def _usually_on_duty(region: Region) -> float:
    """Without a roster, a unit for each site is the best guess."""
    units = region.roster.values()
    on_duty = sum(1 if unit.shift is None else float(unit.shift.mean()) for unit in units)
    return on_duty or len(region.sites)


def misfit(cover: Floats, demand: Floats, on_duty: float) -> Floats:
    """[site] the cover that a good layout loses if it must use that site, in one unit's shares.

    `cover` is [site, column], the part of each column's `demand` that the site reaches.
    """
    reached, lost = _CHANCE_FREE * cover, []
    for count in np.maximum(_SHARES_FREE * on_duty, 1).round().astype(int).tolist():
        without_each = _missed_without_each(reached, demand, count)
        missed = (without_each.sum(axis=1)[:, None] - without_each @ reached.T).min(axis=0)
        lost.append(missed - missed.min())
    return np.asarray((np.mean(lost, axis=0) * on_duty).round(_DIGITS - 4))


def _missed_without_each(reached: Floats, demand: Floats, count: int) -> Floats:
    """[unit, column] what a good layout of so many units would miss without that one."""
    missed, sites = demand.astype(float), [-1] * count
    for _ in range(_MOST_PASSES):
        before = sites.copy()
        for unit, site in enumerate(before):
            if site >= 0:
                missed /= 1 - reached[site]
            sites[unit] = int((reached @ missed).round(_DIGITS).argmax())
            missed *= 1 - reached[sites[unit]]
        if sites == before:
            break
    return np.asarray(missed / (1 - reached[sites]))
