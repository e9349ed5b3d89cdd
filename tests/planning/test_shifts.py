"""`relocd plan shifts`, and the cheapest shifts against trying every schedule."""

import json
from itertools import combinations_with_replacement

import numpy as np
import pytest
from typer.testing import CliRunner

from relocd import Scenario, load_region, simulate
from relocd.cli.main import build_app
from relocd.errors import InputError
from relocd.planning.duty import hours_on_duty, minutes_on_duty
from relocd.planning.shifts.supply import ShiftChoice, hours_of
from tests.support.towns import write_strip

WEEKEND_NIGHTS = [hour for hour in range(120, 168) if hour % 24 < 6]
ROOMY = {site: {"capacity": 4} for site in "ABCD"}
UNITS = [{"id": "U1", "home": "A"}]


def run(*words, weeks=1):
    words = "plan", "shifts", "--weeks", weeks, "--workers", 1, *words
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


@pytest.mark.parametrize("seed", range(5))
def test_the_shifts_are_the_cheapest_that_supply_the_needs(seed):
    needs = np.zeros(168, int)
    needs[4:16] = np.random.default_rng(seed).integers(0, 3, 12)
    choice = ShiftChoice((5, 8), (0, 4, 8, 12, 16), np.zeros(168, int))
    mondays = [hours_of([shift]) * 1 for shift in choice.shifts if shift[0] < 16]
    tried = (sum(each) for n in range(1, 7) for each in combinations_with_replacement(mondays, n))
    supply = choice.supply(choice.cheapest(needs))
    assert (supply >= needs).all()
    assert supply.sum() == min(each.sum() for each in tried if (each >= needs).all())


@pytest.mark.slow
def test_the_roster_meets_the_target_on_other_calls_and_staffs_the_peak(tmp_path):
    week = [{"hour": hour, "calls": 4} for hour in WEEKEND_NIGHTS]
    town = write_strip(tmp_path / "town", sites=ROOMY, units=UNITS, week=week)
    words = "--in-time", 0.8, "--lengths", "8,12", "--starts", "7,15,19,23", "--json"
    found = json.loads(run("--region", town, "--out", tmp_path / "out", *words, weeks=2).stdout)
    region = load_region(tmp_path / "out")
    units = list(region.roster.values())
    on_duty = hours_on_duty(units).sum(axis=0)
    assert on_duty.tolist() == found["on_duty"]
    assert on_duty[WEEKEND_NIGHTS].min() > on_duty[12]
    assert found["unit_hours"] == on_duty.sum() < 168 * on_duty[WEEKEND_NIGHTS].min()
    for minutes in minutes_on_duty(units):
        starts = np.flatnonzero(minutes & ~np.roll(minutes, 1))
        assert set(starts / 60 % 24) <= {7, 15, 19, 23}
        assert minutes.sum() / 60 / len(starts) in (8, 12)
    study = simulate(region, ["lookahead"], Scenario(days=28, seed=77))
    assert 1 - study.figures["lookahead"].late > 0.79
    assert np.median(on_duty) == 4  # three units leave a site bare even when all are free
    assert found["unit_hours_saved"]["high"] > found["unit_hours_saved"]["low"]
    assert "Unit hours by home" in (tmp_path / "out" / "plan.html").read_text()


@pytest.mark.slow
def test_a_budget_is_kept_and_used_with_todays_units_and_aircraft(tmp_path):
    units = [{"id": "U1", "home": "A", "type": "als"}, {"id": "H", "home": "D", "type": "heli"}]
    types = {"als": {}, "heli": {"flight_kmh": 200, "min_distance_km": 9}}
    town = write_strip(tmp_path / "town", units=units, unit_types=types)
    words = "--unit-hours", 500, "--keep-units", "--policy", "dmexclp", "--out", tmp_path / "out"
    found = json.loads(run("--region", town, *words, "--json").stdout)
    assert 500 - 8 < found["unit_hours"] <= 500
    kept, aircraft, *new = load_region(tmp_path / "out").roster.values()
    assert (kept.id, kept.shift, aircraft.id) == ("U1", None, "H")
    assert {unit.type for unit in new} == {"als"}


@pytest.mark.slow
def test_a_target_beyond_the_sites_is_refused_with_their_best(tmp_path):
    """The tenth of the calls at D is reached only by a unit that has just cleared there."""
    town = write_strip(tmp_path / "town", sites=ROOMY | {"D": {"capacity": 0}})
    with pytest.raises(InputError, match=r"the best is (89|9[0-2])\.\d%"):
        run("--region", town, "--in-time", 0.95, "--out", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "give --in-time"),
        ("--in-time 90", "not a share"),
        ("--in-time nan", "not a share"),
        ("--in-time 0.8 --lengths 7.5", "--lengths"),
        ("--in-time 0.8 --starts 25", "--starts"),
        ("--in-time 0.8 --lengths 12 --starts 07:00", "on duty 19:00-07:00"),
        ("--unit-hours 100", "just to keep up"),
    ],
)
def test_a_bad_request_is_named(words, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        run("--region", write_strip(tmp_path), *words.split())
