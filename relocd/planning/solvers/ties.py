"""Among plans that a model holds equal, finding one that serves better."""

from time import monotonic

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.planning.parts.problem import Problem

#: The most promising moves of one unit that are put to the model.
_WIDTH, _NONLINEAR_WIDTH = 200, 10


def best_of_equals(
    problem: Problem, plan: Ints, helps: Floats, weight: Floats, deadline: float
) -> Ints:
    """Moves one unit at a time while expected cover rises, and no rule or goal suffers.

    `helps` is [slot, demand point]: the chance, below 1, that a unit there serves a call.
    """
    width = _WIDTH if problem.is_linear else _NONLINEAR_WIDTH
    log_miss, merit = np.log1p(-helps), problem.merits(plan[None])[0]
    has_moved = True
    while has_moved:
        has_moved = False
        for slot in np.flatnonzero(plan).tolist():
            if monotonic() > deadline:
                return plan
            fewer = plan.copy()
            fewer[slot] -= 1
            gain = helps @ (weight * np.exp(fewer @ log_miss))
            is_open = (problem.layer_of == problem.layer_of[slot]) & (fewer < problem.room)
            better = np.flatnonzero(is_open & (gain > gain[slot] + 1e-9 * weight.sum()))
            better = better[np.argsort(-gain[better], kind="stable")[:width]]
            if not len(better):
                continue
            plans = fewer + (better[:, None] == np.arange(len(plan)))
            merits = problem.merits(plans)
            if len(equal := np.flatnonzero((merits >= merit).all(axis=1))):
                plan, merit, has_moved = plans[equal[0]], merits[equal[0]], True
    return plan
