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
    at_stake = missed.copy()
    weigh_in(forecast, at_stake, unit, current, LEAVES)
    added, matrix, serves = (
        np.zeros(len(among)),
        forecast.cover,
        forecast.serves[forecast.kind[unit]],
    )
    rows, columns = forecast.rows[unit], len(serves)
    for moment in range(len(missed)):
        line, chance = at_stake[moment], forecast.chance[unit, moment] / WHOLE
        for column in range(columns):
            line[column] *= serves[column]
        for site in range(len(among)):
            if among[site]:
                row, total = rows[site, moment], np.float32(0)
                for column in range(columns):
                    total += line[column] * np.float32(matrix[row, column])
                added[site] += chance * total
    return added
