"""What a plan is worth once the calls, clears and moves that will follow it are allowed for.

The forecast holds every post fixed for half an hour, and so overrates cover that later plans would
get anyway. Here a hole counts for less if it is easy to fill, and units count for more if they are
near to the calls that nobody covers, apart from each other, and about equally busy.
"""

import math
from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled, vectorised
from relocd.policies.lookahead.cells import WHOLE
from relocd.policies.lookahead.cover import CoverMatrix
from relocd.policies.lookahead.forecast import Forecast
from relocd.policies.lookahead.horizon import WEIGHTS
from relocd.policies.lookahead.remoteness import FURTHEST
from relocd.region.region import Region

# The weights are fitted; docs/policies.md has the method. The second of a pair is times `plenty`.
# By moment, for the share of calls that are missed within r1, and within r2.
_R1 = (0.035, 0.095, 0.052, 0.052, 0.19, 0.03, 0.03), (0.0, 0.0, 0.0, 0.0, 0.06, 0.0, 0.0)
_R2 = (0.0, 0.0, 0.0, 0.0, 0.165, 0.165, 0.165), (0.055,) * 7
#: The moment at which holes are looked at, some 20 minutes ahead, and an earlier one.
LATER, SOONER = 4, 2
# For the best hole that could be filled: by the next unit to clear at a hospital, by each unit
# that is about to clear, and by a move.
_FROM_A_HOSPITAL, _BY_A_CLEARING_UNIT, _BY_A_MOVE = 0.087, 0.063, 0.166
# For each r1 of the mean drive to a call, at each of the two moments.
_DRIVE = 0.046, 0.045
# For the squares of the units' shares of the calls.
_UNEVEN_CALLS = 0.028, 0.036
# For two units at one place: both posted there, or one posted and one about to clear.
_TWO_POSTS, _POST_AND_CLEARING = 0.039, 0.048
# The worth of filling a hole falls by e with so long a trip.
_FADES_S = 1000


class Ground(NamedTuple):
    """What an outlook needs of the region."""

    #: [kind, site] its row of the cover table. So many columns are for r1.
    site_rows: Ints
    r1_columns: int
    r1_s: float
    #: [row, cell] WHOLE at no distance, and 0 at FURTHEST.
    nearness: Ints
    #: [hospital] its share of the patients, and [hospital, site] what a trip leaves of a hole.
    hospital_shares: Floats
    from_hospital: Floats
    #: [site, site] the same between sites, and how far two are one place.
    from_site: Floats
    overlap: Floats


class Outlook(NamedTuple):
    """What it needs of the situation."""

    on_duty: int
    #: Above 0 where more units are free than usual, and below where fewer are.
    plenty: float
    #: [site]
    is_open: Bools
    #: [clearing unit, site] what its trip leaves of a hole, times its chance of having cleared.
    from_clearing: Floats
    #: [site] how many units are about to clear there or close by.
    clearing_near: Floats


def ground_of(region: Region, cover: CoverMatrix, site_rows: Ints) -> Ground:
    travel, r1_s = region.travel, float(region.standards.r1_s)
    between_s = travel.to_site_s[:, travel.site_node].T
    shares = np.zeros(len(travel.hospital_node))
    if len(shares):
        nearest = travel.to_hospital_s[:, travel.demand_node].argmin(axis=0)
        np.add.at(shares, nearest, region.demand.summed_shares)
    overlap = np.exp(-between_s / r1_s)
    return Ground(
        site_rows,
        cover.r1_columns,
        r1_s,
        cover.nearness(FURTHEST * r1_s),
        shares / (shares.sum() or 1),
        _table(np.exp(-travel.to_site_s[:, travel.hospital_node].T / _FADES_S)),
        _table(np.exp(-between_s / _FADES_S)),
        _table((overlap + overlap.T) / 2),
    )


def _table(values: Floats) -> Floats:
    return np.ascontiguousarray(values, np.float32)


@compiled
def clearing_tables(trip_s: Floats, chance: Floats, r1_s: float) -> tuple[Floats, Floats]:
    """`from_clearing` and `clearing_near`, from the clearing units' trips and chances."""
    from_clearing, near = np.zeros(trip_s.shape, np.float32), np.zeros(trip_s.shape[1])
    for unit in range(len(trip_s)):
        for site in range(trip_s.shape[1] if chance[unit, -1] else 0):
            from_clearing[unit, site] = chance[unit, -1] * math.exp(-trip_s[unit, site] / _FADES_S)
            near[site] += chance[unit, -1] * math.exp(-trip_s[unit, site] / r1_s)
    return from_clearing, near


@vectorised
def prospects(
    forecast: Forecast, ground: Ground, outlook: Outlook, missed: Floats, sites: Ints
) -> float:
    """In shares of the calls, before prices. `missed` is the forecast's, for these sites."""
    total, plenty, r1_columns = 0.0, outlook.plenty, ground.r1_columns
    for moment in range(len(missed)):
        within_r1 = within_r2 = np.float32(0)
        for column in range(r1_columns):
            within_r1 += missed[moment, column]
        for column in range(r1_columns, missed.shape[1]):
            within_r2 += missed[moment, column]
        lost = within_r1 * (_R1[0][moment] + plenty * _R1[1][moment])
        lost += within_r2 * (_R2[0][moment] + plenty * _R2[1][moment])
        total -= lost / WEIGHTS[moment]
    from_hospital, by_clearing, by_move = easy_holes(forecast, ground, outlook, missed, sites)
    total += from_hospital * _FROM_A_HOSPITAL + by_clearing * _BY_A_CLEARING_UNIT
    total += by_move * _BY_A_MOVE
    for moment in (SOONER, LATER):
        total -= mean_drive(forecast, ground, moment, sites) * (_DRIVE[0] + plenty * _DRIVE[1])
    crowding = 0.0
    for unit in range(len(forecast.start)):
        crowding += _POST_AND_CLEARING * outlook.clearing_near[sites[unit]]
        for other in range(unit):
            crowding += _TWO_POSTS * ground.overlap[sites[unit], sites[other]]
    uneven = squared_shares(forecast, ground, sites) * outlook.on_duty / 2
    total -= uneven * (_UNEVEN_CALLS[0] + plenty * _UNEVEN_CALLS[1])
    return total - crowding / outlook.on_duty


@vectorised
def easy_holes(
    forecast: Forecast, ground: Ground, outlook: Outlook, missed: Floats, sites: Ints
) -> tuple[float, float, float]:
    """The shares of the calls that could be won from a hospital, by clearing units, by a move."""
    cover, columns, one = forecast.cover, ground.r1_columns, np.float32(1)
    holes, scale = np.zeros(len(outlook.is_open), np.float32), 1 / (WHOLE * WEIGHTS[LATER])
    for site in range(len(holes)):
        row, hole = ground.site_rows[0, site], np.float32(0)
        for column in range(columns):
            hole += missed[LATER, column] * np.float32(cover[row, column])
        holes[site] = hole * outlook.is_open[site]
    from_hospital = by_clearing = by_move = 0.0
    for hospital, share in enumerate(ground.hospital_shares):
        from_hospital += share * _best(holes, ground.from_hospital, hospital, np.float32(0))
    for unit in range(len(outlook.from_clearing)):
        by_clearing += _best(holes, outlook.from_clearing, unit, np.float32(0))
    for unit in range(len(forecast.start)):
        kind, chance = forecast.kind[unit], np.float32(forecast.chance[unit, LATER] / WHOLE)
        row, own = ground.site_rows[kind, sites[unit]], np.float32(0)
        for column in range(columns):
            reached = forecast.serves[kind, column] * np.float32(cover[row, column])
            own += missed[LATER, column] * reached / (one - chance * reached)
        if chance:
            by_move = max(by_move, _best(holes, ground.from_site, sites[unit], own))
    return from_hospital * scale, by_clearing * scale, by_move * scale


@vectorised
def _best(holes: Floats, left: Floats, origin: int, given_up: np.float32) -> float:
    best = np.float32(0)
    for site in range(len(holes)):
        best = max(best, (holes[site] - given_up) * left[origin, site])
    return float(best)


@vectorised
def mean_drive(forecast: Forecast, ground: Ground, moment: int, sites: Ints) -> float:
    """From the nearest of the free units to a call, in r1."""
    cells = ground.nearness.shape[1]
    nearest, drive = np.zeros(cells, np.uint8), np.float32(0)
    for unit in range(len(forecast.start)):
        row = forecast.rows[unit, sites[unit], moment]
        for cell in range(cells if forecast.chance[unit, moment] else 0):
            nearest[cell] = max(nearest[cell], ground.nearness[row, cell])
    for first in range(0, ground.r1_columns, cells):
        demand = forecast.demand[moment, first : first + cells]
        for cell in range(cells):
            drive += demand[cell] * (np.float32(WHOLE) - np.float32(nearest[cell]))
    return float(drive * FURTHEST / (WHOLE * WEIGHTS[moment]))


@vectorised
def squared_shares(forecast: Forecast, ground: Ground, sites: Ints) -> float:
    """The sum over the free units, if the posts within reach of a call share it."""
    cover, columns, total = forecast.cover, ground.r1_columns, 0.0
    each = np.full(columns, np.float32(0.01 * WHOLE))
    for unit in range(len(forecast.start)):
        row = ground.site_rows[forecast.kind[unit], sites[unit]]
        for column in range(columns):
            each[column] += np.float32(cover[row, column])
    for column in range(columns):
        each[column] = forecast.demand[LATER, column] / each[column]
    for unit in range(len(forecast.start)):
        row, share = ground.site_rows[forecast.kind[unit], sites[unit]], np.float32(0)
        for column in range(columns):
            share += each[column] * np.float32(cover[row, column])
        total += (share / WEIGHTS[LATER]) ** 2
    return total
