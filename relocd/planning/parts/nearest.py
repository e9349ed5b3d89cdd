"""Terms in which only each point's nearest unit counts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.planning.parts.cover import CoverTerm, rings
from relocd.planning.parts.program import Program, Sum
from relocd.planning.parts.rules import Rows
from relocd.planning.parts.terms import Term


@dataclass(eq=False)
class NearestTerm(Term):
    """constant − Σ_i min{cost_ij : x_j > 0}. An infinite cost is a pair that may not be used."""

    cost: Floats
    constant: float = 0

    @cached_property
    def finite_cost(self) -> Floats:
        """With a price for a barred pair that no saving elsewhere makes up for."""
        return np.minimum(self.cost, float(self._worst.sum()) + 1)

    @cached_property
    def _worst(self) -> Floats:
        return np.asarray(self.cost.max(axis=1, where=np.isfinite(self.cost), initial=0))

    @cached_property
    def _ranking(self) -> tuple[Ints, Floats]:
        order = np.argsort(self.finite_cost, axis=1)
        return order, np.take_along_axis(self.finite_cost, order, axis=1)

    def value(self, plans: Ints) -> Floats:
        return self.constant - _costs(plans > 0, *self._ranking)

    def write(self, program: Program, x: Ints) -> Sum:
        """As cover of ever wider rings, which is far smaller than a variable for each pair."""
        Rows(np.isfinite(self.cost), 1).write(program, x)
        saving = np.maximum(self._worst[:, None] - self.cost, 0)
        variables, factors, _ = CoverTerm(*rings(saving)).write(program, x)
        return Sum(variables, factors, self.constant - self._worst.sum())


@compiled
def _costs(is_open: Bools, order: Ints, ranked: Floats) -> Floats:
    """[plan] where a point with no unit at all pays its highest cost."""
    totals = np.zeros(len(is_open))
    for point in range(len(order)):
        for plan in range(len(is_open)):
            rank = 0
            while rank + 1 < order.shape[1] and not is_open[plan, order[point, rank]]:
                rank += 1
            totals[plan] += ranked[point, rank]
    return totals


@dataclass(eq=False)
class FarthestTerm(Term):
    """−max_i min{seconds_ij : x_j > 0}"""

    seconds: Floats

    def value(self, plans: Ints) -> Floats:
        nearest = (self.seconds[:, plan > 0].min(axis=1, initial=1e12) for plan in plans)
        return -np.array([seconds.max(initial=0) for seconds in nearest])
