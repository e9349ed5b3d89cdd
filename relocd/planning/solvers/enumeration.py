"""Proven optima of small non-linear problems, by trying every plan."""

from collections.abc import Iterator
from itertools import islice
from time import monotonic

import numpy as np

from relocd.planning.parts.problem import Problem, Solution, best_first

_MOST_PLANS = 30_000


def solve_by_enumeration(problem: Problem, deadline: float) -> Solution:
    """Of one layer. With no count, the goal is taken to be the fewest units."""
    (layer,) = problem.layers
    ways = np.ones(1)
    for room in layer.room:
        ways = np.minimum(np.convolve(ways, np.ones(room + 1)), _MOST_PLANS + 1)
    counts = range(len(ways)) if layer.count is None else range(layer.count, layer.count + 1)
    best, tried = None, 0.0
    for count in counts:
        if (tried := tried + ways[count]) > _MOST_PLANS:
            return Solution(None)
        plans = _spreads(layer.room.tolist(), count)
        while batch := list(islice(plans, 50)):
            if monotonic() > deadline:
                return Solution(best)
            rivals = np.array(batch if best is None else [best, *batch])
            merits = problem.merits(rivals)
            if not merits[pick := best_first(merits)[0], 0]:
                best = rivals[pick]
        if best is not None:
            break
    return Solution(best, proven=True)


def _spreads(room: list[int], units: int, first: int = 0) -> Iterator[list[int]]:
    """Every way to put so many units in the sites from the first on."""
    if not units:
        yield [0] * len(room)
    for site in range(first, len(room) if 0 < units <= sum(room[first:]) else 0):
        for here in range(1, min(room[site], units) + 1):
            for plan in _spreads(room, units - here, site + 1):
                plan[site] = here
                yield plan
