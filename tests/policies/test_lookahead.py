from datetime import timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from relocd.engine.engine import Engine
from relocd.fleet.state import Order
from relocd.policies.lookahead.cells import split_into_cells
from relocd.policies.lookahead.forecast import NOWHERE, added_cover, missed_demand
from relocd.policies.lookahead.horizon import WEIGHTS, felt_call_rates
from relocd.policies.lookahead.layouts import misfit
from relocd.policies.lookahead.prices import _PRICE_OF_AN_HOUR_MOVING
from relocd.policies.lookahead.remoteness import remoteness
from relocd.policies.lookahead.search import Breadth
from relocd.policies.lookahead.steps import r1_steps
from relocd.policies.needs import needs_of
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.city import CitySpec, write_city
from relocd.simulation.results.figures import figures_of
from relocd.simulation.run import run_policy, steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.desk import Desk, moves
from tests.support.towns import at, strip

EVERY_CHANGE = Breadth(tried=1000, margin=np.inf)


@pytest.fixture(scope="module")
def city(tmp_path_factory):
    spec = CitySpec(seed=8, extent_km=14, stations=5, posts=7, hospitals=2, units=8, r1_s=300)
    return load_region(write_city(tmp_path_factory.mktemp("city"), spec))


def simulated(city, policy, **rules):
    return figures_of(run_policy(make_policy(policy, city, Rules(**rules)), Scenario(days=10)))


def gained(policy, situations):
    every = [policy.chooser.choices(situation) for situation in situations]
    return sum(policy.worth(c, policy.choose(c))[0] - policy.worth(c, c.start)[0] for c in every)


@pytest.mark.parametrize("budget", [0, 1, 4])
def test_the_budget_of_moves_holds(city, budget):
    made = simulated(city, "lookahead", moves_per_shift=budget).moves_per_shift
    assert 0.85 * budget <= made <= 1.05 * budget


def test_it_beats_going_home_and_crews_share_the_moves(city):
    policy, made = make_policy("lookahead", city, Rules()), dict.fromkeys(city.roster, 0)
    for _, outcome in steer(SimulatedService(city, Scenario(days=20)), Engine(policy)):
        for order in outcome.issued:
            made[order.unit] += order.from_site is not None
    assert max(made.values()) < 1.3 * min(made.values())
    assert simulated(city, "lookahead").late < 0.85 * simulated(city, "home").late


@pytest.mark.parametrize(("worn", "fresh"), [("U1", "U2"), ("U2", "U1")])
def test_of_two_crews_the_one_that_has_moved_less_goes(tmp_path, worn, fresh):
    region = strip(tmp_path, weights=(50, 50), sites={"A": {"capacity": 2}})
    desk = Desk(region, "home")
    desk.roll_call(U1="A", U2="A")
    present = desk.engine.present()
    moved = {"fatigue": 2.0, "history": (Order("o1", present.time - 3600, "B", "A", 360),)}
    units = tuple(replace(unit, **moved) if unit.id == worn else unit for unit in present.units)
    plan = make_policy("lookahead", region, Rules()).plan(replace(present, units=units))
    assert [(move.unit, move.site) for move in plan.moves] == [(fresh, "B")]


def test_the_search_ends_where_no_single_change_is_worth_its_price(city):
    policy, checked = make_policy("lookahead", city, Rules(max_moves=50)), 0
    policy.breadth = EVERY_CHANGE
    for _, outcome in steer(SimulatedService(city, Scenario(days=1)), Engine(policy)):
        choices = outcome.request and policy.chooser.choices(outcome.request.situation(city))
        if not choices or not choices.units:
            continue
        sites = policy.choose(choices)
        [best] = policy.worth(choices, sites)
        for unit in np.flatnonzero(choices.must | (sites == choices.start)):
            for site in np.flatnonzero(choices.reachable(unit, sites)):
                other = sites.copy()
                other[unit] = site
                missed = policy._missed(choices, sites) - policy._missed(choices, other)
                if choices.must[unit] or missed.sum() > 1e-6:
                    assert policy.worth(choices, other)[0] <= best + 1e-4
                    checked += 1
    assert checked > 1000


def test_asking_the_outlook_about_a_few_changes_loses_little_beside_asking_about_all(city):
    policy = make_policy("lookahead", city, Rules())
    run = steer(SimulatedService(city, Scenario(days=1)), Engine(policy))
    situations = [outcome.request.situation(city) for _, outcome in run if outcome.issued]
    narrow, policy.breadth = gained(policy, situations), EVERY_CHANGE
    assert narrow > 0.95 * gained(policy, situations) > 0


def test_the_compiled_forecast_is_the_formula(city):
    policy = make_policy("lookahead", city, Rules())
    engine = Engine(policy)
    for _ in steer(SimulatedService(city, Scenario(days=1)), engine):
        if {"available", "at_hospital"} <= {unit.status for unit in engine.present().units}:
            break
    forecast, _ = policy.forecast(policy.chooser.choices(engine.present()))
    sites = forecast.allowed.argmax(axis=1)
    cover = forecast.cover[forecast.rows[np.arange(len(sites)), sites]] / 255
    missed = forecast.demand * np.prod(1 - forecast.chance[:, :, None] * cover, axis=0)
    assert missed_demand(forecast, sites) == pytest.approx(missed, abs=1e-6)
    added = added_cover(forecast, missed_demand(forecast, sites), 0, sites[0], forecast.allowed[0])
    without = missed_demand(forecast, np.array([NOWHERE, *sites[1:]]))
    assert added[sites[0]] == pytest.approx(without.sum() - missed.sum(), abs=1e-4)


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


def test_remoteness_is_the_mean_drive_to_a_call(tmp_path):
    # In r1, capped at 4: a step along the strip is 1.6.
    drives = np.array([1.28, 1.36, 2.16, 3.04])
    assert remoteness(strip(tmp_path))[0] == pytest.approx(drives - 1.28, abs=1e-6)


def test_a_site_is_remote_only_from_the_calls_that_lie_as_usual(tmp_path):
    desk = Desk(strip(tmp_path, weights=(90, 10)), "lookahead")
    desk.status("U1", "available", **at(2))
    policy, until = desk.engine.policy, desk.now + timedelta(hours=3)

    def dearer_at_b():
        present = desk.engine.present()
        cleared = replace(present.units[0], post=None, order=None, **at(2))
        choices = policy.chooser.choices(replace(present, units=(cleared,)))
        [[to_a, to_b]] = policy.forecast(choices)[0].price
        return to_b - to_a

    usually = dearer_at_b()
    desk.send("demand.hotspot", hotspot="match", share=5, until=until, **at(4))
    # A now has 15% of the calls, and B its usual 10% and more.
    assert dearer_at_b() == pytest.approx((0.15 + 0.1) * usually, abs=1e-4)
    assert usually > 0.1


def test_the_cover_that_is_told_is_the_forecast_alone(tmp_path):
    # Each site reaches its neighbours.
    standards = {"r1_s": 300, "r2_s": 600, "alpha": 0.9}
    region = strip(tmp_path, weights=(25, 25, 25, 25), standards=standards)
    desk = Desk(region, "lookahead")
    desk.roll_call(U1="B")
    policy = desk.engine.policy
    choices = policy.chooser.choices(desk.engine.present())
    [chance] = policy.forecast(choices)[0].chance
    assert policy.cover(choices, choices.start) == pytest.approx(0.75 * chance @ WEIGHTS, abs=1e-3)


def test_a_site_between_two_better_ones_is_a_misfit_once_there_are_units_for_both():
    demand = np.array([0.2, 0.3, 0.3, 0.2])
    west, middle, east = cover = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]], float)
    assert misfit(cover, demand, 2) == pytest.approx([0.14, 0, 0.14])

    def missed(*layout):
        return demand @ np.prod(1 - 0.7 * np.array(layout), axis=0)

    # Of three units, one is free in half of the layouts, and two are in the others.
    alone, paired = missed(west) - missed(middle), missed(west, middle) - missed(west, east)
    assert misfit(cover, demand, 3) == pytest.approx([alone * 1.5, paired * 1.5, alone * 1.5])


def test_the_unit_with_more_calls_to_itself_is_expected_to_be_called_sooner():
    cover, demand = np.array([[255, 0], [0, 255]], np.uint8), np.array([0.7, 0.3], np.float32)
    busy, quiet, other = felt_call_rates(cover, np.array([0, 1]), demand, 0.002)
    assert (busy / other, quiet / other) == pytest.approx((1.6, 0.4), abs=0.01)
    *shared, quiet, other = felt_call_rates(cover, np.array([0, 0, 1]), demand, 0.002)
    assert shared[0] == shared[1] == pytest.approx(1.075 * other, rel=0.01)


def test_no_crew_is_moved_only_to_be_less_remote(city):
    policy, moved = make_policy("lookahead", city, Rules(moves_per_shift=100, max_moves=1)), 0
    for _, outcome in steer(SimulatedService(city, Scenario(days=1)), Engine(policy)):
        choices = outcome.request and policy.chooser.choices(outcome.request.situation(city))
        if choices and choices.units and not choices.must.any():
            prices = policy.forecast(choices)[0].price[: len(choices.units)]
            staying = prices[np.arange(len(prices)), choices.start]
            driving = (
                choices.trip_s / 3600 * _PRICE_OF_AN_HOUR_MOVING / len(choices.situation.units)
            )
            assert (prices - driving >= -1e-12).all()
            assert staying == pytest.approx(driving[np.arange(len(prices)), choices.start])
            moved += bool(outcome.issued)
    assert moved > 20


def test_cells_are_small_where_demand_is_dense():
    places = np.column_stack([np.linspace(50, 50.2, 200), np.full(200, 8.0)])
    cell = split_into_cells(places, np.repeat([100.0, 1.0], 100), 20)
    assert len(set(cell)) == 20
    assert len(set(cell[:100])) > 2 * len(set(cell[100:]))
    assert set(split_into_cells(np.zeros((5, 2)), np.ones(5), 20)) == {0}


@pytest.mark.parametrize("policy", ["ddsm", "lookahead"])
@pytest.mark.parametrize(
    ("priority", "post"),
    [({}, "B"), ({"speed": 0.6}, "A"), ({"turnout": {"percentiles": [50], "seconds": [120]}}, "A")],
)
def test_a_priority_reaches_as_far_as_its_speed_and_turnout_allow(tmp_path, policy, priority, post):
    standards = {"r1_s": 280, "r2_s": 1500}
    region = strip(tmp_path, weights=(50, 10, 40), priorities={"1": priority}, standards=standards)
    assert moves(Desk(region, policy).status("U1", "available", **at(2))) == {"U1": post}


def test_the_steps_follow_the_chance_of_being_in_time_over_all_priorities(tmp_path):
    priorities = {"1": {"drive_noise": 0.3}, "2": {"drive_noise": 0.3, "speed": 0.6}}
    region = strip(tmp_path, priorities=priorities)
    steps, drives_s = r1_steps(needs_of(region)), np.arange(1, 400)
    stepped = sum(step.share * (drives_s <= step.radius_s) for step in steps)
    chance = np.mean([region.config.response(n).in_time(drives_s) for n in (1, 2)], axis=0)
    assert len(steps) == 3
    assert abs(stepped - chance).max() < 1 / 6 + 0.01


def test_shortlists_lose_little_beside_weighing_every_unit_and_site(tmp_path, monkeypatch):
    spec = CitySpec(seed=3, extent_km=16, stations=10, posts=40, hospitals=2, units=20, r1_s=240)
    region = load_region(write_city(tmp_path, spec))
    policy = make_policy("lookahead", region, Rules())
    run = steer(SimulatedService(region, Scenario(days=0.2)), Engine(policy))
    situations = [outcome.request.situation(region) for _, outcome in run if outcome.issued]
    monkeypatch.setattr("relocd.policies.lookahead.shortlist._MOST_MOVERS", 6)
    short = gained(policy, situations)
    monkeypatch.setattr("relocd.policies.lookahead.policy.SHORTLIST", 1000)
    assert short > 0.9 * gained(policy, situations) > 0
