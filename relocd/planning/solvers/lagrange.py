"""Shrinks a median problem before it goes to the solver.

Relaxing "each point is served once" with a price for each point gives a bound on the cost. A site
or a pair whose use would lift that bound above the cost of a known plan is in no better plan.
"""

from dataclasses import replace

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.planning.parts.nearest import NearestTerm
from relocd.planning.parts.problem import Problem, Solution
from relocd.planning.parts.terms import SLACK

_ROUNDS, _STEPS = 14, 60


def narrowed(problem: Problem, goal: NearestTerm) -> tuple[Problem, Solution]:
    """A smaller problem with the same optimum, and the best plan met on the way."""
    if problem.room.max() > 1 or not len(goal.cost):
        return problem, Solution(None)
    slots = np.flatnonzero(problem.room)
    cost, layer = np.ascontiguousarray(goal.finite_cost[:, slots]), problem.layer_of[slots]
    counts = np.array([each.count for each in problem.layers])
    order = np.argsort(cost, axis=1)
    ranked = np.take_along_axis(cost, order, axis=1)
    last = np.maximum(np.isfinite(goal.cost[:, slots]).sum(axis=1) - 1, 0)
    points = np.arange(len(cost))
    prices = ranked[points, np.minimum(len(slots) // (2 * counts.sum()) + 1, last)]
    pace = ranked[points, (last + 1) // 2]
    # With whole costs, a bound less than 1 below the plan is a proof.
    margin = 0.0 if (cost % 1).any() else 1 - 1e-6
    # The bound is a difference of sums this large, even where the best plan costs nothing.
    noise = 1e-12 * float(ranked[points, last].sum())

    best = _interchange(cost, layer, _cheapest(cost.sum(axis=0), layer, counts))
    upper = float(cost[:, best].min(axis=1).sum())
    for number in range(_ROUNDS):
        lower, saving = _ascend(ranked, order, layer, counts, prices, pace, upper, 2 * 0.6**number)
        chosen = _cheapest(saving, layer, counts)
        trial = _interchange(cost, layer, chosen.copy())
        if (trial_cost := float(cost[:, trial].min(axis=1).sum())) < upper:
            best, upper = trial, trial_cost
        if proven := upper - lower <= max(margin, SLACK * upper + noise):
            break
    plan = np.zeros_like(problem.room)
    plan[slots[best]] = 1
    if not problem.allows(plan):
        return problem, Solution(None)

    spare = upper - lower + SLACK * upper + noise
    last_in = np.array([saving[chosen & (layer == n)].max(initial=-np.inf) for n in layer])
    first_out = np.array([saving[~chosen & (layer == n)].min(initial=np.inf) for n in layer])
    to_open = np.maximum(saving - last_in, 0)
    surely_open = chosen & (first_out - saving > spare)
    usable = np.maximum(cost - prices[:, None], 0) + to_open <= spare
    usable &= cost <= cost[:, surely_open].min(axis=1, initial=np.inf)[:, None]
    fewer = np.full(goal.cost.shape, np.inf)
    fewer[:, slots] = np.where(usable, goal.cost[:, slots], np.inf)
    smaller = replace(problem, goals=[NearestTerm(fewer, goal.constant)])
    return smaller, Solution(plan, proven, goal.constant - lower)


@compiled
def _cheapest(saving: Floats, layer: Ints, counts: Ints) -> Bools:
    chosen, left = np.zeros(len(saving), np.bool_), counts.copy()
    for _ in range(counts.sum()):
        best = -1
        for slot in range(len(saving)):
            if left[layer[slot]] and not chosen[slot] and (best < 0 or saving[slot] < saving[best]):
                best = slot
        chosen[best] = True
        left[layer[best]] -= 1
    return chosen


@compiled
def _ascend(
    ranked: Floats,
    order: Ints,
    layer: Ints,
    counts: Ints,
    prices: Floats,
    pace: Floats,
    upper: float,
    step: float,
) -> tuple[float, Floats]:
    """Subgradient steps. Leaves the best `prices`, and gives their bound and each slot's saving."""
    points, slots = ranked.shape
    trial, heading = prices.copy(), np.zeros(points)
    lower, kept = -np.inf, np.zeros(slots)
    for _ in range(_STEPS):
        saving, bound, length = np.zeros(slots), 0.0, 0.0
        for point in range(points):
            bound += trial[point]
            for rank in range(slots):
                if ranked[point, rank] >= trial[point]:
                    break
                saving[order[point, rank]] += ranked[point, rank] - trial[point]
        chosen = _cheapest(saving, layer, counts)
        for slot in range(slots):
            bound += saving[slot] * chosen[slot]
        if bound > lower:
            lower, kept = bound, saving
            for point in range(points):
                prices[point] = trial[point]
        for point in range(points):
            unserved = 1.0
            for rank in range(slots):
                if ranked[point, rank] >= trial[point]:
                    break
                unserved -= chosen[order[point, rank]]
            # Keeping some of the last heading damps the zigzag; heavy points take longer steps.
            heading[point] = unserved + 0.6 * heading[point]
            length += heading[point] ** 2 * pace[point]
        if length == 0 or bound >= upper:
            break
        for point in range(points):
            trial[point] += step * (upper - bound) / length * heading[point] * pace[point]
    return lower, kept


@compiled
def _interchange(cost: Floats, layer: Ints, chosen: Bools) -> Bools:
    """Swaps a chosen slot for another of its layer while that lowers the cost."""
    points, slots = cost.shape
    while True:
        gain, loss, total = np.zeros(slots), np.zeros((slots, slots)), 0.0
        for point in range(points):
            nearest, first, second = 0, np.inf, np.inf
            for slot in range(slots):
                if chosen[slot] and cost[point, slot] < first:
                    nearest, first, second = slot, cost[point, slot], first
                elif chosen[slot]:
                    second = min(second, cost[point, slot])
            total += first
            for slot in range(slots):
                gain[slot] += max(first - cost[point, slot], 0.0)
                loss[nearest, slot] += max(min(cost[point, slot], second) - first, 0.0)
        most, leaving, entering = 1e-10 * total, -1, -1
        for out in range(slots):
            for slot in range(slots):
                can_swap = chosen[out] and not chosen[slot] and layer[out] == layer[slot]
                if can_swap and gain[slot] - loss[out, slot] > most:
                    most, leaving, entering = gain[slot] - loss[out, slot], out, slot
        if leaving < 0:
            return chosen
        chosen[leaving], chosen[entering] = False, True
