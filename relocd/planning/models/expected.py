"""Models of the demand that can expect a free unit in time."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from relocd.arrays import Floats
from relocd.planning.defaults import MOST_BUSY
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.cover import CoverTerm, rings
from relocd.planning.parts.problem import Problem
from relocd.planning.periods import periods_of
from relocd.planning.queues import correction, independent_loss


def mexclp(s: ModelInputs, units: int, r1_s: float, busy: float) -> Problem:
    """Maximum expected covering (Daskin 1983).

    max Σ_i Σ_k d_i (1 − q) q^(k−1) y_ik  such that  Σ_{j ∈ W_i} x_j ≥ Σ_k y_ik,  Σ x_j = p
    """
    return Problem([s.stacked(units)], [CoverTerm(s.within(r1_s), _gains(s.weight, units, busy))])


def timexclp(s: ModelInputs, units: int, r1_s: float, load: float, periods: int) -> list[Problem]:
    """MEXCLP through the week (Repede and Bernardo 1994).

    max Σ_t Σ_i Σ_k d_it (1 − q_t) q_t^(k−1) y_ikt, with each period's fleet and speeds
    """
    problems = []
    for t in periods_of(s, periods, by_duty=True):
        on_duty = max(round(units * t.on_duty), 1)
        gains = _gains(t.weight, on_duty, min(load * t.rate / on_duty, MOST_BUSY))
        cover = CoverTerm(s.within(r1_s * t.speed), gains)
        problems.append(Problem([replace(s.stacked(on_duty, t.name), hours=t.hours)], [cover]))
    return problems


def amexclp(s: ModelInputs, units: int, r1_s: float, busy: float) -> Problem:
    """Adjusted MEXCLP (Batta, Dolan and Krishnamurthy 1989).

    max Σ_i Σ_k Q(p, q, k − 1) d_i (1 − q) q^(k−1) y_ik, with Larson's Q of the M/M/p queue
    """
    gains = correction(units, busy * units, queue=True) * _gains(s.weight, units, busy)
    return Problem([s.stacked(units)], [CoverTerm(s.within(r1_s), gains)])


def lr_mexclp(s: ModelInputs, units: int, r1_s: float, load: float) -> Problem:
    """MEXCLP with local reliability (Sorensen and Church 2010).

    max Σ d_i (1 − (ρ_i / k_i)^k_i), for k_i units in range and the local load ρ_i
    """
    reliability = 1 - independent_loss(s.local_loads(load, r1_s), units)
    gains = s.weight[:, None] * np.diff(reliability, prepend=0)
    return Problem([s.stacked(units)], [CoverTerm(s.within(r1_s), gains)])


def goldberg(s: ModelInputs, units: int, r1_s: float, busy: float, spread: float) -> Problem:
    """MEXCLP with random travel times (Goldberg, Dietrich, Chen and Mitwasi 1990).

    max Σ_i Σ_k d_i (1 − q) q^(k−1) P_ik, where P_ik is the chance that i's k-th nearest unit
    arrives within r1. A drive is lognormal about its median t_ij; P is taken to whole percents.
    """
    in_time = ndtr(np.log(r1_s / s.seconds.clip(1e-9, 1e12)) / spread).round(2)
    x = s.apart(units)
    covers, weight = rings(s.weight[:, None] * in_time * (x.room > 0))
    depth = min(units, int((covers @ x.room).max(initial=1)))
    return Problem([x], [CoverTerm(covers, _gains(weight, depth, busy))])


def _gains(weight: Floats, units: int, busy: float) -> Floats:
    """The k-th unit adds (1 − q) q^(k−1). Li and others misprint it in equations 25, 36 and 37."""
    return np.outer(weight, (1 - busy) * busy ** np.arange(units))
