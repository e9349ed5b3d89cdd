"""Formulas of a fleet as a queue. A load is in erlangs: the mean number of calls under way."""

import numpy as np
from scipy.special import gammaln, xlogy

from relocd.arrays import Floats


def busy_chances(units: int, load: float, *, queue: bool = False) -> Floats:
    """[n] the chance that n units are busy. Calls that find none free wait, or else are lost."""
    n = np.arange(units + 1)
    logs = xlogy(n, load) - gammaln(n + 1)
    chances = np.exp(logs - logs.max())
    if queue and units:
        chances[-1] /= 1 - load / units
    return np.asarray(chances / chances.sum())


def all_busy(units: int, load: float, *, queue: bool = False) -> Floats:
    """[k] the chance that k units drawn by lot are all busy."""
    n, drawn = np.arange(units + 1), np.arange(units)[:, None]
    each_busy = np.maximum(n - drawn, 0) / (units - drawn)
    return np.append(1, each_busy.cumprod(axis=0) @ busy_chances(units, load, queue=queue))


def correction(units: int, load: float, *, queue: bool = False) -> Floats:
    """[k] Larson's Q: the factor by which "k busy and the next free" differs from independence."""
    chances = all_busy(units, load, queue=queue)
    independent = chances[1] ** np.arange(units) * (1 - chances[1])
    return np.asarray(-np.diff(chances) / np.maximum(independent, 1e-300))


def erlang_loss(loads: Floats, most: int) -> Floats:
    """[load, k − 1] the chance that all of k units are busy, for k up to `most`."""
    chances = [np.ones(len(loads))]
    for k in range(1, most + 1):
        chances.append(loads * chances[-1] / (k + loads * chances[-1]))
    return np.column_stack(chances)[:, 1:]


def independent_loss(loads: Floats, most: int) -> Floats:
    """The same if the k units shared the load evenly and were busy independently."""
    k = np.arange(1, most + 1)
    return np.asarray(np.minimum(loads[:, None] / k, 1) ** k)


def plenty(load: float) -> int:
    """More units than any reliability could ask for in one place."""
    return int(load + 10 * load**0.5) + 20
