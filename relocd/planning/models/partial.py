"""Models in which cover fades with the drive."""

import numpy as np
from scipy.special import expit, xlogy

from relocd.arrays import Floats
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.nearest import NearestTerm
from relocd.planning.parts.problem import Problem
from relocd.planning.parts.terms import Linear, ThresholdTerm


def gradual(s: ModelInputs, units: int, r1_s: float, r2_s: float) -> Problem:
    """Partial coverage, MCLP-P (Karasakal and Karasakal 2004), with demand weights.

    max Σ d_i C(t_i), for the nearest unit: C is 1 up to r1, 0 from r2, and a sigmoid between
    """
    way = _way(s, r1_s, r2_s)
    return _best_unit(s, units, np.select([way == 0, way < 1], [1, expit(5 - 10 * way)], 0))


def gradual_random(s: ModelInputs, units: int, r1_s: float, r2_s: float, spread: float) -> Problem:
    """Stochastic gradual cover (Drezner, Drezner and Goldstein 2010).

    max Σ d_i c(t_i), where c(t) = P(R1 ≥ t) + E[(R2 − t) / (R2 − R1); R1 < t < R2], and each
    radius is uniform within `spread` of its standard
    """
    (y0, y1), (z0, z1) = (np.array([1 - spread, 1 + spread]) * r for r in (r1_s, r2_s))
    t = np.minimum(s.seconds, z1)
    y_end, z_start = t.clip(y0, y1), t.clip(z0, z1)

    def corner(y: Floats, z: Floats) -> Floats:
        """Its mixed derivative is (z − t) / (z − y)."""
        u = np.maximum(z - y, 0)
        return np.asarray(u * u / 4 + (y - t) * u - xlogy(u * (u / 2 + y - t), u))

    fading = corner(y_end, z1) - corner(y_end, z_start) - corner(y0, z1) + corner(y0, z_start)
    return _best_unit(s, units, ((y1 - y_end + fading / (z1 - z0)) / (y1 - y0)).clip(0, 1))


def survival(s: ModelInputs, units: int) -> Problem:
    """Maximum survival, MSLP (Erkut, Ingolfsson and Erdoğan 2008).

    max Σ d_i s(t_i), where s = 1 / (1 + exp(0.679 + 0.262 · minutes since the call))
    """
    minutes = (s.seconds + s.region.config.workload.dispatch_delay_s) / 60
    return _best_unit(s, units, expit(-0.679 - 0.262 * minutes))


def cooperative_lscp(s: ModelInputs, r1_s: float, r2_s: float, threshold: float) -> Problem:
    """Cooperative set covering (Berman, Drezner and Krass 2010).

    min Σ x_j  such that  Σ_j φ(t_ij) x_j ≥ A for every i; φ falls evenly from 1 at r1 to 0 at r2
    """
    x, text = s.apart(), f"a summed signal of {threshold:g} at every point"
    signal = np.minimum(1 - _way(s, r1_s, r2_s), threshold)
    heard = s.everywhere(signal, threshold, x.room, text, least_supply=threshold)
    return Problem([x], [Linear(-np.ones(len(x.room)))], [heard], minimises=True)


def cooperative_mclp(
    s: ModelInputs, units: int, r1_s: float, r2_s: float, threshold: float
) -> Problem:
    """Cooperative maximal covering (Berman, Drezner and Krass 2010).

    max Σ d_i y_i  such that  Σ_j φ(t_ij) x_j ≥ A y_i,  Σ x_j = p
    """
    return Problem(
        [s.apart(units)], [ThresholdTerm([(1 - _way(s, r1_s, r2_s)) / threshold], s.weight)]
    )


def _way(s: ModelInputs, r1_s: float, r2_s: float) -> Floats:
    """How far each drive is along the way from r1 (0) to r2 (1)."""
    return np.asarray(((s.seconds - r1_s) / max(r2_s - r1_s, 1e-9)).clip(0, 1))


def _best_unit(s: ModelInputs, units: int, share: Floats) -> Problem:
    lost = s.weight[:, None] * (1 - share)
    return Problem([s.apart(units)], [NearestTerm(lost, s.weight.sum())])
