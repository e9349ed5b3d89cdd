"""The verdict must pass a right region, fail a wrong one, and never peek at the record."""

import json
import shutil
from datetime import timedelta

import pytest
from typer.testing import CliRunner

from relocd.cli.main import build_app
from relocd.errors import InputError
from relocd.region.load import load_region
from relocd.simulation.results.standing import standing_of
from relocd.validation.validate import validate
from tests.importing.exports import STAMPS, rows, run, written
from tests.support.towns import write_csv


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    run(folder := tmp_path_factory.mktemp("imported"), rows(), target_s=400)
    return folder / "town"


@pytest.fixture
def town(imported, tmp_path):
    return shutil.copytree(imported, tmp_path / "town")


def printed(*words):
    result = CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def slowed(town):
    kmh = load_region(town).config.travel.emergency_kmh
    text = (town / "region.toml").read_text()
    (town / "region.toml").write_text(text.replace(f"= {kmh}", f"= {kmh / 2}"))


def test_a_right_region_matches_and_the_json_has_both_sides(town):
    found = json.loads(printed("validate", "--region", town, "--json"))
    seconds = [(row["On Scene"] - row["Received"]).total_seconds() for row in rows()[180:]]
    assert found["recorded"].keys() == found["simulated"].keys() == {"all", "1", "2"}
    assert found["recorded"]["all"]["calls"] == 60
    assert found["recorded"]["all"]["late"] == round(sum(s > 400 for s in seconds) / 60, 4)
    for key in ("median_s", "p90_s"):
        assert found["simulated"]["all"][key] == pytest.approx(found["recorded"]["all"][key], 0.05)
    assert found["nearest_went"] == {"recorded": 1, "simulated": 1}
    assert found["verdict"] in ("matches", "close")


def test_a_wrong_region_fails_with_its_cause_and_simulate_opens_with_that(town):
    slowed(town)
    assert standing_of(load_region(town)).verdict == "outdated"
    text = " ".join(printed("validate", "--region", town).split())
    assert "does not match the record" in text
    assert "region.toml changed after the fit" in text
    assert "turnout and drive take" in text
    page = town / "r.html"
    report = printed("simulate", "--region", town, "--policy=home", "--days=1", "--html", page)
    assert report.startswith("The simulation does not match")
    assert "does not match" in page.read_text()
    assert "roster is proposed" in report


def test_recorded_times_do_not_reach_the_simulation(town):
    before = validate(load_region(town)).as_json()
    table = written(town.parent, "held-out/calls.csv")
    changed = [row | {"recorded_s": 2 * int(row["recorded_s"])} for row in table]
    write_csv(town / "held-out/calls.csv", changed)
    after = validate(load_region(town)).as_json()
    assert after["simulated"] == before["simulated"]
    assert after["verdict"] == "differs"
    assert "unlike the fitted ones" in after["causes"][0]


def test_simulated_times_are_cut_to_whole_minutes_like_the_record(tmp_path):
    table = rows(400)
    for number, row in enumerate(table):
        shift = timedelta(seconds=number * 37 % 60)
        row |= {s: row[s] and (row[s] + shift).replace(second=0) for s in STAMPS}
    run(tmp_path, table, target_s=360)
    found = validate(load_region(tmp_path / "town")).findings
    pair = found.by_priority["all"]
    assert (found.stamp_s, pair.simulated.median_s % 60) == (60, 0)
    assert abs(pair.gap) < 2 * pair.chance


def test_without_a_record_it_says_what_to_do(town):
    write_csv(town / "held-out/calls.csv", [{"time": "2026-03-02T09:00Z", "lat": 50, "lon": 8}])
    with pytest.raises(InputError, match="import again"):
        validate(load_region(town))
    shutil.rmtree(town / "held-out")
    with pytest.raises(InputError, match="no held-out calls"):
        validate(load_region(town))
    (town / "validation.json").unlink()
    assert standing_of(load_region(town)).verdict == "never_validated"
