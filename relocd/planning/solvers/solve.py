"""Choosing the solver, and saying why when there is no plan."""

from dataclasses import replace
from time import monotonic
from typing import Literal, NamedTuple

import numpy as np

from relocd.arrays import Ints
from relocd.planning.parts.cover import CoverTerm
from relocd.planning.parts.problem import Problem, Solution
from relocd.planning.parts.rules import Rows, Rule
from relocd.planning.solvers.enumeration import solve_by_enumeration
from relocd.planning.solvers.exact import solve_exact
from relocd.planning.solvers.genetic import solve_genetic
from relocd.planning.solvers.tabu import solve_tabu

Method = Literal["exact", "tabu", "genetic"]


class Obstacle(NamedTuple):
    """Why there is no plan, the demand points to blame, and what the planner can do."""

    reason: str
    points: Ints = np.zeros(0, int)
    remedy: str = ""


def solve(problem: Problem, method: Method, deadline: float, seed: int) -> Solution:
    if _plain_obstacle(problem):
        return Solution(None, proven=True)
    if method == "tabu":
        return solve_tabu(problem, deadline, seed)
    if method == "genetic":
        return solve_genetic(problem, deadline, seed)
    prove = solve_exact if problem.is_linear else solve_by_enumeration
    found = prove(problem, deadline - (deadline - monotonic()) / 4)
    if found.proven:
        return found
    # No proof came in time, so the rest of it goes to finding a better plan.
    plans = [found.plan, solve_tabu(problem, (monotonic() + deadline) / 2, seed).plan]
    best = _best_of(problem, plans)
    return found._replace(
        plan=_best_of(problem, [best, solve_tabu(problem, deadline, seed + 1, best).plan])
    )


def _best_of(problem: Problem, plans: list[Ints | None]) -> Ints | None:
    found = (plan for plan in plans if plan is not None)
    return max(found, key=lambda plan: tuple(problem.merits(plan[None])[0]), default=None)


def obstacle(problem: Problem, method: Method, deadline: float, seed: int) -> Obstacle:
    """The first rule that cannot be kept with those before it, and whom the best try leaves out."""
    if plain := _plain_obstacle(problem):
        return plain
    for number, rule in enumerate(problem.rules):
        earlier = problem.rules[:number]
        until = deadline - (deadline - monotonic()) / 2 * (rule is not problem.rules[-1])
        if (goal := rule.softened()) is None:
            so_far = replace(problem, rules=[*earlier, rule], start=None)
            if solve(so_far, method, until, seed).plan is None:
                return Obstacle(f"no plan has {rule.text}", remedy=rule.remedy)
            continue
        # With no count, all the room that there is does best.
        free = all(layer.count is None for layer in problem.layers) and not earlier
        softer = Problem(problem.layers, [goal], earlier)
        plan = _full(problem) if free else solve(softer, method, until, seed).plan
        if plan is not None and rule.violation(plan[None])[0]:
            return _blamed(rule, plan, "the closest plan found", "raise --units, or add sites")
    return Obstacle("no plan was found in the time allowed", remedy="raise --time-limit-s")


def _plain_obstacle(problem: Problem) -> Obstacle | None:
    """One that needs no search."""
    for layer in problem.layers:
        if (layer.count or 0) > (room := layer.room.sum()):
            units = " ".join(filter(None, (str(layer.count), layer.unit_type, "units")))
            reason = f"{units} do not fit: this model has room for {room} at the sites"
            return Obstacle(reason, remedy=f"place {room} of them at most, or add sites")
    full = _full(problem)
    for rule in problem.rules:
        more_helps = rule.by_point if isinstance(rule, Rows) else isinstance(rule.term, CoverTerm)
        if more_helps and rule.violation(full[None])[0]:
            return _blamed(rule, full, "even filling every site", _remedy(rule))
    return None


def _full(problem: Problem) -> Ints:
    """Every slot filled; where the layers are sizes of a site, its largest."""
    sizes = np.array([layer.size * (layer.room > 0) for layer in problem.layers])
    return np.asarray(problem.room * (sizes == sizes.max(axis=0)).ravel())


def _blamed(rule: Rule, plan: Ints, what: str, remedy: str) -> Obstacle:
    goal = rule.softened()
    assert goal is not None
    points = np.flatnonzero(goal.missed(plan))
    reason = f"the model needs {rule.text}, but {what} leaves demand out"
    return Obstacle(reason, points, rule.remedy or remedy)


def _remedy(rule: Rule) -> str:
    """For a rule that even full sites break."""
    if (
        isinstance(rule, Rows)
        and rule.unreachable is not None
        and (rule.unreachable * rule.low).any()
    ):
        return "add --skip-unreachable, which plans for the rest of the demand"
    return "ask for less, or give the sites near those points a higher `capacity`"
