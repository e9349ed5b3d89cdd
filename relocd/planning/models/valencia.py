"""The model of the province of Valencia."""

import numpy as np

from relocd.arrays import Bools
from relocd.planning.inputs import ModelInputs
from relocd.planning.models.two_types import by_a, by_b, two_layers
from relocd.planning.parts.cover import CoverTerm
from relocd.planning.parts.problem import Problem
from relocd.planning.parts.rules import Rows, Rule
from relocd.planning.parts.terms import Shortfall


def valencia(
    s: ModelInputs,
    units: int,
    advanced: int,
    advanced_s: float,
    basic_s: float,
    district_advanced: int,
    district_basic: int,
    overlap: float,
) -> Problem:
    """Vecina García, Villa Juliá, Vallada Regalado and Karpova Krylova (2022).

    min Σ D_i, where D_i = (h_i − Σ_j h_ij^A x_j^A − Σ_j h_ij^B x_j^B)⁺ in district i: first for
    the advanced units alone, then for all. That counts overlaps twice, so ties go to the plan that
    truly covers most. A point is in the district of its nearest site.
    """
    names, district = np.unique(s.region.sites.districts, return_inverse=True)
    has_site = district == np.arange(len(names))[:, None]
    people = has_site[:, s.seconds.argmin(axis=1)] * s.weight
    a, b = by_a(s, advanced_s), by_b(s, basic_s)
    truly = CoverTerm(a | b, s.weight)
    goals = [Shortfall(people @ a, people.sum(axis=1)), Shortfall(people @ (a | b), people.sum(1))]

    named, groups = has_site[names != ""], overlap_groups(s, advanced_s, overlap)
    is_large = s.weight @ (s.within(advanced_s) @ groups.T) > s.weight.sum() / units
    usable = int((s.capacity() > 0).sum())
    rules: list[Rule] = [
        Rows(
            np.kron([-1.0, -1], np.eye(len(district))),
            -1,
            f"at most one unit at a site, with {units} units and {usable} sites",
            remedy=f"lower --units to {usable}, add sites, or use `fleet`, which puts two at one",
        ),
        Rows(
            np.kron([1.0, 0], named),
            district_advanced,
            f"{district_advanced} or more advanced units in each district (--district-advanced)",
            remedy=f"lower --district-advanced, or raise --advanced for the {len(named)} districts",
        ),
        Rows(
            np.kron([0, -1.0], named),
            -district_basic,
            f"at most {district_basic} basic units in each district (--district-basic)",
            remedy="raise --district-basic",
        ),
        Rows(
            np.kron([-1.0, -1], groups),
            -1 - is_large,
            f"so few units in each group of overlapping sites, with {units} units and room "
            f"for {usable - groups.sum() + (1 + is_large).sum()} (--overlap)",
            remedy="raise --overlap, or lower --units",
        ),
    ]
    return Problem(
        two_layers(s, units, advanced),
        [*goals, truly],
        rules,
        minimises=True,
        objective=1,
        figures=lambda plan: {
            "uncovered_by_advanced_alone": -goals[0].of(plan),
            "truly_uncovered": float(s.weight @ truly.missed(plan)),
        },
    )


def overlap_groups(s: ModelInputs, radius_s: float, overlap: float) -> Bools:
    """[group, site] where any two sites have `overlap` of the demand that they reach in common."""
    covers = s.within(radius_s) & (s.capacity() > 0)
    common = (covers.T * s.weight) @ covers
    either = common.diagonal() + common.diagonal()[:, None] - common
    close = (common > 0) & (common >= overlap * either * (1 - 1e-9))
    groups: list[list[int]] = []
    for site in np.argsort(-common.diagonal(), kind="stable").tolist():
        if group := next((each for each in groups if close[site, each].all()), None):
            group.append(site)
        else:
            groups.append([site])
    members = [np.isin(np.arange(len(close)), group) for group in groups if len(group) > 1]
    return np.array(members, bool).reshape(-1, len(close))
