"""DDSM solved by tabu search, bounded by steps so that its answer never depends on timing.

A step sends one unit to another site. The walk goes downhill on a weighted sum of the goals and
is kicked out of each hollow, with new weights, so it can cross plans that break a standard.
Every neighbour that it weighs is also compared with the best so far in the model's strict order.
"""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.cover_counts import CoverCounts, cover_counts_of, shift
from relocd.policies.ddsm.model import SCALE, DdsmModel
from relocd.policies.districts import missing_units, shortfall_change

_STEPS_PER_UNIT = 8
_LEAST_STEPS, _MOST_STEPS = 120, 300
_LEAST_NEIGHBOURS, _MOST_TINY_STEPS = 16_000, 800
# One unit missing from a district outweighs all demand.
_MISSING_UNIT = 2 * SCALE
_ANY_SITE = -1
_STEP, _MOVES, _PAID = range(3)


class Walk(NamedTuple):
    """Where the search stands, and the best that it has seen."""

    sites: Ints
    near: CoverCounts
    far: CoverCounts
    load: Ints
    missing: Ints
    #: [unit, site] the step until which the unit may not go there.
    tabu_until: Ints
    #: Indexed by the constants above.
    counters: Ints
    best_sites: Ints
    #: Its demand beyond r2, its shortfall from α, and its objective with the sign turned.
    best: Ints


def solve_tabu(model: DdsmModel) -> Ints:
    steps = min(max(_STEPS_PER_UNIT * len(model.start), _LEAST_STEPS), _MOST_STEPS)
    # Steps in a tiny model cost next to nothing, and its full sites make plans hard to get between.
    steps = max(steps, min(_LEAST_NEIGHBOURS // model.allowed.size, _MOST_TINY_STEPS))
    return _search(model, steps + 2 * int((~model.counted).sum()))


@compiled
def _search(model: DdsmModel, steps: int) -> Ints:
    start, dice = model.start, np.full(1, 20011, np.int64)
    walk = Walk(
        start.copy(),
        cover_counts_of(model.near, model.first_slot + start, True),
        cover_counts_of(model.far, model.first_slot + start, False),
        np.bincount(start, minlength=len(model.room)),
        missing_units(model.district, model.least, start),
        np.zeros(model.allowed.shape, np.int64),
        np.zeros(3, np.int64),
        start.copy(),
        np.zeros(3, np.int64),
    )
    for unit, site in enumerate(start):
        walk.counters[_PAID] += model.penalty[unit, site]
    walk.best[0], walk.best[1], walk.best[2] = _standing(model, walk)
    weights = (1 << 20, 1 << 10)
    while walk.counters[_STEP] < steps:
        while walk.counters[_STEP] < steps:
            unit, site, improves = _best_step(model, walk, weights, _ANY_SITE)
            if not improves:
                break
            _go(model, walk, unit, site, dice)
        alpha_weight = 1 << (3 * _draw(dice, 4))
        weights = (alpha_weight << (5 * _draw(dice, 3)), alpha_weight)
        _kick(model, walk, weights, dice)
    return walk.best_sites


@compiled
def _kick(model: DdsmModel, walk: Walk, weights: tuple[int, int], dice: Ints) -> None:
    """Take some moves back, to make room under the cap, and force a unit to a promising site."""
    start, relays = model.start, min((_draw(dice, 5) + 1) // 2, max(model.max_moves - 1, 0))
    kept = _draw(dice, max(min(model.max_moves - relays, walk.counters[_MOVES] + 1), 1))
    for _ in range(walk.counters[_MOVES] - kept):
        can_return = model.counted & (walk.sites != start) & (walk.load[start] < model.room[start])
        movers = np.flatnonzero(can_return)
        if len(movers):
            unit = int(movers[_draw(dice, len(movers))])
            _go(model, walk, unit, start[unit], dice)
    target = _promising_site(model, walk, weights, dice)
    for _ in range(relays):
        # Any unit will do, however dear its leaving, for another takes its place.
        able = model.allowed[:, target] & (walk.sites != target)
        if walk.counters[_MOVES] >= model.max_moves:
            able &= ~model.counted | (walk.sites != start)
        runners = np.flatnonzero(able)
        if not len(runners) or walk.load[target] >= model.room[target]:
            return
        runner = int(runners[_draw(dice, len(runners))])
        left = walk.sites[runner]
        _go(model, walk, runner, target, dice)
        walk.tabu_until[runner] = walk.counters[_STEP] + 3
        target = left
    unit, site, _ = _best_step(model, walk, weights, target)
    if unit >= 0:
        _go(model, walk, unit, site, dice)
        walk.tabu_until[unit] = walk.counters[_STEP] + _draw(dice, 3)


@compiled
def _promising_site(model: DdsmModel, walk: Walk, weights: tuple[int, int], dice: Ints) -> int:
    """Of a few sites drawn by lot, the one where another unit would add most."""
    site_count, target, appeal = len(model.room), 0, -1
    alpha_weight = weights[1] * (walk.near.totals[0] < model.required)
    for _ in range(1 + _draw(dice, site_count // 3 + 1)):
        site = _draw(dice, site_count)
        slot = model.first_slot[_draw(dice, len(walk.sites))] + site
        offer = walk.far.bare[slot] * weights[0] + walk.near.bare[slot] * alpha_weight
        if offer + walk.near.single[slot] > appeal:
            target, appeal = site, offer + walk.near.single[slot]
    return target


@compiled
def _standing(model: DdsmModel, walk: Walk) -> tuple[int, int, int]:
    """The three goals as costs, in the order of `Walk.best`."""
    exposed = model.far.total - walk.far.totals[0]
    for missing in walk.missing:
        exposed += _MISSING_UNIT * max(missing, 0)
    short = max(model.required - walk.near.totals[0], 0)
    return exposed, short, walk.counters[_PAID] - walk.near.totals[1]


@compiled
def _best_step(
    model: DdsmModel, walk: Walk, weights: tuple[int, int], only_site: int
) -> tuple[int, int, bool]:
    """The unit and site of the best step that is not tabu, and whether it goes downhill."""
    start, counted, allowed, penalty = model.start, model.counted, model.allowed, model.penalty
    room, district, first_slot = model.room, model.district, model.first_slot
    sites, near, far, load, missing, tabu_until, counters, best_sites, best = walk
    near_bare, near_single, near_alone, near_shared = (
        near.bare,
        near.single,
        near.alone,
        near.shared,
    )
    far_bare, far_alone, (r2_weight, alpha_weight) = far.bare, far.alone, weights
    counters[_STEP] += 1
    exposed, short, loss = _standing(model, walk)
    lowest, chosen, chosen_site = 1 << 62, -1, -1
    span = (0, len(room)) if only_site == _ANY_SITE else (only_site, only_site + 1)
    for unit in range(len(sites)):
        old, first = sites[unit], first_slot[unit]
        if counted[unit] and old == start[unit] and counters[_MOVES] >= model.max_moves:
            continue
        exposed_without = exposed + far_alone[unit, first + old]
        short_without = model.required - near.totals[0] + near_alone[unit, first + old]
        loss_without = loss + near_shared[unit, first + old] - penalty[unit, old]
        for site in range(span[0], span[1]):
            if not allowed[unit, site] or site == old or load[site] >= room[site]:
                continue
            slot = first + site
            gap = exposed_without - far_bare[slot] - far_alone[unit, slot]
            if district[site] != district[old]:
                gap += _MISSING_UNIT * shortfall_change(missing, district[old], district[site])
            lack = max(short_without - near_bare[slot] - near_alone[unit, slot], 0)
            doubled = near_single[slot] - near_alone[unit, slot] + near_shared[unit, slot]
            cost = loss_without + penalty[unit, site] - doubled
            guide = gap * r2_weight + lack * alpha_weight + cost
            if gap <= best[0] and (gap, lack, cost) < (best[0], best[1], best[2]):
                best[0], best[1], best[2] = gap, lack, cost
                best_sites[:] = sites
                best_sites[unit] = site
                guide = -(1 << 61)
            elif tabu_until[unit, site] > counters[_STEP]:
                continue
            if guide <= lowest:
                lowest, chosen, chosen_site = guide, unit, site
    return chosen, chosen_site, lowest < exposed * r2_weight + short * alpha_weight + loss


@compiled
def _go(model: DdsmModel, walk: Walk, unit: int, site: int, dice: Ints) -> None:
    old, first, counters = walk.sites[unit], model.first_slot[unit], walk.counters
    shift(model.near, walk.near, unit, first + old, first + site, True)
    shift(model.far, walk.far, unit, first + old, first + site, False)
    walk.sites[unit] = site
    walk.load[old] -= 1
    walk.load[site] += 1
    walk.missing[model.district[old]] += 1
    walk.missing[model.district[site]] -= 1
    counters[_PAID] += model.penalty[unit, site] - model.penalty[unit, old]
    if model.counted[unit]:
        counters[_MOVES] += int(old == model.start[unit]) - int(site == model.start[unit])
    if old != model.start[unit] or not model.counted[unit]:
        walk.tabu_until[unit, old] = counters[_STEP] + _draw(dice, 6)
    standing = _standing(model, walk)
    if standing < (walk.best[0], walk.best[1], walk.best[2]):
        walk.best[0], walk.best[1], walk.best[2] = standing
        walk.best_sites[:] = walk.sites


@compiled
def _draw(dice: Ints, below: int) -> int:
    dice[0] = (dice[0] * 48271) % 2147483647
    return int(dice[0] >> 8) % below
