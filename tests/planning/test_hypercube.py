import random

import numpy as np
import pytest

from relocd.errors import InputError
from relocd.planning import evaluate, hypercube, queues
from tests.support.plan_cases import matrix_region
from tests.support.plan_oracles import erlang_b, larson_q


def _town(units, load, points=30, seed=0):
    rng = np.random.default_rng(seed)
    km = np.linalg.norm(rng.random((points, 1, 2)) - rng.random((units, 2)), axis=2)
    return km.argsort(axis=1), load * rng.dirichlet(np.ones(points) * 3), np.sort(km, axis=1)


def _simulated(order, loads, lengths=None, queue=False, calls=60_000):
    """Each unit's busy share, and the share of calls that each rank answers at once."""
    rng, (points, units) = random.Random(1), order.shape
    order, free_at, worked, answered, now = order.tolist(), [0] * units, [0] * units, [0] * units, 0
    for point in rng.choices(range(points), loads, k=calls):
        now += rng.expovariate(loads.sum())
        rank = next((r for r, unit in enumerate(order[point]) if free_at[unit] <= now), None)
        if rank is None and not queue:
            continue
        unit = free_at.index(min(free_at)) if rank is None else order[point][rank]
        length = rng.expovariate(1) * (1 if lengths is None else lengths[point, rank])
        free_at[unit], worked[unit] = max(free_at[unit], now) + length, worked[unit] + length
        if rank is not None:
            answered[rank] += 1
    return np.array(worked) / now, np.array(answered) / calls


@pytest.mark.parametrize("solve", [hypercube.exact, hypercube.approximate])
def test_losses_and_workload_are_erlangs(solve):
    order, loads, _ = _town(7, 4.2)
    busy, answers = solve(order, loads)
    assert 1 - answers.sum(axis=1) == pytest.approx(erlang_b(4.2, 7))
    assert busy.sum() == pytest.approx(4.2 * (1 - erlang_b(4.2, 7)), rel=1e-5)


def test_units_asked_in_one_order_each_take_the_overflow_of_those_before():
    busy, _ = hypercube.exact(np.array([[2, 0, 3, 1]]), np.array([2.5]))
    overflow = [2.5 * (erlang_b(2.5, k) - erlang_b(2.5, k + 1)) for k in range(4)]
    assert busy[[2, 0, 3, 1]] == pytest.approx(overflow)


@pytest.mark.parametrize("queue", [False, True])
@pytest.mark.parametrize(
    ("solve", "units", "within"), [(hypercube.exact, 6, 0.012), (hypercube.approximate, 25, 0.035)]
)
def test_workloads_and_dispatches_agree_with_simulation(solve, units, within, queue):
    order, loads, _ = _town(units, 0.55 * units, points=300)
    busy, answers = solve(order, loads, queue=queue)
    simulated_busy, by_rank = _simulated(order, loads, queue=queue)
    assert busy == pytest.approx(simulated_busy, abs=within)
    assert loads @ answers / loads.sum() == pytest.approx(by_rank, abs=within)


def test_jarvis_follows_calls_that_take_longer_from_afar():
    order, loads, km = _town(12, 4, points=300)
    simulated, _ = _simulated(order, loads, 1 + 3 * km)
    assert hypercube.approximate(order, loads, 1 + 3 * km).busy == pytest.approx(
        simulated, abs=0.04
    )
    assert hypercube.approximate(order, loads).busy != pytest.approx(simulated, abs=0.1)


def test_the_correction_is_larsons():
    expected = [larson_q(9, 0.4, k) for k in range(9)]
    assert queues.correction(9, 3.6, queue=True) == pytest.approx(expected)


@pytest.mark.parametrize("method", ["exact", "larson", "jarvis"])
@pytest.mark.parametrize("load", [1e-6, 150, 1000])
def test_any_load_gives_shares(method, load, tmp_path):
    region = matrix_region(tmp_path, [[60, 500], [np.inf, 90]], r1_s=100)
    units = 3 if method == "exact" else 150
    found = evaluate(region, {"s0": units, "s1": units}, method=method, load=load)
    assert 0 <= found.in_time <= 1 - found.none_free + 1e-9
    assert all(0 <= busy <= 1 for busy in found.busy.values())


def test_a_deployment_is_evaluated_in_the_regions_terms(tmp_path):
    region = matrix_region(tmp_path, [[60, 500], [300, 90]], weights=[3, 1], r1_s=100)
    found = evaluate(region, {"s0": 1}, load=0.25)
    assert (found.once, found.twice, found.mean_s, found.worst_s) == (0.75, 0, 170, 500)
    assert (found.none_free, found.in_time, found.busy["s0"]) == pytest.approx((0.2, 0.6, 0.2))
    for sites, cause in [({"s9": 1}, "not among"), ({"s0": -1}, "cannot have"), (None, "no unit")]:
        with pytest.raises(InputError, match=cause):
            evaluate(region, sites)
    with pytest.raises(InputError, match="up to 16 units"):
        evaluate(region, {"s0": 17}, method="exact")
