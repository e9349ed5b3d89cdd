"""Confidence intervals by batch means."""

import numpy as np
from msgspec import Struct

from relocd.arrays import Floats

CONFIDENCE = 0.95


class Estimate(Struct, frozen=True):
    """`low` and `high` are null where the run was too short to tell."""

    value: float
    low: float | None = None
    high: float | None = None


def per_call(sums: Floats, calls: Floats) -> Estimate:
    """Σ sums / Σ calls, from batches that are taken to be independent.

    Batches hold unequal numbers of calls, so this is the ratio estimator: its variance is that
    of `sums − ratio × calls` over the batches, divided by the square of their mean calls.
    """
    from scipy.special import stdtrit

    ratio, batches = float(sums.sum() / max(calls.sum(), 1)), np.count_nonzero(calls)
    if batches < 2:
        return Estimate(ratio)
    variance = np.sum((sums - ratio * calls) ** 2) * batches / (batches - 1) / calls.sum() ** 2
    margin = float(stdtrit(batches - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance))
    return Estimate(ratio, ratio - margin, ratio + margin)
