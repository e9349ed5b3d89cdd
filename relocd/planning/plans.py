"""From a model's name and a region to a plan."""

import math
from dataclasses import dataclass, field
from time import monotonic
from typing import Any, Literal, Unpack, get_args

import numpy as np

from relocd.arrays import Ints
from relocd.errors import InputError
from relocd.planning.defaults import USUAL_BUSY, ResolvedOptions
from relocd.planning.inputs import ModelInputs
from relocd.planning.limits import LIMITS, ChangeLimits, limited
from relocd.planning.models import Model, model_named
from relocd.planning.options import Options, checked
from relocd.planning.parts.problem import Problem, Solution
from relocd.planning.parts.rules import Rows
from relocd.planning.solvers.solve import Method, obstacle, solve
from relocd.planning.solvers.ties import best_of_equals
from relocd.region.region import Region

Sites = dict[str, int]


@dataclass(frozen=True)
class Plan:
    model: str
    #: `unknown`: no plan was found, and it was not proven that there is none.
    status: Literal["optimal", "feasible", "infeasible", "unknown"]
    #: The options that the model used, given or not.
    options: dict[str, Any]
    #: As the model's paper defines it, in the region's weights and seconds.
    objective: float | None = None
    #: No plan has a better objective. The gap is the way to it, as a share of the objective.
    bound: float | None = None
    gap: float | None = None
    #: The units at each site in use. Of several periods or table rows, that with the most units.
    sites: Sites = field(default_factory=dict)
    #: The same by unit type, by period, or by the number of free units.
    layers: dict[str, Sites] = field(default_factory=dict)
    #: Which of the layers are unit types.
    unit_types: tuple[str, ...] = ()
    #: What else the model reports.
    figures: dict[str, float] = field(default_factory=dict)
    #: The objective of today's homes, if they are a plan of this model's size that keeps its rules.
    objective_today: float | None = None
    #: With no plan, why.
    reason: str | None = None
    #: The demand points to blame for that, or those that a plan has skipped, heaviest first.
    unserved: tuple[str, ...] = ()
    #: With no plan, what to change.
    remedy: str | None = None


def plan(
    model: str,
    region: Region,
    *,
    method: Method = "exact",
    time_limit_s: float = 60,
    seed: int = 0,
    **options: Unpack[Options],
) -> Plan:
    """Solve a model on a region. Bad options raise `InputError`; an impossible model does not."""
    if method not in get_args(Method):
        raise InputError(f"--method is {method!r}, not one of {', '.join(get_args(Method))}")
    if not 0 < time_limit_s <= 1e6 or seed < 0:
        raise InputError("--time-limit-s must be from above 0 to a million, and --seed from 0 up")
    chosen, given = model_named(model), checked(options)
    study = ModelInputs(region, given.get("skip_unreachable", False))
    used = _options_of(chosen, study, given)
    deadline = monotonic() + time_limit_s
    built = chosen.build(study, **used)
    problems, solutions = built if isinstance(built, list) else [built], []
    if limits := ChangeLimits.of(given):
        problems = [limited(problem, study, limits) for problem in problems]
        used |= {name: value for name, value in given.items() if name in LIMITS}
    for number, problem in enumerate(problems):
        until = monotonic() + (deadline - monotonic()) / (len(problems) - number)
        found = solve(problem, method, until, seed)
        if found.plan is None:
            # A search may have used up its time, and naming the cause is worth a little more.
            reason, points, remedy = obstacle(problem, method, max(deadline, monotonic() + 1), seed)
            unserved = _heaviest_first(study, points)
            status: Any = "infeasible" if found.proven else "unknown"
            return Plan(chosen.name, status, used, reason=reason, unserved=unserved, remedy=remedy)
        r1_s = used.get("r1_s", region.standards.r1_s)
        best = _tidied(problem, found.plan, study, r1_s, max(until, monotonic() + 1))
        solutions.append(found._replace(plan=best))
    return _described(chosen.name, used, study, problems, solutions)


def by_id(region: Region, counts: Ints) -> Sites:
    return {site: int(units) for site, units in zip(region.sites.ids, counts, strict=True) if units}


def _heaviest_first(study: ModelInputs, points: Ints) -> tuple[str, ...]:
    ranked = points[np.argsort(-study.weight[points], kind="stable")]
    return tuple(study.region.demand.ids[point] for point in ranked)


def _tidied(problem: Problem, plan: Ints, study: ModelInputs, r1_s: float, until: float) -> Ints:
    """Ties go to the plan with more expected cover within r1, and then to shorter drives."""
    if problem.is_table:
        return problem.tidied(plan)
    nearness = 0.99 * study.within(r1_s) + 0.01 / (1 + study.seconds / r1_s)
    misses = 1 - (1 - USUAL_BUSY) * nearness.T
    sizes = [layer.size * (layer.unit_type != study.aircraft_type) for layer in problem.layers]
    helps = np.vstack([1 - misses ** min(size, 20) for size in sizes])
    return best_of_equals(problem, plan, helps, study.weight, until)


def _options_of(model: Model, study: ModelInputs, given: Options) -> dict[str, Any]:
    if "units" in given and "aircraft" in model.options and "units" not in model.options:
        given = {"aircraft": given["units"], **given}
    settings = ResolvedOptions(study, given, model.slower_tier)
    if "r2_s" in model.options and settings["r2_s"] < settings["r1_s"]:
        raise InputError(
            f"--r2-s ({settings['r2_s']:g}) must not be below r1 ({settings['r1_s']:g})"
        )
    return {name: settings[name] for name in model.options}


def _described(
    name: str,
    used: dict[str, Any],
    study: ModelInputs,
    problems: list[Problem],
    found: list[Solution],
) -> Plan:
    layers: dict[str, Ints] = {}
    figures: dict[str, float] = {}
    value, first = 0.0, problems[0]
    for problem, solution in zip(problems, found, strict=True):
        assert solution.plan is not None
        value += problem.goals[problem.objective].of(solution.plan)
        figures |= {key: each + 0.0 for key, each in problem.figures(solution.plan).items()}
        for layer, counts in zip(
            problem.layers, np.split(solution.plan, len(problem.layers)), strict=True
        ):
            layers[layer.name] = layers.get(layer.name, 0) + layer.size * counts
    unit_types = tuple(layer.unit_type for layer in first.layers if layer.unit_type)
    together = (
        np.sum(list(layers.values()), axis=0) if unit_types else max(layers.values(), key=sum)
    )
    proven, sign = all(each.proven for each in found), -1 if first.minimises else 1
    bound = value if proven else max(sum(each.bound for each in found), value)
    is_bounded = math.isfinite(bound)
    today = _today(study, problems)
    return Plan(
        name,
        "optimal" if proven else "feasible",
        used,
        objective=sign * value + 0.0,
        bound=sign * bound + 0.0 if is_bounded else None,
        gap=(bound - value) / (abs(value) or abs(bound) or 1) if is_bounded else None,
        sites=by_id(study.region, together),
        layers={key: by_id(study.region, counts) for key, counts in layers.items() if key},
        unit_types=unit_types,
        figures=figures,
        objective_today=None if today is None else sign * today + 0.0,
        unserved=_heaviest_first(study, _skipped(problems)),
    )


def _skipped(problems: list[Problem]) -> Ints:
    rules = [rule for problem in problems for rule in problem.rules if isinstance(rule, Rows)]
    skipped = [rule.unreachable for rule in rules if rule.unreachable is not None]
    return np.flatnonzero(np.any(skipped, axis=0))


def _today(study: ModelInputs, problems: list[Problem]) -> float | None:
    problem, homes = problems[0], study.homes
    layer, *others = (layer for each in problems for layer in each.layers)
    if others or layer.unit_type or layer.count != homes.sum():
        return None
    if (homes > layer.room).any() or not problem.allows(homes):
        return None
    return problem.goals[problem.objective].of(homes)
