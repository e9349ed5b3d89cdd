"""Defaults from the region, bad options, and what an impossible model says."""

import numpy as np
import pytest

from relocd.errors import InputError
from relocd.planning import plan
from relocd.planning.inputs import ModelInputs
from relocd.planning.models import MODELS
from relocd.planning.models.valencia import overlap_groups
from tests.support.plan_cases import matrix_region
from tests.support.towns import strip

UNITS = [{"id": f"U{n}", "home": home} for n, home in enumerate("BCD")]
INF = np.inf


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return strip(tmp_path_factory.mktemp("town"), units=UNITS, workload={"calls_per_day": 8})


@pytest.mark.parametrize("model", MODELS)
def test_every_model_answers_with_no_options_at_all(model, town):
    found = plan(model, town)
    # Three units cannot stand at all four points, which bacop1 asks for.
    assert found.status == ("infeasible" if model == "bacop1" else "optimal")
    assert found.options.get("units", 3) == 3


def test_the_busy_fraction_comes_from_the_workload(town):
    to_hospital_s = 90 * (0.75 * 2 + 0.15 * 6 + 0.1 * 10)
    drive_s = ModelInputs(town).drive_s
    assert 120 < drive_s < 150  # half of the calls are 240 s from a unit, and a few find it busy
    call_s = drive_s + 900 + 0.7 * (to_hospital_s + 1700 * 0.886227)
    assert plan("mexclp", town).options["busy"] == pytest.approx(8 * call_s / 86400 / 3)
    assert plan("q-malp", town, busy=0.5).options["load"] == 1.5


def test_todays_homes_are_scored_by_the_same_objective(town):
    found = plan("mclp", town)
    assert (found.objective, found.objective_today) == (90, 50)
    assert plan("mclp", town, units=2).objective_today is None


def test_units_double_up_only_when_they_outnumber_the_sites(town):
    assert set(plan("mclp", town, units=4).sites.values()) == {1}
    assert sum(plan("p-median", town, units=7).sites.values()) == 7
    assert "room for 8" in plan("mclp", town, units=9).reason


def test_ambulances_keep_off_a_helipad_and_helicopters_keep_to_it(tmp_path):
    region = strip(
        tmp_path,
        sites={"A": {"types": "heli"}},
        units=[*UNITS, {"id": "H", "home": "A", "type": "heli"}],
        unit_types={"heli": {"flight_kmh": 240, "startup_s": 100}},
    )
    assert plan("mclp", region).sites == {"B": 1, "C": 1, "D": 1}
    found = plan("air", region)
    assert (found.sites, found.objective) == ({"A": 1}, pytest.approx(10_000 + 60 * (25 + 30 + 30)))


def test_demand_that_no_site_reaches_is_named_and_can_be_skipped(tmp_path):
    region = matrix_region(tmp_path, [[1, INF, 5, INF], [INF, 1, 5, INF]], weights=[1, 1, 2, 3])
    assert plan("lscp", region).unserved == ("d3", "d2")
    assert "--skip-unreachable" in plan("lscp", region).remedy
    skipping = plan("lscp", region, skip_unreachable=True)
    assert (skipping.objective, skipping.unserved) == (2, ("d3", "d2"))
    for model, objective in [("p-median", 12), ("p-center", 5)]:
        assert plan(model, region, units=2).unserved == ("d3",)
        assert plan(model, region, units=2, skip_unreachable=True).objective == objective


def test_demand_that_is_only_too_busy_for_its_sites_is_not_skipped(tmp_path):
    region = matrix_region(tmp_path, [[1, INF], [INF, 1]], weights=[95, 5])
    for model in ("qplscp", "rel-p"):
        found = plan(model, region, load=1.5, reliability=0.95, skip_unreachable=True)
        assert (found.status, found.unserved) == ("infeasible", ("d0",))
        assert "capacity" in found.remedy


def test_one_more_unit_need_not_close_a_station(tmp_path):
    seconds = np.where(np.eye(4), 1, INF)
    region = matrix_region(tmp_path, seconds, weights=[10, 10, 50, 60], homes=["s0", "s1"])
    assert plan("mclp", region, units=3).sites.keys() >= {"s2", "s3"}
    for limit in ({"keep_sites": True}, {"keep_units": True}, {"add": 1}):
        for method in ("exact", "tabu", "genetic"):
            found = plan("mexclp", region, units=3, method=method, **limit)
            assert found.sites == {"s0": 1, "s1": 1, "s3": 1}
    assert "--close" in plan("mexclp", region, units=1, keep_sites=True).remedy


def test_a_pair_at_one_site_can_be_kept_but_has_no_objective_under_other_rules(tmp_path):
    region = matrix_region(tmp_path, [[1, INF], [INF, 1]], weights=[95, 5], homes=["s0", "s0"])
    found = plan("malp1", region, busy=0.4)
    assert (found.objective, found.objective_today) == (0, None)
    kept = plan("malp1", region, busy=0.4, keep_units=True)
    assert (kept.sites, kept.objective, kept.objective_today) == ({"s0": 2}, 95, 95)


@pytest.mark.parametrize("model", ["timexclp", "dacl", "mecrp"])
def test_periods_and_tables_keep_what_exists_too(model, town):
    assert "A" in plan(model, town, alpha=0.4).sites
    found = plan(model, town, alpha=0.4, add=0)
    assert found.sites == {"B": 1, "C": 1, "D": 1}
    assert not any("A" in layer for layer in found.layers.values())


@pytest.mark.parametrize("model", ["p-center", "p-median", "mclp", "malp1"])
def test_a_tie_goes_to_the_plan_with_more_expected_cover(model, tmp_path):
    seconds = [[1, 5, 5, 9], [5, 1, 5, 9], [5, 5, 1, 9], [8, 8, 8, 8.5]]
    region = matrix_region(tmp_path, seconds, weights=[100, 300, 100, 1], r1_s=3)
    sites = plan(model, region, units=5, busy=0.1).sites
    assert (sites["s0"], sites["s1"], sites["s2"]) >= (1, 2, 1)


def test_valencia_with_more_units_than_sites_gives_the_count_and_a_remedy(town):
    found = plan("valencia", town, units=5)
    assert "5 units and 4 sites" in found.reason
    assert "lower --units to 4" in found.remedy


def test_demand_that_too_few_units_leave_out_is_named(town):
    far = plan("dsm", town, units=1)
    assert far.status == "infeasible"
    assert far.unserved in (("d0",), ("d3",))
    near = plan("dsm", town, units=2)
    assert (near.remedy, near.unserved) == ("lower --alpha", ("d1", "d3"))


def test_a_search_that_finds_nothing_claims_no_proof(town):
    assert plan("dsm", town, units=2, method="tabu").status == "unknown"


def test_valencia_reports_the_demand_that_its_overlaps_hide(tmp_path):
    region = matrix_region(tmp_path, [[1, 1, INF], [1, INF, INF], [INF, INF, 9]], weights=[5, 4, 3])
    found = plan("valencia", region, units=2, advanced=1)
    assert (found.objective, found.figures["truly_uncovered"]) == (0, 3)
    assert found.layers == {"als": {"s0": 1}, "bls": {"s1": 1}}


def test_sites_are_grouped_only_if_every_pair_overlaps(tmp_path):
    reach = [range(10), range(1, 10), range(2, 10), range(3, 10), range(10, 12), range(10, 12)]
    region = matrix_region(
        tmp_path, [[1 if i in each else INF for i in range(12)] for each in reach]
    )
    groups = overlap_groups(ModelInputs(region), 1, 0.8)
    assert [np.flatnonzero(group).tolist() for group in groups] == [[0, 1, 2], [4, 5]]


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        ("mexlcp", {}, "did you mean 'mexclp'"),
        ("mclp", {"units": 0}, "--units is 0"),
        ("mexclp", {"busy": float("nan")}, "--busy is nan"),
        ("mclp", {"radius": 3}, "no option 'radius'"),
        ("mclp", {"method": "luck"}, "--method"),
        ("mclp", {"time_limit_s": 0}, "--time-limit-s"),
        ("lscp", {"method": "genetic"}, "given number of units"),
        ("dsm", {"r2_s": 10}, "--r2-s"),
        ("mclp", {"keep_sites": True, "close": 1}, "not both"),
        ("air", {"keep_units": True}, "nothing to keep"),
        ("team", {"advanced": 4}, "only 3 units"),
        ("two-tier", {"advanced_s": 10}, "--advanced-s"),
    ],
)
def test_a_bad_option_is_named(model, options, cause, town):
    with pytest.raises(InputError, match=cause):
        plan(model, town, **options)


def test_a_compliance_table_has_good_posts_for_its_rarest_rows_too(tmp_path):
    region = matrix_region(tmp_path, np.where(np.eye(12), 1, INF), weights=range(1, 13))
    table = plan("mecrp", region, units=10, busy=0.01).layers
    assert (table["1"], table["2"]) == ({"s11": 1}, {"s10": 1, "s11": 1})
