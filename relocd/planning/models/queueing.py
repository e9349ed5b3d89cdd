"""Models that take each unit's own busy fraction from the hypercube queue. They are not linear."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.hypercube import approximate
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.cover import CoverTerm
from relocd.planning.parts.problem import Layer, Problem
from relocd.planning.parts.rules import AtLeast
from relocd.planning.parts.terms import SLACK, Linear, Nonlinear
from relocd.planning.periods import periods_of
from relocd.planning.queues import correction, plenty
from relocd.planning.solvers.tabu import greedy, grown


def hypercube_mexclp(s: ModelInputs, units: int, r1_s: float, load: float) -> Problem:
    """MEXCLP with the hypercube inside (Saydam and Aytug 2003; equation 41 of Li and others).

    max Σ_i d_i (1 − Π q_k), over the units k in range, with each q_k by Jarvis's method
    """
    loads, covers = load * s.weight / s.weight.sum(), s.within(r1_s)

    def one_is_free(plan: Ints) -> Floats:
        if not plan.any():
            return np.zeros(len(loads))
        order, seconds = s.preferences(plan)
        return 1 - _all_busy(covers, plan, approximate(order, loads, s.lengths(seconds)).busy)

    guide = _guide(s, s.stacked(units), s.weight, r1_s)
    return Problem(guide.layers, [Nonlinear(one_is_free, s.weight)], start=greedy(guide))


def emalp(s: ModelInputs, units: int, r1_s: float, busy: float, reliability: float) -> Problem:
    """Extended maximum availability (Galvão, Chiyoshi and Morabito 2005).

    max the demand with 1 − Q(p, q, n_i − 1) Π q_k ≥ α, over the n_i units k in range
    """
    reliable = Nonlinear(_reliable(s, s.weight, r1_s, busy * units, reliability), s.weight)
    guide = _guide(s, s.stacked(units), s.weight, r1_s)
    return Problem(guide.layers, [reliable], start=greedy(guide))


def dacl(
    s: ModelInputs, r1_s: float, load: float, reliability: float, alpha: float, periods: int
) -> list[Problem]:
    """Dynamically available coverage (Rajagopalan, Saydam and Xiao 2008).

    min Σ_t Σ_j x_jt, with a share of each period's demand reliably covered as in EMALP
    """
    problems = []
    for t in periods_of(s, periods):
        radius_s, x = r1_s * t.speed, s.stacked(name=t.name)
        x = replace(x, room=np.minimum(x.room, plenty(load * t.rate)), hours=t.hours)
        reliable = Nonlinear(_reliable(s, t.weight, radius_s, load * t.rate, reliability), t.weight)
        text = (
            f"{100 * alpha:g}% of the demand (--alpha) within {r1_s:g} s of a unit "
            f"{100 * reliability:g}% of the time, {t.name}"
        )
        enough = AtLeast(reliable, alpha * t.weight.sum(), text, "lower --alpha")
        guide, start = _guide(s, x, t.weight, radius_s), np.zeros_like(x.room)
        # It follows from the other rule, but shows at once if the sites are too far apart.
        in_range = AtLeast(
            CoverTerm(s.within(radius_s), t.weight), enough.floor, text, enough.remedy
        )
        most = 0 if in_range.violation(x.room[None])[0] else x.room.sum()
        while start.sum() < most and enough.violation(start[None])[0]:
            start = grown(guide, start)
        fewest = Linear(-np.ones(len(x.room)))
        problems.append(Problem([x], [fewest], [in_range, enough], minimises=True, start=start))
    return problems


def _reliable(
    s: ModelInputs, weight: Floats, radius_s: float, load: float, reliability: float
) -> Callable[[Ints], Bools]:
    loads, covers = load * weight / (weight.sum() or 1), s.within(radius_s)

    def met(plan: Ints) -> Bools:
        units, in_range = int(plan.sum()), covers @ plan
        if units <= load:  # the queue grows without end
            return np.zeros(len(weight), bool)
        busy = approximate(s.preferences(plan)[0], loads, queue=True).busy
        all_busy = _all_busy(covers, plan, busy)
        factor = correction(units, load, queue=True)[in_range - 1]
        return np.asarray((in_range > 0) & (1 - factor * all_busy >= reliability - SLACK))

    return met


def _all_busy(covers: Bools, plan: Ints, busy: Floats) -> Floats:
    """[demand point] the product of the busy fractions of the units in range."""
    in_range = covers[:, np.repeat(np.arange(len(plan)), plan)]
    return np.asarray(np.exp(in_range @ np.log(busy + 1e-300)))


def _guide(s: ModelInputs, x: Layer, weight: Floats, radius_s: float) -> Problem:
    """A quick stand-in to start from: each further unit in range is worth half as much."""
    gains = np.outer(weight, 0.5 ** np.arange(12))
    return Problem([x], [CoverTerm(s.within(radius_s), gains)])
