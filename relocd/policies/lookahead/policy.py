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
from relocd.policies.lookahead.horizon import MOMENTS_S, WEIGHTS, Stage
from relocd.policies.lookahead.prices import Pricing
from relocd.policies.lookahead.routes import Journeys, fill_rows, routes_of
from relocd.policies.lookahead.search import Draft, search
from relocd.policies.lookahead.shortlist import SHORTLIST, shorten
from relocd.policies.needs import Conditions, conditions_at
from relocd.policies.policy import LEAD_S, Policy
from relocd.policies.rules import Limits, Rules
from relocd.policies.situation import Situation
from relocd.region.region import Region

# A busy unit less likely than this to clear within the horizon is left out.
_LEAST_CHANCE = 0.12


class Lookahead(Policy):
    name = "lookahead"
    looks_ahead = True
    # It weighs the road and the crews' share of moves itself, so the hard limits can be wider.
    usual_limits = Limits(max_trip_s=1500, max_return_s=2400, rest_s=120)

    def __init__(self, region: Region, rules: Rules) -> None:
        super().__init__(region, rules)
        self._cover, self._districts = CoverMatrix(region), district_minimums(region)
        self._routes, self._pricing = routes_of(region.travel), Pricing(region, rules)
        self._weighted = lru_cache(maxsize=64)(self._weigh)
        self._solved = lru_cache(maxsize=1)(self._solve)

    def choose(self, choices: Choices) -> Ints:
        return self._solved(choices)[2].sites[: len(choices.units)]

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
        forecast, journeys, best = self._solved(choices)
        everyone = best.sites.copy()
        everyone[: len(sites)] = sites
        changed = [(u, int(sites[u])) for u in (everyone != best.sites).nonzero()[0].tolist()]
        if not changed:
            return best.missed
        if not all(site == NOWHERE or forecast.allowed[unit, site] for unit, site in changed):
            self._follow(forecast, journeys, sites)
        return missed_demand(forecast, everyone)

    def _solve(self, choices: Choices) -> tuple[Forecast, Journeys, Draft]:
        forecast, journeys = self.forecast(choices)
        return forecast, journeys, search(forecast)

    def forecast(self, choices: Choices) -> tuple[Forecast, Journeys]:
        situation, region, chooser = choices.situation, self.region, self.chooser
        time, on_duty, free = situation.time, len(situation.units), len(choices.units)
        busy, nodes, cleared = self._clearing(situation)
        kinds = [chooser.kinds.of(unit.type) for unit in busy]
        clearing_trip_s = chooser.trips_s(kinds, nodes, time)
        restrictions = chooser.move_rules.site_restrictions(
            situation, busy, [True] * len(busy), clearing_trip_s
        )
        units, kind = choices.units + busy, np.array(choices.kind.tolist() + kinds)
        trip_s = np.concatenate([choices.trip_s, clearing_trip_s])
        chance, after_s = horizon.chances_free(
            horizon.calls_per_s(situation.pace, on_duty, time, region) / free,
            cleared,
            np.ones(len(units)),
            np.array([_on_duty_for_s(unit, time) for unit in units]),
        )
        speed, index = region.speed_at(time + LEAD_S), region.sites.index
        journeys = Journeys(
            region.travel.anchor[choices.node.tolist() + nodes].astype(np.int64),
            np.array([index.get(unit.post or "", NOWHERE) for unit in units]),
            self._cover.first_row[kind],
            np.zeros(len(units)),
            np.zeros(len(units)),
            after_s,
            trip_s,
            speed,
        )
        forecast = Forecast(
            self._cover.matrix(speed),
            self._cover.serves,
            self._demand(situation),
            kind,
            chance,
            np.empty((*trip_s.shape, len(MOMENTS_S)), np.int32),
            np.concatenate([choices.allowed, restrictions == 0]),
            self._pricing.prices(choices, trip_s),
            choices.start,
            ~choices.must,
            choices.room,
            *self._districts,
            self.rules.max_moves,
        )
        if len(region.sites) > SHORTLIST + 1:
            self._follow(forecast, journeys, choices.start)
            shorten(forecast, self._cover.first_row[:, None] + self._routes.site_anchor, trip_s)
        fill_rows(self._routes, journeys, forecast.allowed, forecast.rows)
        return forecast, journeys

    def _follow(self, forecast: Forecast, journeys: Journeys, sites: Ints) -> None:
        """Work out the rows of the free units' ways to these sites."""
        wanted = np.zeros_like(forecast.allowed)
        wanted[np.arange(len(sites)), sites] = True
        fill_rows(self._routes, journeys, wanted, forecast.rows)

    def _clearing(self, situation: Situation) -> tuple[list[Unit], list[int], Floats]:
        """The busy units that may clear soon, likeliest first, with their nodes and chances."""
        time, units, stages = situation.time, [], []
        for unit in situation.units:
            if unit.status == "available" or (unit.shift_end or np.inf) <= time:
                continue
            if stage := horizon.last_stage(unit, situation.pace, time, self.region):
                units.append(unit)
                stages.append(stage)
        chances = horizon.chances_cleared(np.array(stages, float).reshape(-1, len(Stage._fields)))
        in_the_end = chances[:, -1].tolist()
        likely = [number for number, chance in enumerate(in_the_end) if chance >= _LEAST_CHANCE]
        likely.sort(key=in_the_end.__getitem__, reverse=True)
        return [units[n] for n in likely], [stages[n].node for n in likely], chances.take(likely, 0)

    def _demand(self, situation: Situation) -> Floats:
        times = [situation.time + ahead_s for ahead_s in MOMENTS_S.tolist()]
        first, last = (conditions_at(times[n], situation.hotspots, self.region) for n in (0, -1))
        if first == last and not situation.hotspots:
            return self._weighted((first,) * len(times))
        return self._weighted(
            tuple(conditions_at(time, situation.hotspots, self.region) for time in times)
        )

    def _weigh(self, by_moment: tuple[Conditions, ...]) -> Floats:
        shares = [self._cover.shares(conditions) for conditions in by_moment]
        return np.asarray(np.array(shares) * WEIGHTS[:, None])


def _on_duty_for_s(unit: Unit, time: float) -> float:
    return unit.shift_end - time if unit.shift_end and unit.shift_end > time else np.inf
