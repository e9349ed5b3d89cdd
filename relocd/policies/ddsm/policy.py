"""DDSM as a policy: from choices to the model, with the move penalties M."""

import math
from functools import lru_cache

import numpy as np

from relocd.arrays import Ints
from relocd.fleet.orders import fatigue
from relocd.policies.choices import Choices
from relocd.policies.ddsm.model import SCALE, CoverLayer, DdsmModel, merit
from relocd.policies.ddsm.tabu import solve_tabu
from relocd.policies.districts import district_minimums
from relocd.policies.policy import Policy
from relocd.policies.rules import Rules
from relocd.region.region import Region

# A trip of this length adds as much to M as the move itself.
_TRIP_LIKE_A_MOVE_S = 900


class Ddsm(Policy):
    name = "ddsm"

    def __init__(self, region: Region, rules: Rules) -> None:
        super().__init__(region, rules)
        self._districts = district_minimums(region)
        self._layer = lru_cache(maxsize=8)(CoverLayer.of)

    def choose(self, choices: Choices) -> Ints:
        if self.rules.solver == "exact":
            from relocd.policies.ddsm.exact import solve_exact  # OR-Tools is large

            return solve_exact(self.model(choices)).sites
        return solve_tabu(self.model(choices))

    def worth(self, choices: Choices, sites: Ints) -> tuple[float, ...]:
        return merit(self.model(choices), sites)

    def model(self, choices: Choices) -> DdsmModel:
        zones = self.zones(choices.situation)
        return DdsmModel(
            self._layer(zones.near),
            self._layer(zones.far),
            math.ceil(self.region.standards.alpha * SCALE),
            choices.kind * len(choices.room),
            choices.start,
            ~choices.must,
            choices.allowed,
            self._penalties(choices),
            choices.room,
            *self._districts,
            self.rules.max_moves,
        )

    def _penalties(self, choices: Choices) -> Ints:
        """M grows with the trip, and for a move also with the unit's recent moves."""
        situation, rules = choices.situation, self.rules
        history = np.array([1 + fatigue(unit, situation.time) for unit in choices.units])
        price = rules.move_penalty * SCALE / len(situation.units)
        # In place, as a large region has half a million pairs.
        cost = choices.trip_s / _TRIP_LIKE_A_MOVE_S
        cost += np.where(choices.must, 0, history)[:, None]
        cost *= price
        # Even with no penalty set, a move that gains nothing must lose to staying.
        np.clip(cost, ~choices.must[:, None] * 1.0, SCALE, out=cost)
        penalty: Ints = np.ceil(cost, out=cost).astype(np.int64)
        staying = np.flatnonzero(~choices.must)
        penalty[staying, choices.start[staying]] = 0
        return penalty
