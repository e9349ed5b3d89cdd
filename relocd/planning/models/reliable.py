"""Models in which a point counts if a unit in range is free with a given reliability α."""

import numpy as np
from scipy.special import gammainc

from relocd.arrays import Floats, Ints
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.problem import Layer, Problem
from relocd.planning.parts.rules import Rows
from relocd.planning.parts.terms import SLACK, Linear, ThresholdTerm
from relocd.planning.queues import erlang_loss, independent_loss, plenty


def malp1(s: ModelInputs, units: int, r1_s: float, busy: float, reliability: float) -> Problem:
    """Maximum availability I (ReVelle and Hogan 1989).

    max the demand with b units in range, where b is the least with 1 − q^b ≥ α
    """
    needed = _needed(busy ** np.arange(1, units + 1)[None], reliability)
    return _most_demand(s, s.apart(units), r1_s, needed)


def malp2(s: ModelInputs, units: int, r1_s: float, load: float, reliability: float) -> Problem:
    """Maximum availability II (ReVelle and Hogan 1989).

    max the demand with b_i units in range, the least with 1 − (ρ_i / b_i)^b_i ≥ α
    """
    needed = _needed(independent_loss(s.local_loads(load, r1_s), units), reliability)
    return _most_demand(s, s.apart(units), r1_s, needed)


def q_malp(s: ModelInputs, units: int, r1_s: float, load: float, reliability: float) -> Problem:
    """Queueing maximal availability (Marianov and ReVelle 1996).

    max the demand with b_i units in range, the least with an Erlang loss B(ρ_i, b_i) ≤ 1 − α
    """
    needed = _needed(erlang_loss(s.local_loads(load, r1_s), units), reliability)
    return _most_demand(s, s.stacked(units), r1_s, needed)


def qplscp(s: ModelInputs, r1_s: float, load: float, reliability: float) -> Problem:
    """Queueing probabilistic set covering (Marianov and ReVelle 1994).

    min Σ x_j  such that  Σ_{j ∈ W_i} x_j ≥ b_i, with b_i as in Q-MALP
    """
    x = s.stacked()
    needed = _needed(erlang_loss(s.local_loads(load, r1_s), plenty(load)), reliability)
    reliable = s.everywhere(s.within(r1_s), needed, x.room, _text(r1_s, reliability))
    return Problem([x], [Linear(-np.ones(len(x.room)))], [reliable], minimises=True)


def rel_p(s: ModelInputs, r1_s: float, load: float, reliability: float) -> Problem:
    """The reliability model Rel-P (Ball and Lin 1993). x_jk says that site j has k units.

    min Σ k c_j x_jk  such that  Σ_k x_jk ≤ 1,  Σ_{j ∈ W_i} Σ_k a_jk x_jk ≥ −log(1 − α), where
    a_jk = −log P(D_j ≥ k), and D_j, the calls under way in j's reach, is Poisson
    """
    capacity, b = s.capacity(), -np.log(1 - reliability)
    sizes = np.arange(1, np.clip(capacity.max(), 1, plenty(load)) + 1)
    layers = [Layer((capacity >= k) * 1, size=int(k)) for k in sizes]
    a = -np.log(gammainc(sizes[:, None], s.site_loads(load, r1_s)).clip(1e-300))
    supply = np.tile(s.within(r1_s), len(sizes)) * np.minimum(a, b).ravel()
    full = (np.minimum(capacity, sizes[-1]) == sizes[:, None]).ravel() * 1
    one_size = Rows(np.tile(-np.eye(len(capacity)), len(sizes)), -1, "one size for each site")
    return Problem(
        layers,
        [Linear(-np.outer(sizes, s.region.sites.cost).ravel())],
        [one_size, s.everywhere(supply, b, full, _text(r1_s, reliability))],
        minimises=True,
        start=full,
    )


def _needed(loss: Floats, reliability: float) -> Ints:
    """b_i from [point, k − 1] the chance that k units are all busy."""
    return np.asarray(1 + (loss > (1 - reliability) * (1 + SLACK)).sum(axis=1))


def _most_demand(s: ModelInputs, x: Layer, r1_s: float, needed: Ints) -> Problem:
    return Problem([x], [ThresholdTerm([s.within(r1_s) / needed[:, None]], s.weight)])


def _text(r1_s: float, reliability: float) -> str:
    return f"a unit within {r1_s:g} s of every point {100 * reliability:g}% of the time"
