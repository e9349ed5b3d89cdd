"""Every model against trying every plan, on small random regions."""

import os
from itertools import product

import pytest

from relocd.planning import plan
from relocd.planning.inputs import ModelInputs
from relocd.planning.models import MODELS
from relocd.planning.models.valencia import overlap_groups
from tests.support import plan_oracles as oracles
from tests.support.plan_cases import random_region

SEEDS = range(int(os.environ.get("PLAN_SEEDS", 6)))
STACKED = {"bacop1", "bacop2", "dsm", "dsm-soft", "mexclp", "amexclp", "lr-mexclp", "q-malp"}
STACKED |= {"qplscp", "rel-p", "emalp", "hypercube-mexclp"}
MINIMISED = {"lscp", "hosc", "cooperative-lscp", "qplscp", "rel-p", "p-median", "p-center"}
MINIMISED |= {"air", "air-ground", "ground-first", "valencia"}
BY_PERIOD = {"timexclp", "dacl"}


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    return [_case(random_region(tmp_path_factory.mktemp("r"), seed), seed) for seed in SEEDS]


def _case(region, seed):
    r1_s, units = region.standards.r1_s, 3 + seed % 2
    options = {
        "units": units,
        "busy": (0.3, 0.45, 0.15)[seed % 3],
        "load": (0.9, 1.3, 0.6)[seed % 3],
        "reliability": (0.75, 0.6)[seed % 2],
        "theta": (0.2, 0.7)[seed % 2],
        "levels": [(r1_s * 0.6, 1, 2), (r1_s, 2, 1), (r1_s * 1.5, 3, 0.5)],
        "max_workload": 8,
        "penalties": (30, 500, 0.8),
        "spread": 0.3,
        "threshold": (1, 1.4, 0.5)[seed % 3],
        "periods": 2,
        "max_moves": seed % 2,
        "advanced": units // 2,
        "advanced_s": r1_s * 0.9,
        "basic_s": r1_s * 0.6,
        "stations": 2 + seed // 2 % 2,
        "district_advanced": units // 2 - 1,
        "district_basic": 1 + seed // 2 % 2,
        "overlap": 0.7,
        "aircraft": 2,
        "flight_kmh": 120,
        "min_flight_km": 3,
        "max_response_s": 150 + 15 * (seed % 6),
    }
    study = ModelInputs(region)
    groups = overlap_groups(study, options["advanced_s"], 0.7).tolist()
    lengths = {"drive_s": study.drive_s, "call_s": study.call_s}
    return oracles.Case(region, groups=groups, **lengths, **options), options


def _every_plan(model, c):
    if model == "mecrp":
        return product(*(c.plans(free, 1) for free in range(1, c.units + 1)))
    if model in ("air-ground", "ground-first"):
        return product(c.plans(c.units, 1), c.plans(c.aircraft, 1))
    if "advanced" in MODELS[model].options:
        return product(c.plans(c.advanced, 1), c.plans(c.units - c.advanced, 1))
    units = c.aircraft if model == "air" else c.units if "units" in MODELS[model].options else None
    return product(c.plans(units, 9 if model in STACKED else 1))


def _rows(c, found):
    layers = found.layers.values() or [found.sites]
    return tuple(tuple(sites.get(site, 0) for site in c.region.sites.ids) for sites in layers)


@pytest.mark.parametrize("model", sorted(set(MODELS) - BY_PERIOD))
def test_the_exact_plan_is_the_best_of_all_plans(model, cases):
    score, solved = getattr(oracles, model.replace("-", "_")), 0
    for c, options in cases:
        scores = {x: s for x in _every_plan(model, c) if (s := score(c, *x)) is not None}
        found = plan(model, c.region, **options)
        assert found.status == ("optimal" if scores else "infeasible")
        if scores:
            best = (min if model in MINIMISED else max)(scores.values())
            objective = best[model == "valencia"] if isinstance(best, tuple) else best
            assert found.objective == pytest.approx(objective, rel=1e-5, abs=1e-7)
            assert scores[_rows(c, found)] == pytest.approx(best, rel=1e-7)
            assert found.gap == 0
            solved += 1
        else:
            assert found.reason
    assert solved >= 2


def _keeps(rows, today, add=9, close=9, move=9, chooses_sites=False):
    x = [sum(each) for each in zip(*rows, strict=True)]
    pairs = list(zip(today, x, strict=True))
    spare = 0 if chooses_sites else max(sum(today) - sum(x), 0)
    return (
        sum(new > 0 for old, new in pairs if not old) <= add
        and sum(not new for old, new in pairs if old) <= close
        and sum(max(old - new, 0) for old, new in pairs) - spare <= move
    )


@pytest.mark.parametrize("model", sorted(set(MODELS) - BY_PERIOD - {"air", "mecrp"}))
def test_the_exact_plan_is_the_best_of_those_that_keep_what_exists(model, cases):
    """Today has a unit at each of s1 to s4."""
    score, today = getattr(oracles, model.replace("-", "_")), (0, 1, 1, 1, 1, 0)
    limits = [{"move": 0}, {"add": 0, "close": 2}, {"close": 1, "move": 1}]
    for (c, options), given in zip(cases[3:], limits, strict=False):
        ground = slice(1 if "aircraft" in MODELS[model].options else None)
        is_free = "units" not in MODELS[model].options
        scores = [
            s
            for x in _every_plan(model, c)
            if _keeps(x[ground], today, **given, chooses_sites=is_free)
            and _keeps(x, today, add=given.get("add", 9), chooses_sites=True)
            and (s := score(c, *x)) is not None
        ]
        found = plan(model, c.region, **options, **given)
        assert found.status == ("optimal" if scores else "infeasible")
        if scores:
            best = (min if model in MINIMISED else max)(scores)
            assert score(c, *_rows(c, found)) == pytest.approx(best, rel=1e-6)
            assert _keeps(_rows(c, found)[ground], today, **given, chooses_sites=is_free)


def test_timexclp_is_the_best_plan_of_each_period(cases):
    for c, options in cases:
        best = [
            max(oracles.timexclp(c, x, period) for x in c.plans(period[-1]))
            for period in c.halves_of_the_day()
        ]
        found = plan("timexclp", c.region, **options | {"units": 4})
        assert (found.status, found.objective) == ("optimal", pytest.approx(sum(best)))
        assert [sum(each.values()) for each in found.layers.values()] == [3, 4]
        assert found.sites == found.layers["12:00-24:00"]


def test_dacl_has_the_fewest_units_of_each_period(cases):
    for c, options in cases:
        least = [oracles.dacl_least(c, period) for period in c.halves_of_the_day()]
        found = plan("dacl", c.region, **options)
        assert found.status == ("infeasible" if None in least else "optimal")
        if None not in least:
            assert [sum(each.values()) for each in found.layers.values()] == least
            assert found.objective == sum(least)


@pytest.mark.parametrize("model", MODELS)
def test_tabu_search_finds_the_optimum_of_a_small_case_but_claims_no_proof(model, cases):
    c, options = cases[5]
    exact, found = (plan(model, c.region, method=each, **options) for each in ("exact", "tabu"))
    assert found.objective == pytest.approx(exact.objective)
    assert found.status != "optimal"


@pytest.mark.parametrize("model", ["air", "air-ground", "mexclp"])
def test_the_genetic_algorithm_finds_the_optimum_of_a_small_case(model, cases):
    c, options = cases[5]
    exact, found = (plan(model, c.region, method=each, **options) for each in ("exact", "genetic"))
    assert (found.status, found.objective) == ("feasible", pytest.approx(exact.objective))
