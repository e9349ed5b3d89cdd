"""Kicks out of a hollow: some moves are taken back, and a unit is forced to a promising site."""

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.model import DdsmModel
from relocd.policies.ddsm.walk import (
    MOVES,
    STEP,
    Steps,
    Walk,
    Weights,
    allowed_steps,
    best_step,
    draw,
    go,
)

_UNREACHED, _ONE_MOVE = 1 << 60, 1 << 40


@compiled
def kick(model: DdsmModel, walk: Walk, weights: Weights) -> None:
    counters = walk.counters
    relays = min((draw(counters, 5) + 1) // 2, max(model.max_moves - 1, 0))
    kept = draw(counters, max(min(model.max_moves - relays, counters[MOVES] + 1), 1))
    _take_back(model, walk, counters[MOVES] - kept)
    target = _promising_site(model, walk, weights)
    if walk.load[target] >= model.room[target]:
        return
    if relays and draw(counters, 2):
        _best_chain(model, walk, weights, target)
        return
    for _ in range(relays):
        # Any unit will do, however dear its leaving, for another takes its place.
        runners, count = np.empty(len(walk.sites), np.int64), 0
        for unit, site in enumerate(walk.sites):
            may_move = counters[MOVES] + _is_unmoved(model, unit, site) <= model.max_moves
            if may_move and site != target and model.allowed[unit, target]:
                runners[count] = unit
                count += 1
        if not count or walk.load[target] >= model.room[target]:
            return
        runner = int(runners[draw(counters, count)])
        left = walk.sites[runner]
        go(model, walk, runner, target)
        walk.tabu_until[runner] = counters[STEP] + 3
        target = left
    unit, site, _ = best_step(model, walk, weights, allowed_steps(model, target, target + 1))
    if unit >= 0:
        go(model, walk, unit, site)
        walk.tabu_until[unit] = counters[STEP] + draw(counters, 3)


@compiled
def _take_back(model: DdsmModel, walk: Walk, moves: int) -> None:
    """So many, drawn by lot, to make room under the cap."""
    movers = np.empty(len(walk.sites), np.int64)
    for _ in range(moves):
        count = 0
        for unit, home in enumerate(model.start):
            has_moved = model.counted[unit] and walk.sites[unit] != home
            if has_moved and walk.load[home] < model.room[home]:
                movers[count] = unit
                count += 1
        if count:
            unit = int(movers[draw(walk.counters, count)])
            go(model, walk, unit, model.start[unit])


@compiled
def _promising_site(model: DdsmModel, walk: Walk, weights: Weights) -> int:
    """Of a few sites drawn by lot, the one where another unit would add most."""
    site_count, target, appeal, counters = len(model.room), 0, -1, walk.counters
    alpha_weight = weights[1] * (walk.near.totals[0] < model.required)
    for _ in range(1 + draw(counters, site_count // 3 + 1)):
        site = draw(counters, site_count)
        slot = model.first_slot[draw(counters, len(walk.sites))] + site
        offer = walk.far.bare[slot] * weights[0] + walk.near.bare[slot] * alpha_weight
        if offer + walk.near.single[slot] > appeal:
            target, appeal = site, offer + walk.near.single[slot]
    return target


@compiled
def _best_chain(model: DdsmModel, walk: Walk, weights: Weights, target: int) -> None:
    """The unit that is best spared moves up, and so does each that it relieves, to the target.

    For the cover that is as if it went there itself, which its limit on a trip may forbid.
    """
    units = len(walk.sites)
    price, relieves = _chains(model, walk, target)
    first, penalties = np.zeros(units + 1, np.int64), np.empty(units, np.int64)
    for unit, site in enumerate(walk.sites):
        first[unit + 1] = first[unit] + (price[unit] < _UNREACHED and relieves[unit] >= 0)
        added = (price[unit] + _ONE_MOVE // 2) % _ONE_MOVE - _ONE_MOVE // 2
        penalties[first[unit]] = model.penalty[unit, site] + added
    steps = Steps(first, np.full(units, target, np.int32), penalties, False)
    chain, length = np.empty(units, np.int64), 0
    unit = best_step(model, walk, weights, steps)[0]
    while unit >= 0:
        chain[length], unit = unit, relieves[unit]
        length += 1
    for link in range(length - 1, -1, -1):  # from the front, so that each finds room
        unit = int(chain[link])
        left = walk.sites[unit]
        go(model, walk, unit, target)
        walk.tabu_until[unit] = walk.counters[STEP] + 2
        target = left


@compiled
def _chains(model: DdsmModel, walk: Walk, target: int) -> tuple[Ints, Ints]:
    """[unit] the price of its chain to the target, in moves and then penalties, and its next link.

    By Dijkstra's method, backwards from the target and within the cap.
    """
    sites, allowed, penalty, kind = walk.sites, model.allowed, model.penalty, model.first_slot
    limit = (model.max_moves - walk.counters[MOVES]) * _ONE_MOVE + _ONE_MOVE // 2
    price, relieves = np.full(len(sites), _UNREACHED), np.full(len(sites), -1)
    moves = np.empty(len(sites), np.int64)
    for unit, site in enumerate(sites):
        moves[unit] = _ONE_MOVE * _is_unmoved(model, unit, site) - penalty[unit, site]
    is_open, ahead, vacant, so_far = sites != target, -1, target, 0
    while so_far + _ONE_MOVE < limit:
        nearest = -1
        for unit in range(len(sites)):
            if not is_open[unit]:
                continue
            is_fit = ahead < 0 or kind[unit] == kind[ahead]
            if is_fit and allowed[unit, vacant] and sites[unit] != vacant:
                offer = so_far + moves[unit] + penalty[unit, vacant]
                if offer < price[unit]:
                    price[unit], relieves[unit] = offer, ahead
            if nearest < 0 or price[unit] < price[nearest]:
                nearest = unit
        if nearest < 0:
            break
        is_open[nearest] = False
        ahead, vacant, so_far = nearest, sites[nearest], price[nearest]
    return price, relieves


@compiled
def _is_unmoved(model: DdsmModel, unit: int, site: int) -> bool:
    """Whether its going elsewhere would count against the cap."""
    return bool(model.counted[unit] and site == model.start[unit])
