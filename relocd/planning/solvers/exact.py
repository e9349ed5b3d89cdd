"""Proven optima of linear problems, goal after goal."""

import math
from dataclasses import replace
from time import monotonic

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.planning.parts.nearest import FarthestTerm, NearestTerm
from relocd.planning.parts.problem import Problem, Solution
from relocd.planning.parts.program import Program
from relocd.planning.parts.rules import AtLeast, Rows
from relocd.planning.parts.terms import SLACK, Linear
from relocd.planning.solvers.lagrange import narrowed

# In coefficients. Small programs are often settled by their relaxation, sooner than SCIP starts;
# huge ones would overrun any time limit before their first node.
_SMALL, _HUGE = 30_000, 2_000_000


def solve_exact(problem: Problem, deadline: float) -> Solution:
    rules, best = problem.rules, Solution(None, proven=True)
    for number, goal in enumerate(problem.goals):
        # What one goal leaves of its time goes to the next.
        until = deadline - (deadline - monotonic()) / 2 * (number + 1 < len(problem.goals))
        found = _one_goal(replace(problem, goals=[goal], rules=rules), until)
        if found.plan is None:
            return best._replace(proven=False) if number else found
        bound = found.bound if number == problem.objective and best.proven else best.bound
        best = Solution(found.plan, best.proven and found.proven, bound)
        rules = [*rules, AtLeast(goal, goal.of(found.plan))]
    return best


def _one_goal(problem: Problem, deadline: float) -> Solution:
    goal = problem.goals[0]
    if isinstance(goal, FarthestTerm):
        return _bisect(problem, goal, deadline)
    if not isinstance(goal, NearestTerm):
        return _by_program(problem, deadline)
    smaller, known = narrowed(problem, goal)
    found = known if known.proven else _by_program(smaller, deadline)
    if found.proven or known.plan is None:
        return found
    plans = [plan for plan in (known.plan, found.plan) if plan is not None]
    return Solution(max(plans, key=goal.of), False, min(known.bound, found.bound))


def _by_program(problem: Problem, deadline: float) -> Solution:
    program, goal = Program(), problem.goals[0]
    x = program.variables(problem.room, whole=True)
    for number, layer in enumerate(problem.layers):
        low, high = (0, math.inf) if layer.count is None else (layer.count, layer.count)
        program.rows(((problem.layer_of == number)[None], x), low=low, high=high)
    for rule in problem.rules:
        rule.write(program, x)
    total = goal.write(program, x)
    if program.size > _HUGE:
        return Solution(None)
    bound = math.inf
    if program.size < _SMALL:
        values, proven, bound = program.maximise(total, (deadline - monotonic()) / 4, relaxed=True)
        if values is not None and proven and np.abs(values[x] - values[x].round()).max() < 1e-7:
            plan = values[x].round().astype(np.int64)
            if problem.allows(plan) and goal.of(plan) >= bound - SLACK * abs(bound):
                return Solution(plan, True, bound)
    answer = program.maximise(total, deadline - monotonic())
    found = None if answer.values is None else answer.values[x].round().astype(np.int64)
    return Solution(found, answer.proven, min(bound, answer.bound))


def _bisect(problem: Problem, goal: FarthestTerm, deadline: float) -> Solution:
    """The least radius within which the units can cover every point."""
    seconds = np.where(problem.room > 0, goal.seconds, np.inf)
    radii = np.unique(np.append(seconds[np.isfinite(seconds)], 0))
    low = int(np.searchsorted(radii, seconds.min(axis=1).max(initial=0)))
    high, best = len(radii), None
    # A few remote points decide each radius, so the others enter only once a plan misses them.
    watched = np.zeros(len(seconds), bool)
    while low < high:
        middle = (low + high) // 2
        covered = Rows(seconds[watched] <= radii[middle], 1)
        trial = Problem(problem.layers, [Linear(0.0 * problem.room)], [*problem.rules, covered])
        plan, proven, _ = _by_program(trial, deadline)
        if plan is None and proven:
            low = middle + 1
        elif plan is not None:
            reached = int(np.searchsorted(radii, -goal.of(plan)))
            if reached < high:
                high, best = reached, plan
            watched[_most_remote(seconds, plan, radii[middle])] = True
        if low < high and (not proven or monotonic() > deadline):
            return Solution(best, False, -radii[low])
    return Solution(best, True, -radii[min(low, len(radii) - 1)])


def _most_remote(seconds: Floats, plan: Ints, radius_s: float) -> Ints:
    """The worst served of the points beyond the radius, a few for each unit."""
    nearest_s = seconds[:, plan > 0].min(axis=1)
    missed = np.flatnonzero(nearest_s > radius_s)
    return missed[np.argsort(-nearest_s[missed])[: 10 + 2 * int(plan.sum())]]
