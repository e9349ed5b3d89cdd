"""Tabu search over the moves of one unit, for any problem."""

from time import monotonic

import numpy as np

from relocd.arrays import Bools, Ints
from relocd.planning.parts.problem import Problem, Solution, best_first

#: Steps without a better plan: before going back to the best one, and before giving up.
_RESTART, _PATIENCE, _NONLINEAR_PATIENCE = 40, 400, 60
#: Moves tried in a step.
_WIDTH, _NONLINEAR_WIDTH = 600, 60


def solve_tabu(problem: Problem, deadline: float, seed: int, start: Ints | None = None) -> Solution:
    best = search(problem, deadline, seed, start)
    return Solution(best if problem.allows(best) else None)


def search(problem: Problem, deadline: float, seed: int, start: Ints | None = None) -> Ints:
    """The best plan met, which may break the rules."""
    rng = np.random.default_rng(seed)
    start = problem.start if start is None else start
    plan = best = greedy(problem) if start is None else start
    merit = best_merit = tuple(problem.merits(plan[None])[0])
    # A slot that has just gained or lost a unit may not undo that before this step.
    may_lose, may_gain = np.zeros((2, len(plan)), int)
    step = improved = 0
    patience = _PATIENCE if problem.is_linear else _NONLINEAR_PATIENCE
    while step - improved < patience and monotonic() < deadline:
        step += 1
        if (step - improved) % _RESTART == 0:
            plan, merit = best, best_merit
        layer = int(rng.integers(len(problem.layers)))
        moves = _moves(problem, plan, layer, merit[0] == 0, may_lose <= step, rng)
        if not len(moves):
            continue
        merits = problem.merits(plan + moves)
        is_tabu = ((moves < 0) @ (may_lose > step)) | ((moves > 0) @ (may_gain > step))
        ranking = best_first(merits)
        pick = ranking[0 if tuple(merits[ranking[0]]) > best_merit else is_tabu[ranking].argmin()]
        plan, merit = plan + moves[pick], tuple(merits[pick])
        may_lose[moves[pick] > 0] = step + rng.integers(2, 5)
        may_gain[moves[pick] < 0] = step + rng.integers(2, 10)
        if merit > best_merit:
            best, best_merit, improved = plan, merit, step
    return best


def greedy(problem: Problem) -> Ints:
    """Adds the best unit until each layer is full, or, with no count, until the rules hold."""
    plan = np.zeros_like(problem.room)
    for number, layer in enumerate(problem.layers):
        room = int(layer.room.sum())
        for _ in range(min(room, room if layer.count is None else layer.count)):
            if layer.count is None and problem.allows(plan):
                break
            plan = grown(problem, plan, number)
    return plan


def grown(problem: Problem, plan: Ints, layer: int = 0) -> Ints:
    """The plan with one more unit, where it does most."""
    plans = plan + _one_at((problem.layer_of == layer) & (plan < problem.room))
    return np.asarray(plans[best_first(problem.merits(plans))[0]])


def _one_at(slots: Bools) -> Ints:
    """A row for each marked slot, with a unit there."""
    return np.asarray(np.flatnonzero(slots)[:, None] == np.arange(len(slots)), np.int64)


def _moves(
    problem: Problem,
    plan: Ints,
    layer: int,
    is_allowed: bool,
    may_lose: Bools,
    rng: np.random.Generator,
) -> Ints:
    """[move, slot] changes to one layer of the plan."""
    inside = problem.layer_of == layer
    drops, adds = -_one_at(inside & (plan > 0)), _one_at(inside & (plan < problem.room))
    if problem.layers[layer].count is None:
        # With no count, go back and forth across the edge of what the rules allow.
        if is_allowed:
            return drops
        if rng.random() < 0.15 or not len(drops):
            return adds
    tried = max((_WIDTH if problem.is_linear else _NONLINEAR_WIDTH) // max(len(adds), 1), 1)
    if len(drops) > tried:
        # Half of the units tried are those least missed, and the others are drawn by lot.
        rank = rng.random(len(drops)) + (drops @ ~may_lose != 0)
        if tried > 1:
            free = np.flatnonzero(rank < 1)
            rank[free[best_first(problem.merits(plan + drops[free]))[: tried // 2]]] = -1
        drops = drops[np.argsort(rank)[:tried]]
    swaps = (drops[:, None] + adds).reshape(-1, len(plan))
    return np.asarray(swaps[swaps.any(axis=1)])
