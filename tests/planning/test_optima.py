"""Published optima, and cases large enough for the reductions to matter."""

from itertools import combinations

import numpy as np
import pytest

from relocd.planning import plan
from tests.support import plan_cases
from tests.support.plan_cases import banar_region, matrix_region

needs_optima = pytest.mark.skipif(not plan_cases.OPTIMA.exists(), reason="no ../shared/optima")


@needs_optima
@pytest.mark.parametrize("name", ["pmed2", "pmed5", "scp41", "scp46"])
def test_or_library_optima_are_reproduced(name, tmp_path):
    region, options = plan_cases.orlib_region(tmp_path, name)
    optima = {model: optimum for each, model, optimum in plan_cases.published() if each == name}
    assert optima
    for model, optimum in optima.items():
        found = plan(model, region, **options)
        assert (found.status, found.objective) == ("optimal", optimum)


@needs_optima
def test_spopts_san_francisco_optima_are_reproduced(tmp_path):
    region = plan_cases.san_francisco(tmp_path)
    mclp, median, center = (plan(m, region, units=4) for m in ("mclp", "p-median", "p-center"))
    assert mclp.objective == 875_247
    assert median.objective / region.demand.weight.sum() == pytest.approx(2982.127, abs=1e-3)
    assert center.objective == pytest.approx(7403.064, abs=1e-3)


def test_banars_problems_are_proven_at_his_size(tmp_path):
    region = banar_region(tmp_path, 3)
    options = {"units": 30, "aircraft": 20, "min_flight_km": 5, "max_response_s": 1500}
    air, both = (plan(model, region, **options) for model in ("air", "air-ground"))
    assert (air.status, both.status) == ("optimal", "optimal")
    assert {name: len(sites) for name, sites in both.layers.items()} == {
        "ground": 30,
        "helicopter": 20,
    }
    bred = plan("air", region, method="genetic", **options)
    assert air.objective - 1e-6 <= bred.objective < 1.03 * air.objective


@pytest.mark.parametrize("seed", range(8))
def test_reductions_keep_the_optimum_where_the_bound_is_loose(seed, tmp_path):
    """Times with no geometry leave a gap that only the solver closes."""
    rng = np.random.default_rng(seed)
    seconds = rng.uniform(1, 50, (16, 40)).round(seed % 2 * 3)
    seconds[rng.random(seconds.shape) < 0.1] = np.inf
    weights = rng.integers(1, 9, 40) * 10.0 ** (3 * (seed // 2) - 6)
    region = matrix_region(tmp_path, seconds, weights)
    nearest = seconds[list(combinations(range(16), 4))].min(axis=1)
    assert plan("p-median", region, units=4).objective == pytest.approx((nearest @ weights).min())
    assert plan("p-center", region, units=4).objective == nearest.max(axis=1).min()


def test_rounding_does_not_bar_a_plan_that_costs_nothing(tmp_path):
    region = plan_cases.random_region(tmp_path, 12)
    found = plan("gradual-random", region, units=3, spread=0.3)
    assert (found.status, found.objective) == ("optimal", pytest.approx(185))


def test_a_time_limit_gives_the_best_plan_so_far_and_a_true_bound(tmp_path):
    rng = np.random.default_rng(0)
    region = matrix_region(tmp_path, np.where(rng.random((150, 600)) < 0.06, 1, np.inf))
    found = plan("mclp", region, units=15, time_limit_s=1)
    assert (found.status, sum(found.sites.values())) == ("feasible", 15)
    if found.bound is not None:  # on a loaded machine the solver may not get that far
        assert found.gap == pytest.approx(found.bound / found.objective - 1)
        assert found.bound >= 455  # a plan that a longer search found
