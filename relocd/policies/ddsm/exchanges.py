"""Units of one kind exchange sites, which leaves the cover as it is and may lower the penalties."""

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.model import DdsmModel
from relocd.policies.ddsm.walk import MOVES, Walk, note_if_best, place


@compiled
def exchange(model: DdsmModel, walk: Walk) -> bool:
    """Makes one round of exchanges that pays and keeps the cap, and says whether it has."""
    ring = _paying_ring(model, walk.sites)
    taken, moves = np.empty(len(ring), np.int64), walk.counters[MOVES]
    for link, unit in enumerate(ring):
        taken[link], home = walk.sites[ring[link - 1]], model.start[unit]
        moves += model.counted[unit] * (int(walk.sites[unit] == home) - int(taken[link] == home))
    if not len(ring) or moves > model.max_moves:
        return False
    for link, unit in enumerate(ring):
        place(model, walk, unit, taken[link])
    note_if_best(model, walk)
    return True


@compiled
def _paying_ring(model: DdsmModel, sites: Ints) -> Ints:
    """Units that pay less in all if each takes the site of the one before it; or else none.

    It is a negative cycle, found by Bellman and Ford's method from the units that pay anything.
    """
    allowed, penalty, kind, units = model.allowed, model.penalty, model.first_slot, len(sites)
    so_far, taker, is_due = np.zeros(units, np.int64), np.full(units, -1), np.empty(units, np.bool_)
    for unit in range(units):
        is_due[unit] = penalty[unit, sites[unit]] > 0
    ring, has_changed = np.empty(units + 1, np.int64), True
    while has_changed:
        has_changed = False
        for unit in range(units):
            if not is_due[unit]:
                continue
            is_due[unit], paid = False, so_far[unit] - penalty[unit, sites[unit]]
            for other in range(units):
                site = sites[other]
                if not allowed[unit, site] or paid + penalty[unit, site] >= so_far[other]:
                    continue
                if kind[other] != kind[unit] or site == sites[unit]:
                    continue
                length, link = 0, unit
                while link >= 0 and link != other:
                    ring[length + 1], link = link, taker[link]
                    length += 1
                if link == other:
                    ring[0] = other
                    return ring[: length + 1]
                so_far[other], taker[other] = paid + penalty[unit, site], unit
                is_due[other] = has_changed = True
    return ring[:0]
