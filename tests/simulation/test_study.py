import multiprocessing

import numpy as np
import pytest

from relocd.errors import InputError
from relocd.simulation.calls import calls_of
from relocd.simulation.report import words
from relocd.simulation.report.change_map import late_change_around
from relocd.simulation.results.intervals import per_call
from relocd.simulation.scenario import Scenario
from relocd.simulation.study import simulate
from tests.support.simulated import START, call, roster
from tests.support.towns import strip

POLICIES, WEEK = ["home", "dmexclp"], Scenario(days=7)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Its units live at the wrong end."""
    return strip(tmp_path_factory.mktemp("town"), units=roster(U1="D", U2="D", U3="C"))


@pytest.fixture(scope="module")
def study(town):
    return simulate(town, POLICIES, WEEK, replications=2, keep_calls=True)


def test_policies_meet_the_same_calls_and_replications_do_not(study):
    (first, second), (same, _) = (
        [{each.call for each in stats.calls} for stats in study.run_stats[name]]
        for name in POLICIES
    )
    assert first == same
    assert not first & second


def test_the_figures_are_those_of_the_calls(study):
    calls = [each for stats in study.run_stats["home"] for each in stats.calls]
    seconds, figures = np.array([each.response_s for each in calls]), study.figures["home"]
    assert (figures.calls, figures.late) == (len(calls), (seconds > 150).mean())
    assert figures.mean_s == pytest.approx(seconds.mean())
    assert figures.p90_s == round(np.quantile(seconds, 0.9, method="inverted_cdf"))


def test_a_clear_gain_is_told_as_one_and_shows_on_the_map(study):
    change = study.difference("dmexclp")
    assert change.value == pytest.approx(study.figures["dmexclp"].late - study.figures["home"].late)
    assert change.low < change.value < change.high < 0
    assert "fewer late calls than home (95% interval" in words.verdict(study, "dmexclp")
    around = late_change_around(study, "dmexclp")
    assert around[0] < -0.3 < around[3]


def test_one_day_gives_no_interval_and_says_so(town):
    study = simulate(town, POLICIES, Scenario(days=1))
    assert study.difference("dmexclp").low is None
    assert "too short to tell" in words.verdict(study, "dmexclp")


def test_repeating_real_calls_does_not_narrow_the_interval(town):
    calls = tuple(call(f"c{n}", n * 20000, n * n % 4) for n in range(20))
    scenario = Scenario(days=5, start=START, calls=calls)
    once, often = (simulate(town, POLICIES, scenario, replications=n) for n in (1, 4))
    assert often.difference("dmexclp").high == pytest.approx(once.difference("dmexclp").high)


def test_late_calls_are_weighted_by_priority(tmp_path):
    town = strip(tmp_path, units=roster(U1="A"), priorities={"1": {"weight": 3}, "2": {}})
    calls = (call("late", 0, 1, priority=1), call("in time", 9000, 0, priority=2))
    study = simulate(town, ["home"], Scenario(days=1, start=START, calls=calls))
    assert (study.figures["home"].late, study.weighted_late("home")) == (0.5, 0.75)


def test_intervals_hold_the_truth_95_times_in_100():
    rng, held = np.random.default_rng(1), 0
    for _ in range(2000):
        calls = rng.poisson(rng.uniform(100, 300, 10))
        estimate = per_call(rng.binomial(calls, rng.uniform(0.2, 0.4, 10)), calls)
        held += estimate.low < 0.3 < estimate.high
    assert held / 2000 == pytest.approx(0.95, abs=0.02)


def test_local_processes_give_the_same_results_and_end(town, study):
    others, shares = set(multiprocessing.active_children()), []
    spread = simulate(town, POLICIES, WEEK, replications=2, workers=2, on_progress=shares.append)
    assert spread.as_json() == study.as_json()
    assert shares == sorted(shares) != []
    assert set(multiprocessing.active_children()) <= others


def test_a_dask_cluster_gives_the_same_results(town, study):
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        spread = simulate(town, POLICIES, WEEK, replications=2, dask=cluster.scheduler_address)
    assert spread.as_json() == study.as_json()


def test_a_region_without_units_says_what_is_missing(tmp_path):
    with pytest.raises(InputError, match=r"units\.csv: a simulation needs units"):
        simulate(strip(tmp_path), ["home"])


def test_units_without_a_home_get_the_busiest_free_sites_and_return_to_them(tmp_path):
    town = strip(tmp_path, weights=(1, 2, 9, 5), units=roster(U1="", U2="C"))
    calls = (call("carried", 0, 3, handover_s=60), call("next", 9000, 3))
    study = simulate(town, ["home"], Scenario(days=1, start=START, calls=calls))
    assert study.region.roster["U1"].home == "D"
    assert study.figures["home"].mean_s == 0


def test_a_fleet_that_cannot_keep_up_serves_every_call_in_the_end_and_is_warned_of(town, study):
    swamped = simulate(town, ["home"], Scenario(days=0.5, load=20))
    assert swamped.figures["home"].calls == len(list(calls_of(town, swamped.scenario)))
    assert "had to wait for a unit" in words.overload(swamped)
    assert not words.overload(study)
