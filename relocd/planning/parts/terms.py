"""The terms of an objective. More is always better, so a cost is a negative term.

A plan is the number of units in each slot: a site, or a site in one layer of a problem. Matrices
are [demand point, slot], and `value` scores many plans at once, one to a row.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.parts.program import Program, Sum

#: What rounding may take from a sum of fractions that should reach a threshold.
SLACK = 1e-9


class Term(ABC):
    @abstractmethod
    def value(self, plans: Ints) -> Floats: ...

    def write(self, program: Program, x: Ints) -> Sum:
        """A sum that can rise to the value of the plan in the variables `x`, and no higher."""
        raise NotImplementedError

    def of(self, plan: Ints) -> float:
        return float(self.value(plan[None])[0])

    def missed(self, plan: Ints) -> Bools:
        """The demand points from which the plan gains nothing, if the term counts points."""
        return np.zeros(0, bool)


@dataclass(eq=False)
class Linear(Term):
    """Σ_j gain_j · x_j"""

    gain: Floats

    def value(self, plans: Ints) -> Floats:
        return np.asarray(plans @ self.gain)

    def write(self, program: Program, x: Ints) -> Sum:
        return Sum(x, self.gain)


@dataclass(eq=False)
class Total(Term):
    """Σ terms + constant"""

    terms: list[Term]
    constant: float = 0

    def value(self, plans: Ints) -> Floats:
        return np.asarray(sum(term.value(plans) for term in self.terms) + self.constant)

    def write(self, program: Program, x: Ints) -> Sum:
        variables, factors, constants = zip(*(t.write(program, x) for t in self.terms), strict=True)
        constant = self.constant + sum(constants)
        return Sum(np.concatenate(variables), np.concatenate(factors), constant)


@dataclass(eq=False)
class Part(Term):
    """factor · a term over some of the slots"""

    term: Term
    slots: slice
    factor: float = 1

    def value(self, plans: Ints) -> Floats:
        return self.factor * self.term.value(plans[:, self.slots])

    def write(self, program: Program, x: Ints) -> Sum:
        variables, factors, constant = self.term.write(program, x[self.slots])
        return Sum(variables, self.factor * factors, self.factor * constant)


@dataclass(eq=False)
class Capped(Term):
    """factor · min(term, cap), of a term that is never negative"""

    term: Term
    cap: float
    factor: float

    def value(self, plans: Ints) -> Floats:
        return self.factor * np.minimum(self.term.value(plans), self.cap)

    def write(self, program: Program, x: Ints) -> Sum:
        variables, factors, constant = self.term.write(program, x)
        capped = program.variables([self.cap])
        program.at_least(Sum(np.append(variables, capped), np.append(factors, -1), constant), 0)
        return Sum(capped, np.array([self.factor]))


@dataclass(eq=False)
class Shortfall(Term):
    """−Σ_i max(0, wanted_i − Σ_j supply_ij · x_j)"""

    #: Dense or sparse.
    supply: Any
    wanted: Floats

    def value(self, plans: Ints) -> Floats:
        return np.asarray(-np.maximum(self.wanted - (self.supply @ plans.T).T, 0).sum(axis=1))

    def write(self, program: Program, x: Ints) -> Sum:
        size = np.maximum(self.wanted, self.wanted == 0)  # so that each row is about 1
        short = program.variables(np.full(len(size), np.inf))
        program.rows((self.supply / size[:, None], x), (1, short), low=self.wanted / size)
        return Sum(short, -size)


@dataclass(eq=False)
class Touched(Term):
    """−Σ_i price_i · [a slot of row i has a unit], with no price negative"""

    slots: Bools
    price: Floats

    def value(self, plans: Ints) -> Floats:
        return np.asarray(-(((plans * 1.0) @ self.slots.T > 0) @ self.price))

    def write(self, program: Program, x: Ints) -> Sum:
        first, zone = alike(self.slots)
        touched = program.variables(np.ones(len(first)), whole=True)
        row, slot = np.nonzero(self.slots[first])
        program.rows((program.high(x)[slot], touched[row]), (-1, x[slot]), low=0)
        return Sum(touched, -np.bincount(zone, self.price, len(first)).astype(float))


@dataclass(eq=False)
class ThresholdTerm(Term):
    """Σ_i weight_i · [Σ_j signal_ij · x_j ≥ 1 for each of the signals]"""

    signals: list[Floats]
    weight: Floats

    def __post_init__(self) -> None:
        first, zone = alike(np.hstack(self.signals))
        self._signals = [np.minimum(signal[first], 1.0) for signal in self.signals]
        self._zone, self._weight = zone, np.bincount(zone, self.weight).astype(float)

    def _met(self, plans: Ints) -> Bools:
        return np.asarray(np.all([plans @ each.T >= 1 - SLACK for each in self._signals], axis=0))

    def value(self, plans: Ints) -> Floats:
        return np.asarray(self._met(plans) @ self._weight)

    def missed(self, plan: Ints) -> Bools:
        return np.asarray(~self._met(plan[None])[0, self._zone] & (self.weight > 0))

    def write(self, program: Program, x: Ints) -> Sum:
        y = program.variables(np.ones(len(self._weight)))
        for signal in self._signals:
            program.rows((signal, x), (-1, y), low=0)
            program.make_whole(y[(signal % 1).any(axis=1)])
        return Sum(y, self._weight)


@dataclass(eq=False)
class Nonlinear(Term):
    """Σ_i weight_i · met(x)_i, for a test or a chance that no linear program can hold"""

    met: Callable[[Ints], Bools | Floats]
    weight: Floats

    def value(self, plans: Ints) -> Floats:
        return np.array([self.weight @ self.met(plan) for plan in plans])

    def missed(self, plan: Ints) -> Bools:
        return np.asarray((self.met(plan) == 0) & (self.weight > 0))


def alike(matrix: np.ndarray[Any, Any]) -> tuple[Ints, Ints]:
    """Equal rows as zones: the first row of each zone, and each row's zone."""
    rows = np.ascontiguousarray(np.packbits(matrix, axis=1) if matrix.dtype == bool else matrix)
    keys = rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, first, zone = np.unique(keys, return_index=True, return_inverse=True)
    return first, zone
