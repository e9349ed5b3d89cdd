"""Where the tabu search stands, and its step: one unit goes to another site."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.cover_counts import CoverCounts, cover_counts_of, shift
from relocd.policies.ddsm.model import SCALE, DdsmModel
from relocd.policies.districts import missing_units, shortfall_change

# One unit missing from a district outweighs all demand.
_MISSING_UNIT = 2 * SCALE
STEP, MOVES, PAID, DICE = range(4)

#: Of the demand beyond r2 and of the shortfall from α, where the objective has 1.
Weights = tuple[int, int]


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


class Steps(NamedTuple):
    """The steps to weigh, unit after unit: most sites are too far from most units."""

    #: [unit, and one more] where its steps begin.
    first: Ints
    site: Ints
    penalty: Ints
    #: False if other units have to move too, so that the step alone gives no plan.
    are_direct: bool


@compiled
def walk_from_start(model: DdsmModel) -> Walk:
    start = model.start
    walk = Walk(
        start.copy(),
        cover_counts_of(model.near, model.first_slot + start, True),
        cover_counts_of(model.far, model.first_slot + start, False),
        np.bincount(start, minlength=len(model.room)),
        missing_units(model.district, model.least, start),
        np.zeros(model.allowed.shape, np.int32),
        np.zeros(4, np.int64),
        start.copy(),
        np.zeros(3, np.int64),
    )
    walk.counters[DICE] = 20011
    for unit, site in enumerate(start):
        walk.counters[PAID] += model.penalty[unit, site]
    walk.best[0], walk.best[1], walk.best[2] = _standing(model, walk)
    return walk


@compiled
def allowed_steps(model: DdsmModel, low: int, high: int) -> Steps:
    """To the sites from `low` up to before `high`."""
    allowed, penalty = model.allowed, model.penalty
    most = len(allowed) * (high - low)
    first, count = np.zeros(len(allowed) + 1, np.int64), 0
    sites, penalties = np.empty(most, np.int32), np.empty(most, np.int64)
    for unit in range(len(allowed)):
        for site in range(low, high):
            if allowed[unit, site]:
                sites[count], penalties[count] = site, penalty[unit, site]
                count += 1
        first[unit + 1] = count
    return Steps(first, sites, penalties, True)


@compiled
def best_step(
    model: DdsmModel, walk: Walk, weights: Weights, steps: Steps
) -> tuple[int, int, bool]:
    """The unit and site of the best step that is not tabu, and whether it goes downhill."""
    start, counted, penalty = model.start, model.counted, model.penalty
    room, district, first_slot = model.room, model.district, model.first_slot
    sites, near, far, load, missing, tabu_until, counters, best_sites, best = walk
    near_bare, near_single = near.bare, near.single
    near_alone, near_shared = near.alone, near.shared
    far_bare, far_alone, (r2_weight, alpha_weight) = far.bare, far.alone, weights
    first_step, step_site, step_penalty, are_direct = steps
    counters[STEP] += 1
    exposed, short, loss = _standing(model, walk)
    is_capped, lacking = counters[MOVES] >= model.max_moves, model.required - near.totals[0]
    lowest, chosen, chosen_site = 1 << 62, -1, -1
    for unit in range(len(sites)):
        old, first = sites[unit], first_slot[unit]
        if is_capped and counted[unit] and old == start[unit]:
            continue
        exposed_without = exposed + far_alone[unit, first + old]
        short_without = lacking + near_alone[unit, first + old]
        loss_without = loss + near_shared[unit, first + old] - penalty[unit, old]
        for step in range(first_step[unit], first_step[unit + 1]):
            site = step_site[step]
            if site == old or load[site] >= room[site]:
                continue
            slot = first + site
            gap = exposed_without - far_bare[slot] - far_alone[unit, slot]
            if district[site] != district[old]:
                gap += _MISSING_UNIT * shortfall_change(missing, district[old], district[site])
            lack = max(short_without - near_bare[slot] - near_alone[unit, slot], 0)
            doubled = near_single[slot] - near_alone[unit, slot] + near_shared[unit, slot]
            cost = loss_without + step_penalty[step] - doubled
            guide = gap * r2_weight + lack * alpha_weight + cost
            if are_direct and gap <= best[0] and (gap, lack, cost) < (best[0], best[1], best[2]):
                best[0], best[1], best[2] = gap, lack, cost
                for each in range(len(sites)):
                    best_sites[each] = sites[each]
                best_sites[unit] = site
                guide = -(1 << 61)
            elif guide > lowest or tabu_until[unit, site] > counters[STEP]:
                continue
            lowest, chosen, chosen_site = guide, unit, site
    return chosen, chosen_site, lowest < exposed * r2_weight + short * alpha_weight + loss


@compiled
def go(model: DdsmModel, walk: Walk, unit: int, site: int) -> None:
    """A step to a plan that keeps the rules. The way back is tabu for a while."""
    old, counters = walk.sites[unit], walk.counters
    place(model, walk, unit, site)
    if old != model.start[unit] or not model.counted[unit]:
        walk.tabu_until[unit, old] = counters[STEP] + draw(counters, 6)
    note_if_best(model, walk)


@compiled
def place(model: DdsmModel, walk: Walk, unit: int, site: int) -> None:
    old, first, counters = walk.sites[unit], model.first_slot[unit], walk.counters
    shift(model.near, walk.near, unit, first + old, first + site, True)
    shift(model.far, walk.far, unit, first + old, first + site, False)
    walk.sites[unit] = site
    walk.load[old] -= 1
    walk.load[site] += 1
    walk.missing[model.district[old]] += 1
    walk.missing[model.district[site]] -= 1
    counters[PAID] += model.penalty[unit, site] - model.penalty[unit, old]
    if model.counted[unit]:
        counters[MOVES] += int(old == model.start[unit]) - int(site == model.start[unit])


@compiled
def note_if_best(model: DdsmModel, walk: Walk) -> None:
    standing = _standing(model, walk)
    if standing < (walk.best[0], walk.best[1], walk.best[2]):
        walk.best[0], walk.best[1], walk.best[2] = standing
        for each in range(len(walk.sites)):
            walk.best_sites[each] = walk.sites[each]


@compiled
def draw(counters: Ints, below: int) -> int:
    counters[DICE] = (counters[DICE] * 48271) % 2147483647
    return int(counters[DICE] >> 8) % below


@compiled
def _standing(model: DdsmModel, walk: Walk) -> tuple[int, int, int]:
    """The three goals as costs, in the order of `Walk.best`."""
    exposed = model.far.total - walk.far.totals[0]
    for missing in walk.missing:
        exposed += _MISSING_UNIT * max(missing, 0)
    short = max(model.required - walk.near.totals[0], 0)
    return exposed, short, walk.counters[PAID] - walk.near.totals[1]
