"""Models in which a point is covered or it is not, by one unit or by several."""

import numpy as np

from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Level
from relocd.planning.parts.cover import CoverTerm
from relocd.planning.parts.problem import Problem
from relocd.planning.parts.rules import AtLeast
from relocd.planning.parts.terms import Capped, Linear, Term, ThresholdTerm, Total


def lscp(s: ModelInputs, r1_s: float) -> Problem:
    """Location set covering (Toregas, Swain, ReVelle and Bergman 1971), with site costs.

    min Σ c_j x_j  such that  Σ_{j ∈ W_i} x_j ≥ 1 for every i
    """
    x = s.apart()
    return Problem([x], [Linear(-s.region.sites.cost)], [s.all_within(r1_s, x)], minimises=True)


def mclp(s: ModelInputs, units: int, r1_s: float) -> Problem:
    """Maximal covering (Church and ReVelle 1974).

    max Σ d_i y_i  such that  Σ_{j ∈ W_i} x_j ≥ y_i,  Σ x_j = p
    """
    return Problem([s.apart(units)], [CoverTerm(s.within(r1_s), s.weight)])


def hosc(s: ModelInputs, r1_s: float) -> Problem:
    """Hierarchical set covering (Daskin and Stern 1981).

    min Σ x_j with every point covered; among such plans, max the number of points covered twice
    """
    x, twice = s.apart(), _points_twice(s, r1_s)
    return Problem(
        [x],
        [Linear(-np.ones(len(x.room))), twice],
        [s.all_within(r1_s, x)],
        minimises=True,
        figures=lambda plan: {"points_covered_twice": twice.of(plan)},
    )


def daskin_stern(s: ModelInputs, units: int, r1_s: float) -> Problem:
    """Daskin and Stern (1981) with a given fleet, as in table 1 of Brotcorne, Laporte and Semet.

    max Σ d_i y_i as in MCLP; among such plans, max the number of points covered twice
    """
    twice = _points_twice(s, r1_s)
    return Problem(
        [s.apart(units)],
        [CoverTerm(s.within(r1_s), s.weight), twice],
        figures=lambda plan: {"points_covered_twice": twice.of(plan)},
    )


def bacop1(s: ModelInputs, units: int, r1_s: float) -> Problem:
    """Backup coverage 1 (Hogan and ReVelle 1986).

    max Σ d_i u_i  such that  Σ_{j ∈ W_i} x_j − u_i ≥ 1,  Σ x_j = p
    """
    x = s.stacked(units)
    return Problem([x], [_once_and_twice(s, r1_s, 0, 1)], [s.all_within(r1_s, x)])


def bacop2(s: ModelInputs, units: int, r1_s: float, theta: float) -> Problem:
    """Backup coverage 2 (Hogan and ReVelle 1986).

    max θ Σ d_i y_i + (1 − θ) Σ d_i u_i, for cover once (y) and twice (u),  Σ x_j = p
    """
    return Problem([s.stacked(units)], [_once_and_twice(s, r1_s, theta, 1 - theta)])


def multi_level(s: ModelInputs, units: int, levels: list[Level]) -> Problem:
    """Quantity and quality of cover (Jia, Ordóñez and Dessouky 2007).

    max Σ_k Σ_i c^k d_i y_i^k  such that  Σ_{j ∈ W_i^k} x_j ≥ Q^k y_i^k,  Σ x_j = p
    """
    covers: list[Term] = [
        ThresholdTerm([s.within(level.radius_s) / level.units], level.worth * s.weight)
        for level in levels
    ]
    return Problem([s.apart(units)], [Total(covers)])


def dsm(s: ModelInputs, units: int, r1_s: float, r2_s: float, alpha: float) -> Problem:
    """The double standard model (Gendreau, Laporte and Semet 1997).

    max the demand covered twice within r1, with all of it within r2 and α of it within r1
    """
    x = s.stacked(units)
    text = f"{100 * alpha:g}% of the demand within {r1_s:g} s (--alpha)"
    most_near = AtLeast(
        _once_and_twice(s, r1_s, 1, 0), alpha * s.weight.sum(), text, "lower --alpha"
    )
    return Problem([x], [_once_and_twice(s, r1_s, 0, 1)], [s.all_within(r2_s, x), most_near])


def dsm_soft(
    s: ModelInputs,
    units: int,
    r1_s: float,
    r2_s: float,
    alpha: float,
    max_workload: float,
    penalties: tuple[float, float, float],
) -> Problem:
    """The double standard model with penalties (Doerner, Gutjahr, Hartl, Karall and Reimann 2005).

    max Σ d_i y_i2 − M1 f1 − M2 f2 − M3 f3, where f1 counts the points beyond r2, f2 is the share
    by which α is missed, and f3 = Σ (d_i / units within r2 − w0)⁺. A point with no unit counts in
    f3 as if it had one.
    """
    m1, m2, m3 = penalties
    overload = np.maximum(s.weight[:, None] / np.arange(1, units + 1) - max_workload, 0)
    # What each further unit within r2 takes off f1 and f3.
    relief = np.column_stack([np.full(len(overload), m1), -m3 * np.diff(overload)])
    share_near = _once_and_twice(s, r1_s, 1 / s.weight.sum(), 0)
    terms = [
        _once_and_twice(s, r1_s, 0, 1),
        Capped(share_near, alpha, m2),
        CoverTerm(s.within(r2_s), relief),
    ]
    with_no_units = m1 * len(overload) + m2 * alpha + m3 * overload[:, 0].sum()
    return Problem([s.stacked(units)], [Total(terms, -with_no_units)])


def _points_twice(s: ModelInputs, radius_s: float) -> CoverTerm:
    return CoverTerm(s.within(radius_s), np.outer(np.ones(len(s.weight)), [0, 1]))


def _once_and_twice(s: ModelInputs, radius_s: float, once: float, twice: float) -> CoverTerm:
    return CoverTerm(s.within(radius_s), np.outer(s.weight, [once, twice]))
