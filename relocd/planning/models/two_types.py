"""Models of advanced (A) and basic (B) units. The slots are A's sites, then B's."""

import numpy as np

from relocd.arrays import Bools
from relocd.errors import InputError
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.problem import Layer, Problem
from relocd.planning.parts.rules import AtLeast, Rows
from relocd.planning.parts.terms import Shortfall, ThresholdTerm
from relocd.planning.parts.tiers import Tiers
from relocd.planning.queues import all_busy


def team(s: ModelInputs, units: int, advanced: int, advanced_s: float, basic_s: float) -> Problem:
    """Tandem equipment allocation (Schilling, Elzinga, Cohon, Church and ReVelle 1979).

    max the demand covered by both types, where the scarcer stands only beside the other
    """
    eye, sign = np.eye(len(s.region.sites)), 1 if 2 * advanced <= units else -1
    text = "each unit of the scarcer type beside one of the other"
    tandem = Rows(sign * np.hstack([-eye, eye]), 0, text, remedy="change --advanced, or add sites")
    return Problem(
        two_layers(s, units, advanced), [_both(s, advanced_s, basic_s)], [_fit(s), tandem]
    )


def fleet(
    s: ModelInputs, units: int, advanced: int, advanced_s: float, basic_s: float, stations: int
) -> Problem:
    """Facility location and equipment emplacement (Schilling and others 1979).

    max the demand covered by both types, with at most so many sites in use
    """
    eye = np.eye(len(s.region.sites))
    # The sites in use are those of B, and those where A stands alone.
    a_alone = Shortfall(np.hstack([-eye, eye]), np.zeros(len(eye)))
    text = f"at most {stations} sites in use"
    few = AtLeast(a_alone, units - advanced - stations, text, "raise --stations")
    return Problem(two_layers(s, units, advanced), [_both(s, advanced_s, basic_s)], [_fit(s), few])


def two_tier(
    s: ModelInputs, units: int, advanced: int, advanced_s: float, basic_s: float, busy: float
) -> Problem:
    """The two-tiered model (Mandell 1998).

    max Σ d_i θ(h, k, ℓ), for h advanced units within r^A, k of them within r^B, and ℓ basic units
    within r^B. A call is served by a free advanced unit within r^B, or by a free basic one within
    r^B with an advanced one within r^A. Each tier is an Erlang loss queue of its own.
    """
    if advanced_s < basic_s:
        raise InputError(f"--advanced-s ({advanced_s:g}) must not be below --basic-s ({basic_s:g})")
    layers = two_layers(s, units, advanced)
    a_free, b_free = (1 - all_busy(count, busy * count) for count in (advanced, units - advanced))
    served = Tiers(
        by_a(s, advanced_s), by_a(s, basic_s), by_b(s, basic_s), s.weight, a_free, b_free
    )
    return Problem(layers, [served], [_fit(s)])


def two_layers(s: ModelInputs, units: int, advanced: int) -> list[Layer]:
    """Σ x^A = p^A and Σ x^B = p^B, both binary."""
    if advanced > units:
        raise InputError(f"--advanced is {advanced}, but there are only {units} units")
    counts = zip(s.tiers, (advanced, units - advanced), strict=True)
    return [Layer(np.minimum(s.capacity(kind), 1), count, kind, kind) for kind, count in counts]


def by_a(s: ModelInputs, radius_s: float) -> Bools:
    return np.kron([True, False], s.within(radius_s))


def by_b(s: ModelInputs, radius_s: float) -> Bools:
    return np.kron([False, True], s.within(radius_s))


def _both(s: ModelInputs, advanced_s: float, basic_s: float) -> ThresholdTerm:
    return ThresholdTerm([by_a(s, advanced_s) * 1.0, by_b(s, basic_s) * 1.0], s.weight)


def _fit(s: ModelInputs) -> Rows:
    eye = np.eye(len(s.region.sites))
    text = f"every site within its capacity, which is {s.region.sites.capacity.sum()} in all"
    return Rows(
        -np.hstack([eye, eye]), -s.region.sites.capacity, text, remedy="lower --units, or add sites"
    )
