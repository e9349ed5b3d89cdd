"""DDSM solved by tabu search, bounded by steps so that its answer never depends on timing.

A step sends one unit to another site. The walk goes downhill on a weighted sum of the goals and
is kicked out of each hollow, with new weights, so it can cross plans that break a standard.
Every neighbour that it weighs is also compared with the best so far in the model's strict order.
"""

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.exchanges import exchange
from relocd.policies.ddsm.kicks import kick
from relocd.policies.ddsm.model import DdsmModel
from relocd.policies.ddsm.walk import (
    STEP,
    allowed_steps,
    best_step,
    draw,
    go,
    place,
    walk_from_start,
)

_STEPS_PER_UNIT = 8
_LEAST_STEPS, _MOST_STEPS = 120, 300
_LEAST_NEIGHBOURS, _MOST_TINY_STEPS = 16_000, 800
_MOST_NEIGHBOURS, _LEAST_STEPS_PER_MOVE = 2_500_000, 15


def solve_tabu(model: DdsmModel) -> Ints:
    steps = min(max(_STEPS_PER_UNIT * len(model.start), _LEAST_STEPS), _MOST_STEPS)
    # A step in a huge model weighs very many neighbours, so fewer steps must do.
    affordable = _MOST_NEIGHBOURS // int(np.count_nonzero(model.allowed))
    steps = min(steps, max(affordable, _LEAST_STEPS_PER_MOVE * max(model.max_moves, 1)))
    # Each of the third to fifth moves adds a quarter.
    steps += steps * min(max(model.max_moves - 2, 0), 3) // 4
    # Steps in a tiny model cost next to nothing, and its full sites make plans hard to get between.
    steps = max(steps, min(_LEAST_NEIGHBOURS // model.allowed.size, _MOST_TINY_STEPS))
    return _search(model, steps + 2 * int((~model.counted).sum()))


@compiled
def _search(model: DdsmModel, steps: int) -> Ints:
    walk, every_step = walk_from_start(model), allowed_steps(model, 0, len(model.room))
    counters, weights = walk.counters, (1 << 20, 1 << 10)
    while counters[STEP] < steps:
        while counters[STEP] < steps:
            unit, site, improves = best_step(model, walk, weights, every_step)
            if improves:
                go(model, walk, unit, site)
            elif not exchange(model, walk):
                break
        alpha_weight = 1 << (3 * draw(counters, 4))
        weights = (alpha_weight << (5 * draw(counters, 3)), alpha_weight)
        kick(model, walk, weights)
    # The best may have been only a neighbour, whose exchanges nobody has tried.
    for unit, site in enumerate(walk.best_sites):
        if walk.sites[unit] != site:
            place(model, walk, unit, site)
    while exchange(model, walk):
        pass
    return walk.best_sites
