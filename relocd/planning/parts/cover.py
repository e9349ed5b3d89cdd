"""Gain by the number of units that cover a point: the heart of most models."""

import numpy as np
from scipy import sparse

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.parts.program import Program, Sum
from relocd.planning.parts.terms import Term, alike


class CoverTerm(Term):
    """Σ_i Σ_k gain_ik · [at least k units cover i], with no gain negative.

    Points that the same slots cover are merged into zones. A vector of gains is for k = 1.
    """

    def __init__(self, covers: Bools, gain: Floats) -> None:
        gain = gain if gain.ndim == 2 else gain[:, None]
        self._points, self._counted = covers, gain.any(axis=1)
        first, zone = alike(covers)
        self._covers = covers[first]
        merged = [np.bincount(zone, each, len(first)) for each in gain.T]
        self._gain = np.column_stack(merged).astype(float)
        self._total = np.column_stack([np.zeros(len(first)), self._gain.cumsum(axis=1)])
        self._factors = self._covers.T.astype(np.float32)

    def value(self, plans: Ints) -> Floats:
        zones, depth = self._gain.shape
        counts = np.minimum(plans.astype(np.float32) @ self._factors, depth).astype(np.intp)
        return np.asarray(self._total.take(counts + np.arange(zones) * (depth + 1)).sum(axis=1))

    def missed(self, plan: Ints) -> Bools:
        return np.asarray(self._counted & ~self._points[:, plan > 0].any(axis=1))

    def write(self, program: Program, x: Ints) -> Sum:
        """While gains fall with k, the y fill in order and come out whole by themselves."""
        y, zone, k = ladder(program, x, self._covers, self._gain.shape[1])
        rising = (np.diff(self._gain) > 1e-12 * self._total[:, -1:]).any(axis=1)[zone]
        later = np.flatnonzero(rising & (k > 0))
        program.rows((1, y[later - 1]), (-1, y[later]), low=0)
        program.make_whole(y[rising])
        return Sum(y, self._gain[zone, k])


def ladder(program: Program, x: Ints, covers: Bools, depth: int) -> tuple[Ints, Ints, Ints]:
    """Variables y_ik from 0 to 1 with Σ_k y_ik ≤ Σ_j covers_ij · x_j, and the i and k of each."""
    zone, k = np.nonzero(np.arange(depth) < (covers @ program.high(x))[:, None])
    # Terms over the same zones share their y, which makes for a tighter relaxation.
    key = (covers.tobytes(), x.tobytes(), depth)
    if key not in program.shared:
        y = program.shared[key] = program.variables(np.ones(len(zone)))
        steps = (-np.ones(len(y)), (zone, np.arange(len(y))))
        program.rows((covers, x), (sparse.coo_array(steps, (len(covers), len(y))), y), low=0)
    return program.shared[key], zone, k


def rings(worth: Floats) -> tuple[Bools, Floats]:
    """Each point's best slot, its best two, and so on, each with the worth lost beyond it.

    The worth of a point's best unit is the sum over those of its rings that hold a unit. Many
    points have rings in common, and these are merged. No worth may be negative.
    """
    slots = worth.shape[1]
    depth = int((worth > 0).sum(axis=1).max(initial=0))
    order = np.argsort(-worth, axis=1, kind="stable")[:, :depth]
    steps = -np.diff(np.take_along_axis(worth, order, axis=1), append=0)[:, :depth]
    bits = np.packbits(np.eye(slots, dtype=bool), axis=1)
    packed = np.bitwise_or.accumulate(bits[order], axis=1)[steps > 0]
    first, ring = alike(packed)
    covers = np.unpackbits(packed[first], axis=1, count=slots).astype(bool)
    return covers, np.bincount(ring, steps[steps > 0]).astype(float)
