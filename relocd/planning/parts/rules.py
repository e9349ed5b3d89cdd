"""The constraints of a model.

For when no plan can keep a rule, `text` says what it asks, and `remedy` what the planner can do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.parts.program import Program
from relocd.planning.parts.terms import SLACK, Term, ThresholdTerm, alike

# Comparing every pair of rows takes their number squared.
_MOST_ROWS_TO_COMPARE = 4000


@dataclass(eq=False)
class Rows:
    """Σ_j matrix_ij · x_j ≥ low_i. With `by_point`, the rows are the demand points."""

    matrix: Floats | Bools
    low: Floats | Ints | float
    text: str = ""
    by_point: bool = False
    remedy: str = ""
    #: By point, those that no site reaches.
    unreachable: Bools | None = None

    @cached_property
    def _needed(self) -> tuple[Floats, Floats]:
        """Without the rows that others imply."""
        low = np.broadcast_to(self.low, len(self.matrix)).astype(float)
        by_need = np.argsort(-low, kind="stable")
        kept = by_need[alike(self.matrix[by_need])[0]]
        matrix, low = self.matrix[kept], low[kept]
        if matrix.dtype == bool and len(kept) <= _MOST_ROWS_TO_COMPARE:
            ones = matrix.astype(np.float32)
            contains = ones @ ones.T == ones.sum(axis=1)
            implied = (contains & (low >= low[:, None])).sum(axis=1) > 1
            matrix, low = matrix[~implied], low[~implied]
        return matrix.astype(float), low

    def violation(self, plans: Ints) -> Floats:
        matrix, low = self._needed
        return np.asarray(np.maximum(low - SLACK - plans @ matrix.T, 0).sum(axis=1))

    def write(self, program: Program, x: Ints) -> None:
        matrix, low = self._needed
        program.rows((matrix, x), low=low)

    def softened(self) -> Term | None:
        """The number of points at which the rule is kept."""
        if not self.by_point:
            return None
        low = np.broadcast_to(self.low, len(self.matrix))
        return ThresholdTerm([self.matrix / np.where(low > 0, low, 1)[:, None]], (low > 0) * 1.0)


@dataclass(eq=False)
class AtLeast:
    """term ≥ floor"""

    term: Term
    floor: float
    text: str = ""
    remedy: str = ""

    def violation(self, plans: Ints) -> Floats:
        short = (self.floor - self.term.value(plans)) / (abs(self.floor) or 1)
        return np.where(short > SLACK, short, 0)

    def write(self, program: Program, x: Ints) -> None:
        program.at_least(self.term.write(program, x), self.floor - SLACK * abs(self.floor))

    def softened(self) -> Term | None:
        return self.term if self.floor > 0 else None


Rule = Rows | AtLeast
