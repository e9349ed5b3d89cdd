"""`lookahead` as a policy: from choices to a forecast."""

from functools import lru_cache

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.fleet.state import Unit
from relocd.policies import wording
from relocd.policies.choices import Choices
from relocd.policies.districts import district_minimums
from relocd.policies.lookahead import horizon
from relocd.policies.lookahead.cover import CoverMatrix
from relocd.policies.lookahead.forecast import NOWHERE, Forecast, missed_demand
from relocd.policies.lookahead.horizon import MOMENTS_S, WEIGHTS
from relocd.policies.lookahead.prices import driving_price, prices
from relocd.policies.lookahead.remoteness import remoteness
from relocd.policies.lookahead.routes import anchors_on_the_way
from relocd.policies.lookahead.search import search
from relocd.policies.needs import conditions_at
from relocd.policies.policy import LEAD_S, Policy
from relocd.policies.rules import Limits, Rules
from relocd.policies.situation import Situation
from relocd.region.region import Region

# A busy unit less likely than this to clear within the horizon is left out.
_LEAST_CHANCE = 0.12
# A unit that has cleared by some moment has been on its way for a part of the time until then.
_CLEARED_FOR_S = MOMENTS_S * 0.35


class Lookahead(Policy):
    name = "lookahead"
    looks_ahead = True
    # It weighs the road and the crews' share of moves itself, so the hard limits can be wider.
    usual_limits = Limits(max_trip_s=1500, max_return_s=2400, rest_s=120)

    def __init__(self, region: Region, rules: Rules) -> None:
        super().__init__(region, rules)
        self._cover, self._districts = CoverMatrix(region), district_minimums(region)
        self._remoteness = remoteness(region)
        self._rows = lru_cache(maxsize=1024)(self._rows_on_the_way)
        self._solved = lru_cache(maxsize=1)(self._solve)

    def choose(self, choices: Choices) -> Ints:
        return self._solved(choices)[1][: len(choices.units)]

    def worth(self, choices: Choices, sites: Ints) -> tuple[float, ...]:
        forecast = self._solved(choices)[0]
        paid = forecast.price[np.arange(len(sites)), sites].sum()
        return (float(forecast.demand.sum() - self._missed(choices, sites).sum() - paid),)

    def gain(self, choices: Choices, sites: Ints, unit: int) -> str:
        without = sites.copy()
        without[unit] = NOWHERE if choices.must[unit] else choices.start[unit]
        before, after = (
            1 - float(self._missed(choices, each)[:, : self._cover.r1_columns].sum())
            for each in (without, sites)
        )
        return wording.forecast_gain(before, after, self.region)

    def _missed(self, choices: Choices, sites: Ints) -> Floats:
        forecast, chosen = self._solved(choices)
        return missed_demand(forecast, np.concatenate([sites, chosen[len(sites) :]]))

    def _solve(self, choices: Choices) -> tuple[Forecast, Ints]:
        forecast = self.forecast(choices)
        return forecast, search(forecast)

    def forecast(self, choices: Choices) -> Forecast:
        situation, region = choices.situation, self.region
        time, on_duty = situation.time, len(situation.units)
        rate = horizon.calls_per_s(situation.pace, on_duty, time, region) / len(choices.units)
        busy, nodes, cleared = self._clearing(situation)
        kind = np.array([*choices.kind, *(self.chooser.kinds.of(unit.type) for unit in busy)])
        chance = np.empty((len(kind), len(MOMENTS_S)))
        free = len(choices.units)
        chance[:free] = horizon.still_free(rate, MOMENTS_S)
        chance[free:] = cleared * horizon.still_free(rate, _CLEARED_FOR_S)
        for row, unit in zip(chance, (*choices.units, *busy), strict=True):
            if unit.shift_end is not None and unit.shift_end > time:
                row[unit.shift_end <= time + MOMENTS_S] = 0
        trip_s = self.chooser.trips_s(kind[free:].tolist(), nodes.tolist(), time)
        restrictions = self.chooser.move_rules.site_restrictions(
            situation, busy, [True] * len(busy), trip_s
        )
        speed = region.speed_at(time + LEAD_S)
        places = enumerate(
            zip(kind.tolist(), [*choices.node.tolist(), *nodes.tolist()], strict=True)
        )
        return Forecast(
            self._cover.matrix(speed),
            self._cover.serves,
            self._demand(situation),
            kind,
            chance,
            np.array([self._rows(*place, speed, number >= free) for number, place in places]),
            np.concatenate([choices.allowed, restrictions == 0]),
            np.concatenate(
                [
                    prices(choices, self.rules.moves_per_shift, self._remoteness, region),
                    driving_price(trip_s, on_duty),
                ]
            ),
            choices.start,
            ~choices.must,
            choices.room,
            *self._districts,
            self.rules.max_moves,
        )

    def _clearing(self, situation: Situation) -> tuple[list[Unit], Ints, Floats]:
        """The busy units that may clear soon, likeliest first, with their nodes and chances."""
        found = []
        for unit in situation.units:
            if unit.status == "available" or (unit.shift_end or np.inf) <= situation.time:
                continue
            outlook = horizon.clearing(unit, situation.pace, situation.time, self.region)
            if outlook and outlook[1][-1] >= _LEAST_CHANCE:
                found.append((unit, *outlook))
        found.sort(key=lambda each: -each[2][-1])
        nodes = np.array([node for _, node, _ in found], np.int64)
        chances = np.array([chances for _, _, chances in found]).reshape(-1, len(MOMENTS_S))
        return [unit for unit, _, _ in found], nodes, chances

    def _demand(self, situation: Situation) -> Floats:
        shares = [
            self._cover.shares(conditions_at(time, situation.hotspots, self.region))
            for time in (situation.time + MOMENTS_S).tolist()
        ]
        return np.asarray(np.array(shares) * WEIGHTS[:, None])

    def _rows_on_the_way(self, kind: int, node: int, speed: float, is_clearing: bool) -> Ints:
        """[site, moment]"""
        travel, after_s = self.region.travel, _CLEARED_FOR_S if is_clearing else MOMENTS_S
        if self.chooser.kinds.types[kind].flight_kmh:
            # Flights are short: an aircraft counts where it is until it has landed.
            flight_s = self.chooser.trips_s([kind], [node], 0).T
            anchors = travel.anchor[np.where(flight_s <= after_s, travel.site_node[:, None], node)]
        else:
            tables = travel.to_site_s, travel.next_hop, travel.anchor
            anchors = anchors_on_the_way(*tables, node, after_s * speed)
        return anchors + int(self._cover.first_row[kind])
