from collections import Counter
from datetime import timedelta

import numpy as np
import pytest

from relocd.errors import InputError
from relocd.fleet.events import DemandHotspot
from relocd.simulation.calls import calls_of
from relocd.simulation.scenario import Scenario
from tests.support import desk
from tests.support.simulated import START, call
from tests.support.towns import at, strip


def test_generated_calls_follow_the_workload_the_demand_and_the_priorities(tmp_path):
    workload = {
        "calls_per_day": 200,
        "on_scene": {"exponential_mean_s": 700},
        "transport_share": 0.6,
        "handover": {"weibull_shape": 2, "weibull_scale_s": 1000},
    }
    town = strip(tmp_path, workload=workload, priorities={"1": {"share": 1}, "3": {"share": 3}})
    calls = list(calls_of(town, Scenario(days=50, load=2, travel_noise=0.3)))

    def values(name):
        return np.array([getattr(each, name) for each in calls])

    assert len(calls) == pytest.approx(20000, rel=0.03)
    assert (np.diff(values("time")) >= 0).all()
    assert np.bincount(values("point")) / len(calls) == pytest.approx([0.5, 0.25, 0.15, 0.1], 0.07)
    assert (values("priority") == 1).mean() == pytest.approx(0.25, rel=0.05)
    means = [values(name).mean() for name in ("on_scene_s", "transport", "handover_s")]
    assert means == pytest.approx([700, 0.6, 886], rel=0.03)
    noise = values("to_scene_noise")
    assert (noise.mean(), noise.std()) == pytest.approx((1, 0.3), abs=0.01)


def test_the_rate_and_the_places_follow_the_local_hour(tmp_path):
    weights = [{"weight": 1, "weight_day": 0}, {"weight": 0, "weight_day": 1}]
    week = [{"hour": 9, "calls": 3, "demand": "weight_day"}, {"hour": 10, "calls": 0}]
    town = strip(tmp_path, weights=weights, week=week, workload={"calls_per_day": 24000})
    calls = calls_of(town, Scenario(days=1 / 8, start=START))
    counts = Counter((int(each.time - START) // 3600, each.point) for each in calls)
    assert counts == pytest.approx({(0, 1): 3000, (2, 0): 1000}, rel=0.1)


def test_a_hot_spot_adds_its_share_of_calls_there_while_it_lasts(tmp_path):
    town = strip(tmp_path, weights=(1, 0), workload={"calls_per_day": 24000})
    hour = timedelta(hours=1)
    times = {"start": desk.START + hour, "until": desk.START + 2 * hour}
    match = DemandHotspot("e", desk.START, "match", **at(4), share=0.5, **times)
    calls = calls_of(town, Scenario(days=1 / 8, start=START, script=(match,)))
    counts = Counter((int(each.time - START) // 3600, each.point) for each in calls)
    assert counts == pytest.approx({(0, 0): 1000, (1, 0): 1000, (1, 1): 500, (2, 0): 1000}, 0.15)


def test_a_longer_or_noisier_run_has_the_same_calls_and_another_replication_has_others(tmp_path):
    town = strip(tmp_path)

    def calls(replication=0, **scenario):
        made = calls_of(town, Scenario(**scenario), replication)
        return [(each.time, each.point, each.on_scene_s) for each in made]

    short = calls(days=30)
    assert short == calls(days=60, travel_noise=0.2)[: len(short)]
    assert not set(short) & set(calls(1, days=30) + calls(days=30, seed=2))


def test_what_a_real_call_states_is_kept_and_the_rest_is_drawn(tmp_path):
    real = (call("a", 0, 1, on_scene_s=0, handover_s=5), call("b", 9, 1, on_scene_s=None))
    a, b = calls_of(strip(tmp_path), Scenario(start=START, calls=real))
    assert (a.on_scene_s, a.transport, a.handover_s) == (0, True, 5)
    assert b.on_scene_s > 0


def test_a_region_without_a_call_rate_says_what_to_do(tmp_path):
    with pytest.raises(InputError, match=r"calls_per_day.*--calls"):
        next(calls_of(strip(tmp_path, workload={}), Scenario()))
