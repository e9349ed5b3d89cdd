"""Cover by two tiers, where a basic unit near a call buys time for an advanced one farther off."""

import numpy as np
from scipy import sparse

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.parts.cover import ladder
from relocd.planning.parts.program import Program, Sum
from relocd.planning.parts.terms import Term, alike


class Tiers(Term):
    """Σ_i weight_i · (g(ℓ_i) f(h_i) + (1 − g(ℓ_i)) f(k_i))

    h, k and ℓ count the units in `far`, in `near` (a part of `far`) and in `basic`. f and g are
    chances by the count, which start at 0 and rise ever more slowly.
    """

    def __init__(
        self, far: Bools, near: Bools, basic: Bools, weight: Floats, f: Floats, g: Floats
    ) -> None:
        first, zone = alike(np.hstack([far, near, basic]))
        self._far, self._near, self._basic = far[first], near[first], basic[first]
        self._weight, self._f, self._g = np.bincount(zone, weight), f, g

    def value(self, plans: Ints) -> Floats:
        def chance(by_count: Floats, covers: Bools) -> Floats:
            return by_count.take((plans @ (covers.T * 1.0)).astype(int), mode="clip")

        far, near = chance(self._f, self._far), chance(self._f, self._near)
        return np.asarray((near + chance(self._g, self._basic) * (far - near)) @ self._weight)

    def write(self, program: Program, x: Ints) -> Sum:
        """The ℓ-th step of g earns f(h) if there is an ℓ-th basic unit, and else f(k).

        That takes far fewer whole variables than one for each combination of h, k and ℓ.
        """
        far, near = (self._chance(program, x, covers) for covers in (self._far, self._near))
        first, area = alike(self._basic)
        has, has_area, has_step = ladder(program, x, self._basic[first], len(self._g) - 1)
        program.make_whole(has)
        later = np.flatnonzero(has_step)
        program.rows((1, has[later - 1]), (-1, has[later]), low=0)
        zone, step = np.nonzero(area[:, None] == has_area)
        earned, rise = program.variables(np.ones(len(zone))), np.diff(self._g)[has_step[step]]
        program.rows((1, far[zone]), (-1, earned), low=0)
        program.rows((1, near[zone]), (self._f[-1], has[step]), (-1, earned), low=0)
        rest = 1 - np.bincount(zone, rise, len(near))
        return Sum(
            np.append(earned, near), np.append(self._weight[zone] * rise, self._weight * rest)
        )

    def _chance(self, program: Program, x: Ints, covers: Bools) -> Ints:
        """[zone] a variable up to f of its count."""
        first, area = alike(covers)
        y, y_area, step = ladder(program, x, covers[first], len(self._f) - 1)
        rises = (np.diff(self._f)[step], (y_area, np.arange(len(y))))
        chance = program.variables(np.ones(len(first)))
        program.rows((sparse.coo_array(rises, (len(first), len(y))), y), (-1, chance), low=0)
        return chance[area]
