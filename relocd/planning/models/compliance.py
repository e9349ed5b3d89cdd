"""The model behind a compliance table: where the free units stand, for each number of them."""

import numpy as np
from scipy import sparse
from scipy.special import comb

from relocd.arrays import Ints
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.cover import CoverTerm
from relocd.planning.parts.problem import Problem
from relocd.planning.parts.rules import AtLeast, Rule
from relocd.planning.parts.terms import SLACK, Part, Shortfall, Total
from relocd.planning.solvers.tabu import grown


def mecrp(s: ModelInputs, units: int, r1_s: float, busy: float, max_moves: int) -> Problem:
    """Maximal expected coverage relocation (Gendreau, Laporte and Semet 2006).

    max Σ_k P(k free) Σ_i d_i y_ik, with k binomial and a plan x_k for each k, such that at most
    `max_moves` sites gain a unit from one row to the next smaller:
    Σ_j (x_jk − x_j,k+1)⁺ ≤ max_moves
    """
    sites, free = len(s.region.sites), np.arange(1, units + 1)
    layers = [s.apart(int(k), str(k)) for k in free]
    chances = comb(units, free) * (1 - busy) ** free * busy ** (units - free)
    cover = CoverTerm(s.within(r1_s), s.weight)
    expected = Total([Part(cover, slice((k - 1) * sites, k * sites), chances[k - 1]) for k in free])

    eye = sparse.eye_array(sites)
    moves = Shortfall(sparse.hstack([-eye, eye]).tocsr(), np.zeros(sites))
    rules: list[Rule] = [
        AtLeast(Part(moves, slice((k - 1) * sites, (k + 1) * sites)), -max_moves) for k in free[:-1]
    ]
    # Each row with one unit more than the last needs no moves at all.
    rows: list[Ints] = [np.zeros(sites, np.int64)]
    for layer in layers[: s.capacity().sum()]:
        rows.append(grown(Problem([layer], [cover]), rows[-1]))

    def tidied(plan: Ints) -> Ints:
        """A row too rare to show in the objective still needs good posts on the day it is used."""
        floor = expected.of(plan) * (1 - SLACK)
        for first in range(int(chances.argmax()), 0, -1):
            table = plan.reshape(units, sites).copy()
            for k in range(first, 0, -1):
                fewer = table[k] - np.eye(sites, dtype=int)[table[k] > 0]
                table[k - 1] = fewer[cover.value(fewer).argmax()]
            fits = (table <= [layer.room for layer in layers]).all()
            if fits and expected.of(table.ravel()) >= floor:
                return table.ravel()
        return plan

    start = np.array(rows[1:]).ravel()
    return Problem(layers, [expected], rules, start=start, tidied=tidied, is_table=True)
