import numpy as np
import pytest

from relocd.engine.engine import Engine
from relocd.policies.lookahead.cells import split_into_cells
from relocd.policies.lookahead.forecast import NOWHERE, added_cover, missed_demand
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.city import CitySpec, write_city
from relocd.simulation.figures import figures_of
from relocd.simulation.run import run_policy, steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.desk import Desk, moves
from tests.support.towns import strip


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    spec = CitySpec(seed=8, extent_km=14, stations=5, posts=7, hospitals=2, units=8, r1_s=300)
    return load_region(write_city(tmp_path_factory.mktemp("city"), spec))


def simulated(city, policy, **rules):
    return figures_of(run_policy(make_policy(policy, city, Rules(**rules)), Scenario(days=10)))


@pytest.mark.parametrize("budget", [0, 1, 4])
def test_the_budget_of_moves_holds(city, budget):
    made = simulated(city, "lookahead", moves_per_shift=budget).moves_per_shift
    assert 0.85 * budget <= made <= 1.05 * budget


def test_it_beats_going_home_and_crews_share_the_moves(city):
    policy, made = make_policy("lookahead", city, Rules()), dict.fromkeys(city.roster, 0)
    for _, outcome in steer(SimulatedService(city, Scenario(days=10)), Engine(policy)):
        for order in outcome.issued:
            made[order.unit] += order.from_site is not None
    assert max(made.values()) < 1.3 * min(made.values())
    assert simulated(city, "lookahead").late < 0.85 * simulated(city, "home").late


def test_the_search_ends_where_no_single_change_is_worth_its_price(city):
    policy, checked = make_policy("lookahead", city, Rules(max_moves=50)), 0
    for _, outcome in steer(SimulatedService(city, Scenario(days=0.3)), Engine(policy)):
        choices = outcome.question and policy.chooser.choices(outcome.question.situation(city))
        if not choices or not choices.units:
            continue
        sites = policy.choose(choices)
        [best] = policy.worth(choices, sites)
        for unit in np.flatnonzero(choices.must | (sites == choices.start)):
            for site in np.flatnonzero(choices.reachable(unit, sites)):
                other = sites.copy()
                other[unit] = site
                assert policy.worth(choices, other)[0] <= best + 1e-4
                checked += 1
    assert checked > 1000


def test_the_compiled_forecast_is_the_formula(city):
    policy = make_policy("lookahead", city, Rules())
    engine = Engine(policy)
    for _ in steer(SimulatedService(city, Scenario(days=1)), engine):
        if {"available", "at_hospital"} <= {unit.status for unit in engine.present().units}:
            break
    forecast = policy.forecast(policy.chooser.choices(engine.present()))
    sites = np.arange(len(forecast.kind))
    cover = forecast.cover[forecast.rows[sites, sites]] / 255
    missed = forecast.demand * np.prod(1 - forecast.chance[:, :, None] * cover, axis=0)
    assert missed_demand(forecast, sites) == pytest.approx(missed, abs=1e-6)
    added = added_cover(forecast, missed_demand(forecast, sites), 0, 0, forecast.room > 0)
    without = missed_demand(forecast, np.array([NOWHERE, *sites[1:]]))
    assert added[0] == pytest.approx(without.sum() - missed.sum(), abs=1e-4)


@pytest.mark.parametrize(("handing_over_for_s", "expected"), [(None, {"U2": "A"}), (1700, {})])
def test_no_crew_is_moved_to_a_hole_that_a_clearing_unit_will_fill(
    tmp_path, handing_over_for_s, expected
):
    handover = {"weibull_shape": 8, "weibull_scale_s": 1800}
    region = strip(tmp_path, weights=(75, 25), workload={"calls_per_day": 24, "handover": handover})
    desk = Desk(region, "lookahead")
    desk.roll_call(U1="A", U2="B")
    if handing_over_for_s:
        desk.status("U3", "at_hospital", hospital="H")
        desk.wait(handing_over_for_s)
    assert moves(desk.status("U1", "dispatched")) == expected


def test_cells_are_small_where_demand_is_dense():
    places = np.column_stack([np.linspace(50, 50.2, 200), np.full(200, 8.0)])
    cell = split_into_cells(places, np.repeat([100.0, 1.0], 100), 20)
    assert len(set(cell)) == 20
    assert len(set(cell[:100])) > 2 * len(set(cell[100:]))
    assert set(split_into_cells(np.zeros((5, 2)), np.ones(5), 20)) == {0}
