"""A mixed-integer program, built from whole arrays and maximised by OR-Tools."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy import sparse

from relocd.arrays import Floats, Ints

# Covering programs have tight relaxations: many cuts and restarts cost more than they give.
_SCIP = """limits/gap = 0
presolving/maxrestarts = 0
separating/maxroundsroot = 5
separating/maxrounds = 1
separating/aggregation/freq = -1
propagating/probing/maxprerounds = 0
"""


class Sum(NamedTuple):
    """factors · variables + constant"""

    variables: Ints
    factors: Floats
    constant: float = 0


class Answer(NamedTuple):
    #: None if no solution was found; with `proven`, none exists.
    values: Floats | None
    proven: bool
    bound: float = math.inf


class Program:
    def __init__(self) -> None:
        self._high, self._whole = np.empty(0), np.empty(0, bool)
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._row_low, self._row_high = np.empty(0), np.empty(0)
        #: Variables that several terms have in common, under keys of their choice.
        self.shared: dict[object, Ints] = {}

    @property
    def size(self) -> int:
        return sum(len(factors) for _, _, factors in self._entries)

    def variables(self, high: ArrayLike, *, whole: bool = False) -> Ints:
        """A variable from 0 up to each entry of `high`."""
        first = len(self._high)
        self._high = np.append(self._high, high)
        self._whole = np.append(self._whole, np.full(np.size(high), whole))
        return np.arange(first, len(self._high))

    def high(self, variables: Ints) -> Floats:
        return self._high[variables]

    def make_whole(self, variables: Ints) -> None:
        self._whole[variables] = True

    def rows(
        self, *blocks: tuple[Any, Ints], low: ArrayLike = -math.inf, high: ArrayLike = math.inf
    ) -> None:
        """low ≤ Σ matrix · variables ≤ high. A number or a vector stands for a diagonal matrix."""
        for matrix, variables in blocks:
            if np.ndim(matrix) < 2:
                count = len(variables)
                row, column, factors = np.arange(count), np.arange(count), matrix * np.ones(count)
            else:
                block = sparse.coo_array(matrix)
                count, row, column, factors = block.shape[0], block.row, block.col, block.data
            self._entries.append((row + len(self._row_low), variables[column], factors * 1.0))
        self._row_low = np.append(self._row_low, np.broadcast_to(low, count))
        self._row_high = np.append(self._row_high, np.broadcast_to(high, count))

    def at_least(self, total: Sum, floor: float) -> None:
        scale = _scale(total.factors)
        row = total.factors[None] * scale
        self.rows((row, total.variables), low=(floor - total.constant) * scale)

    def maximise(
        self, goal: Sum, seconds: float, *, relaxed: bool = False, gap: float = 0
    ) -> Answer:
        """With `relaxed`, no variable need be whole. It stops within `gap` of the best goal."""
        gains = np.bincount(goal.variables, goal.factors, len(self._high)).astype(float)
        scale = 1024 * _scale(gains)
        model: Any = ortools.ModelBuilderHelper()
        row, column, factors = (np.concatenate(each) for each in zip(*self._entries, strict=True))
        matrix = sparse.csr_matrix((factors, (row, column)), (len(self._row_low), len(gains)))
        model.fill_model_from_sparse_data(
            np.zeros(len(gains)), self._high, gains * scale, self._row_low, self._row_high, matrix
        )
        model.set_maximize(True)
        solver: Any = ortools.ModelSolverHelper("glop" if relaxed else "scip")
        if not relaxed:
            solver.set_solver_specific_parameters(f"{_SCIP}limits/absgap = {gap * scale}\n")
            for variable in np.flatnonzero(self._whole).tolist():
                model.set_var_integrality(variable, True)
        solver.set_time_limit_in_seconds(max(seconds, 0.01))
        solver.solve(model)
        if not solver.has_solution():
            return Answer(None, solver.status() == ortools.SolveStatus.INFEASIBLE)
        proven = solver.status() == ortools.SolveStatus.OPTIMAL
        bound = solver.objective_value() if proven else solver.best_objective_bound()
        if abs(bound) >= 1e19 or (relaxed and not proven):
            bound = math.inf
        return Answer(solver.variable_values(), proven, bound / scale + goal.constant)


def _scale(factors: Floats) -> float:
    """Brings the largest factor near 1, so that tolerances mean the same for people and shares."""
    return float(2.0 ** -np.frexp(np.abs(factors).max(initial=0))[1])
