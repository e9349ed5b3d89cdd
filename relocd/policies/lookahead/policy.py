"""`lookahead` as a policy: from choices to a forecast."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.fleet.whereabouts import node_at
from relocd.policies import wording
from relocd.policies.choices import Choices
from relocd.policies.districts import district_minimums
from relocd.policies.lookahead import horizon
from relocd.policies.lookahead.cells import WHOLE
from relocd.policies.lookahead.cover import CoverMatrix
from relocd.policies.lookahead.forecast import Forecast, missed_demand
from relocd.policies.lookahead.horizon import MOMENTS_S, WEIGHTS
from relocd.policies.lookahead.outlook import Outlook, clearing_tables, ground_of, prospects
from relocd.policies.lookahead.participants import Clearing, Records, stages_of
from relocd.policies.lookahead.prices import Pricing
from relocd.policies.lookahead.routes import Journeys, fill_rows, routes_of
from relocd.policies.lookahead.search import Breadth, Draft, search
from relocd.policies.lookahead.shortlist import SHORTLIST, shorten
from relocd.policies.needs import Conditions, conditions_at
from relocd.policies.policy import LEAD_S, Policy
from relocd.policies.rules import Limits, Rules
from relocd.policies.situation import Situation
from relocd.region.region import Region

# The chance that a free unit which gets no orders stays free, and where it is.
_BYSTANDER_FREE = 0.8


class _Demand(NamedTuple):
    #: [moment, column] and the part of it that lies where the week's calls do.
    shares: Floats
    as_usual: float


class _Solved(NamedTuple):
    forecast: Forecast
    journeys: Journeys
    outlook: Outlook
    best: Draft


class Lookahead(Policy):
    name = "lookahead"
    looks_ahead = True
    # It weighs the road and the crews' share of moves itself, so the hard limits can be wider.
    usual_limits = Limits(max_trip_s=1500, max_return_s=2400, rest_s=120)
    breadth = Breadth()

    def __init__(self, region: Region, rules: Rules) -> None:
        super().__init__(region, rules)
        self._cover, self._districts = CoverMatrix(region), district_minimums(region)
        self._routes, self._pricing = routes_of(region.travel), Pricing(region, rules, self._cover)
        self._site_rows = self._cover.first_row[:, None] + self._routes.site_anchor
        self._r1_demand = self._cover.usual_shares[: self._cover.r1_columns]
        self._records = Records(region, bool(rules.break_s))
        self._ground = ground_of(region, self._cover, self._site_rows)
        self._all_open = np.ones(len(region.sites), bool)
        self._weighted = lru_cache(maxsize=64)(self._weigh)
        self._steady_demand = self._weigh((conditions_at(0, (), region),) * len(MOMENTS_S))
        self._solved = lru_cache(maxsize=1)(self._solve)

    def choose(self, choices: Choices) -> Ints:
        return self._solved(choices).best.sites[: len(choices.units)]

    def worth(self, choices: Choices, sites: Ints) -> tuple[float, ...]:
        forecast, _, outlook, _ = self._solved(choices)
        paid = forecast.price[np.arange(len(sites)), sites].sum()
        missed = self._missed(choices, sites)
        return (float(prospects(forecast, self._ground, outlook, missed, sites) - paid),)

    def cover(self, choices: Choices, sites: Ints) -> float:
        missed = self._missed(choices, sites)
        return self._cover.r1_share - float(missed[:, : self._cover.r1_columns].sum())

    def gain(self, choices: Choices, sites: Ints, unit: int) -> str:
        before = self.cover(choices, choices.without_order(sites, unit))
        return wording.forecast_gain(before, self.cover(choices, sites), self.region)

    def _missed(self, choices: Choices, sites: Ints) -> Floats:
        forecast, journeys, _, best = self._solved(choices)
        pairs = enumerate(zip(sites.tolist(), best.sites.tolist(), strict=False))
        if not (changed := [(unit, new) for unit, (new, old) in pairs if new != old]):
            return best.missed
        if not all(forecast.allowed[change] for change in changed):
            self._follow(forecast, journeys, sites)
        everyone = best.sites.copy()
        everyone[: len(sites)] = sites
        return missed_demand(forecast, everyone)

    def _solve(self, choices: Choices) -> _Solved:
        forecast, journeys = self.forecast(choices)
        situation, free, is_open = choices.situation, len(choices.units), self._all_open
        if situation.closed_sites:
            is_open = is_open.copy()
            is_open[[self.region.sites.index[site] for site in situation.closed_sites]] = False
        on_duty, ground = len(situation.units), self._ground
        tables = clearing_tables(journeys.trip_s[free:], forecast.chance[free:], ground.r1_s)
        outlook = Outlook(on_duty, horizon.plenty(free, on_duty), is_open, *tables)
        return _Solved(forecast, journeys, outlook, search(forecast, ground, outlook, self.breadth))

    def forecast(self, choices: Choices) -> tuple[Forecast, Journeys]:
        situation, region = choices.situation, self.region
        time, free, pace = situation.time, len(choices.units), situation.pace
        units, clearing = self._records.of(situation)
        node, trip_s, allowed = self._with_clearing(choices, clearing)
        speed, set_out_s = region.speed_at(time + LEAD_S), float(pace.set_out.value)
        cover = self._cover.matrix(speed)
        rates = horizon.felt_call_rates(
            cover,
            self._site_rows[choices.kind, choices.start],
            self._r1_demand,
            horizon.calls_per_s(pace, len(situation.units), time, region),
        )
        time, stages, first_row = (
            float(time),
            stages_of(pace, self.rules.break_s),
            self._cover.first_row,
        )
        moments_s = horizon.moments_at(pace)
        journeys = Journeys(time, moments_s, units, node, free, first_row, trip_s, set_out_s, speed)
        chance = horizon.chances_free(units, moments_s, stages, rates, time, region.speed_at(time))
        demand = self._demand(situation, moments_s)
        forecast = Forecast(
            cover,
            self._cover.serves,
            self._less_bystanders(demand.shares, situation, speed),
            units["kind"].copy(),
            chance,
            np.empty((*trip_s.shape, len(MOMENTS_S)), np.int32),
            allowed,
            self._pricing.prices(choices, units, trip_s, chance, demand.as_usual),
            choices.start,
            ~choices.must,
            choices.room,
            *self._districts,
            self.rules.max_moves,
        )
        if len(region.sites) > SHORTLIST + 1:
            self._follow(forecast, journeys, choices.start)
            shorten(forecast, self._site_rows, trip_s)
        fill_rows(self._routes, journeys, forecast.allowed, forecast.rows)
        return forecast, journeys

    def _follow(self, forecast: Forecast, journeys: Journeys, sites: Ints) -> None:
        """Work out the rows of the first units' ways to these sites."""
        wanted = np.zeros_like(forecast.allowed)
        wanted[np.arange(len(sites)), sites] = True
        fill_rows(self._routes, journeys, wanted, forecast.rows)

    def _with_clearing(self, choices: Choices, clearing: Clearing) -> tuple[Ints, Floats, Bools]:
        """The nodes, the trips and the allowed sites of all, with those of the clearing last."""
        if not (count := len(clearing.units)):
            return choices.node, choices.trip_s, choices.allowed.copy()
        situation, chooser, nodes = choices.situation, self.chooser, np.array(clearing.nodes)
        trip_s = chooser.trips_s(clearing.kinds, nodes, situation.time)
        restrictions = chooser.move_rules.site_restrictions(
            situation, clearing.units, [True] * count, trip_s, [0] * count
        )
        return (
            np.concatenate((choices.node, nodes)),
            np.concatenate((choices.trip_s, trip_s)),
            np.concatenate((choices.allowed, np.logical_not(restrictions))),
        )

    def _demand(self, situation: Situation, moments_s: Floats) -> _Demand:
        spots, region = situation.hotspots, self.region
        if not spots and len(region.demand.profiles) == 1:
            return self._steady_demand
        times = (situation.time + moments_s).tolist()
        return self._weighted(tuple(conditions_at(each, spots, region) for each in times))

    def _less_bystanders(self, demand: Floats, situation: Situation, speed: float) -> Floats:
        """[moment, column] less what the bystanders reach, each as far as it is trusted."""
        time, region, cover = situation.time, self.region, self._cover
        for unit in situation.bystanders:
            kind, anchor = (
                self.chooser.kinds.of(unit.type),
                region.travel.anchor[node_at(unit, time, region)],
            )
            reached = (
                cover.matrix(speed)[cover.first_row[kind] + anchor] * cover.serves[kind] / WHOLE
            )
            demand = (demand * (1 - _BYSTANDER_FREE * unit.trust * reached)).astype(np.float32)
        return demand

    def _weigh(self, by_moment: tuple[Conditions, ...]) -> _Demand:
        shares = np.array([self._cover.shares(conditions) for conditions in by_moment])
        usual = self._cover.usual_shares
        as_usual = np.minimum(shares, usual).sum(axis=1) @ WEIGHTS / usual.sum()
        return _Demand(shares * WEIGHTS[:, None], round(float(as_usual), 3))
