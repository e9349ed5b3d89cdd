"""The hypercube queue: each call takes the nearest free unit. Which units answer, and how often?

Larson (1974) for the exact model, Larson (1975) and Jarvis (1985) for the approximations.
`order` is [demand point, rank]: the units, nearest first. `loads` is each point's, in erlangs.
"""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled
from relocd.planning.parts.terms import alike
from relocd.planning.queues import busy_chances, correction

MOST_EXACT_UNITS = 16


class Steady(NamedTuple):
    #: [unit] the share of the time that it is busy.
    busy: Floats
    #: [demand point, rank] the chance that this unit answers at once.
    answers: Floats


def exact(order: Ints, loads: Floats, *, queue: bool = False) -> Steady:
    """From the balance of all 2^units states, with one exponential law for the length of calls."""
    units = order.shape[1]
    first, zone = alike(order)
    # The chance that n units are busy is known, and holding each level to it speeds things up.
    levels = busy_chances(units, loads.sum(), queue=queue)
    is_busy = (np.arange(2**units)[:, None] >> np.arange(units)) & 1
    level = is_busy.sum(axis=1)
    # The set of the units that each call asks before a given one, as a state's bits.
    asked = np.cumsum(1 << order, axis=1) - (1 << order)
    # [state, unit] the load that it gets if free: from all who ask only busy units before it.
    rates = np.zeros(is_busy.shape)
    np.add.at(rates, (asked[first], order[first]), np.bincount(zone, loads)[:, None])
    _sum_over_subsets(rates)
    unqueued = busy_chances(units, loads.sum())
    chances = unqueued[level] / np.bincount(level)[level]
    for _ in range(1000):
        before = chances.copy()
        _balance(chances, rates, loads.sum())
        chances *= (unqueued / np.maximum(np.bincount(level, chances), 1e-300))[level]
        if np.abs(chances - before).sum() < 1e-12:
            break
    chances *= (levels / np.maximum(unqueued, 1e-300))[level]
    # [set] the chance that all of its units are busy.
    within = chances[::-1, None].copy()
    _sum_over_subsets(within)
    held = within[::-1, 0]
    return Steady(chances @ is_busy, held[asked] - held[asked | (1 << order)])


def _sum_over_subsets(table: Floats) -> None:
    """Adds to each state's row the rows of the states whose busy units are among its own."""
    for unit in range(len(table).bit_length() - 1):
        halves = table.reshape(-1, 2, table.shape[1] << unit)
        halves[:, 1] += halves[:, 0]


@compiled
def _balance(chances: Floats, rates: Floats, load: float) -> None:
    """A Gauss–Seidel sweep: what flows out of each state is what flows in."""
    states, units = rates.shape
    for state in range(states):
        inflow, outflow = 0.0, load if state < states - 1 else 0.0
        for unit in range(units):
            other = state ^ (1 << unit)
            if other < state:
                inflow += chances[other] * rates[other, unit]
                outflow += 1
            else:
                inflow += chances[other]
        if outflow:
            chances[state] = inflow / outflow


def approximate(
    order: Ints, loads: Floats, lengths: Floats | None = None, *, queue: bool = False
) -> Steady:
    """Units as if independent, corrected by Q, iterated until their workloads agree.

    This is Larson's method. Jarvis's adds `lengths`, [demand point, rank]: how long the call
    takes that unit, as a factor on the length behind `loads`.
    """
    units, load = order.shape[1], float(loads.sum())
    work = loads[:, None] * (np.ones(order.shape) if lengths is None else lengths)
    busy, answers = np.full(units, min(load / units, 0.9)), np.zeros(order.shape)
    for step in range(500):
        if not step or lengths is not None:
            none_free = busy_chances(units, load, queue=queue)[-1]
            factors = correction(units, load, queue=queue)
        asked = _asked(order, work, busy, factors, 1 - none_free, answers)
        waiting = load * none_free / units if queue else 0
        before, busy = busy, (asked + waiting) / (1 + asked)
        if lengths is not None:
            load = float((work * answers).sum() / (1 - none_free))
        if np.abs(busy - before).max() < 1e-7:
            break
        if step > 20:  # it may be swinging
            busy = (busy + before) / 2
    return Steady(busy, answers)


@compiled
def _asked(
    order: Ints, work: Floats, busy: Floats, factors: Floats, answered: float, answers: Floats
) -> Floats:
    """[unit] the work offered while it is free. Each row of `answers` gets the sum `answered`."""
    points, units = order.shape
    offered = np.zeros(units)
    for point in range(points):
        ahead, total = 1.0, 0.0
        for rank in range(units):
            answers[point, rank] = factors[rank] * ahead * (1 - busy[order[point, rank]])
            total += answers[point, rank]
            ahead *= busy[order[point, rank]]
        scale = answered / total
        for rank in range(units):
            answers[point, rank] *= scale
            offered[order[point, rank]] += work[point, rank] * answers[point, rank]
    return offered / (1 - busy)
