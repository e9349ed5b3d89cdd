"""The model of `lookahead`: the share of calls that will find a free unit within reach.

    expected cover = Σ_k w_k Σ_c d_kc (1 − Π_u (1 − p_uk · cover(x_uk, c)))

over moments k, columns c and units u, where x_uk is the place that the unit's route has brought
it to, and p_uk its chance of being free. Busy units that are about to clear are among the units:
they are given the sites that they would get, so no crew is moved to a hole that they will fill.
"""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import vectorised
from relocd.policies.lookahead.cells import WHOLE

#: The site of a unit that is left out of the forecast.
NOWHERE = -1
#: For `weigh_in`. Given a plain True and False, numba would compile it once for each.
LEAVES, JOINS = np.bool_(True), np.bool_(False)


class Forecast(NamedTuple):
    """The free units come first, and then the clearing ones."""

    #: [row, column], [kind, column], and [moment, column] w × d.
    cover: Ints
    serves: Floats
    demand: Floats
    #: [unit], [unit, moment] p, and [unit, site, moment] the row of x, known where allowed.
    kind: Ints
    chance: Floats
    rows: Ints
    #: [unit, site] whether the unit may be sent there, and at what price, in expected cover.
    allowed: Bools
    price: Floats
    #: [free unit] its site before the plan, and whether a change is a move.
    start: Ints
    counted: Bools
    #: [site]
    room: Ints
    district: Ints
    #: [district]
    least: Ints
    max_moves: int


@vectorised
def weigh_in(forecast: Forecast, missed: Floats, unit: int, site: int, leaves: np.bool_) -> None:
    """Multiply a unit's chance of not reaching each column into `missed`, or divide it out."""
    if site == NOWHERE:
        return
    serves, one = forecast.serves[forecast.kind[unit]], np.float32(1)
    for moment in range(len(missed)):
        cover, line = forecast.cover[forecast.rows[unit, site, moment]], missed[moment]
        chance = np.float32(forecast.chance[unit, moment] / WHOLE)
        if leaves:
            for column in range(len(line)):
                line[column] /= one - chance * serves[column] * np.float32(cover[column])
        else:
            for column in range(len(line)):
                line[column] *= one - chance * serves[column] * np.float32(cover[column])


@vectorised
def missed_demand(forecast: Forecast, sites: Ints) -> Floats:
    """[moment, column] the weighted demand that no unit is expected to reach."""
    missed = forecast.demand.copy()
    for unit in range(len(sites)):
        weigh_in(forecast, missed, unit, sites[unit], JOINS)
    return missed


@vectorised
def added_cover(
    forecast: Forecast, missed: Floats, unit: int, current: int, among: Bools
) -> Floats:
    """[site] the expected cover that the unit adds on its way there, for the sites asked."""
    matrix, rows, serves, chances = forecast.cover, forecast.rows, forecast.serves, forecast.chance
    kind, columns, one = forecast.kind[unit], matrix.shape[1], np.float32(1)
    added, at_stake = np.zeros(len(among)), np.empty(columns, np.float32)
    sites, count = np.zeros(len(among) + 3, np.uint32), 0
    for site in range(len(among)):
        sites[count], count = site, count + among[site]
    for spare in range(count, count + 3):
        sites[spare] = sites[0]
    for moment in range(len(missed)):
        chance = np.float32(chances[unit, moment] / WHOLE)
        if not chance:
            continue
        own = 0 if current == NOWHERE else rows[unit, current, moment]
        own_chance = np.float32(0) if current == NOWHERE else chance
        for column in range(columns):
            left = one - own_chance * np.float32(matrix[own, column])
            at_stake[column] = missed[moment, column] * serves[kind, column] / left
        # Four sites at a time, so that their sums overlap and share the reads of `at_stake`.
        for first in range(0, count, 4):
            a, b = rows[unit, sites[first], moment], rows[unit, sites[first + 1], moment]
            c, d = rows[unit, sites[first + 2], moment], rows[unit, sites[first + 3], moment]
            at_a = at_b = at_c = at_d = np.float32(0)
            for column in range(columns):
                at_a += at_stake[column] * np.float32(matrix[a, column])
                at_b += at_stake[column] * np.float32(matrix[b, column])
                at_c += at_stake[column] * np.float32(matrix[c, column])
                at_d += at_stake[column] * np.float32(matrix[d, column])
            added[sites[first]] += chance * at_a
            added[sites[first + 1]] += chance * at_b * (first + 1 < count)
            added[sites[first + 2]] += chance * at_c * (first + 2 < count)
            added[sites[first + 3]] += chance * at_d * (first + 3 < count)
    return added
