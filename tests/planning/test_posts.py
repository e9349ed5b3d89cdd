"""`relocd plan posts`, on a road whose best new post is plain to see."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from relocd.cli.main import build_app
from relocd.errors import InputError
from relocd.planning.posts.variants import NewPost, PostRoutes, with_posts
from relocd.region.load import load_region
from tests.support.plan_cases import matrix_region
from tests.support.towns import KM, at, write_csv, write_strip

UNITS = [{"id": f"U{n}", "home": home} for n, home in enumerate("AAC")]


def run(*words):
    words = "plan", "posts", "--weeks", 1, "--workers", 1, *words
    return CliRunner().invoke(build_app(), list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def town(tmp_path):
    """Nearly half of the calls arise at km 12, where there is no site, and few near B."""
    folder = write_strip(tmp_path / "town", weights=(45, 1, 9, 45), units=UNITS)
    write_csv(folder / "sites.csv", [{"id": site, **at(4 * n)} for n, site in enumerate("ABC")])
    return folder


@pytest.mark.slow
def test_the_post_goes_where_calls_are_missed_and_the_gain_is_shown_on_other_calls(town, tmp_path):
    done = run("--region", town, "--add", 1, "--out", tmp_path / "out", "--json")
    found, region = json.loads(done.stdout), load_region(tmp_path / "out")
    assert region.sites.ids == ("A", "B", "C", "P1")
    assert round(region.site_to_demand_s[3, 3]) <= 150
    assert region.roster["U2"].home == "C"
    assert found["gain"]["low"] > 0.1
    assert found["simulated"]["plan"]["calls"] == found["simulated"]["today"]["calls"]
    assert found["least_useful"][0]["site"] in "BC"
    assert found["least_useful"][-1]["site"] == "A"
    assert "Post 1 of 1" in done.stderr
    assert "km N of C (P1)</text>" in (tmp_path / "out" / "plan.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("travel", [None, {"emergency_kmh": 78}], ids=["roads", "no roads"])
def test_candidates_keep_their_columns_and_run_out(travel, tmp_path):
    config = {"travel": travel} if travel else {}
    town = write_strip(tmp_path / "town", units=UNITS, sites={"D": {"capacity": 0}}, **config)
    places = [
        {"id": "A", "name": "=Car park", **at(11), "kind": "parking"},
        {"id": "w2", "name": "Abroad", **at(900), "kind": "fuel"},
    ]
    write_csv(tmp_path / "candidates.csv", places)
    words = "--candidates", tmp_path / "candidates.csv", "--no-facilities", "--policy", "dmexclp"
    text = run("--region", town, "--add", 2, "--out", tmp_path / "out", *words).stdout
    assert "You asked for 2" in text
    assert "1 candidate outside the region" in text
    with (tmp_path / "out" / "sites.csv").open() as file:
        *_, new = csv.DictReader(file)
    assert (new["id"], new["name"], new["kind"]) == ("P1", "'=Car park", "parking")
    assert load_region(tmp_path / "out").sites.facilities.tolist() == [True] * 4 + [False]


def test_a_trial_has_the_travel_times_of_the_written_region(town, tmp_path, monkeypatch):
    monkeypatch.setenv("RELOCD_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("relocd.region.roads._MOST_ANCHORS", 6)  # so that km 10.5 is none yet
    region, row = load_region(town), {"id": "P", **at(10.5), "lon": 8 + KM / 4}
    routes = PostRoutes.of(np.array([row["lat"], row["lon"]]), region, region.roads())
    trial = with_posts(region, [NewPost(row, routes)])
    assert len(trial.travel.anchor_node) == len(region.travel.anchor_node) + 1
    with (town / "sites.csv").open("a") as file:
        file.write(f"P,{row['lat']},{row['lon']}\n")
    written = load_region(town)
    assert trial.site_to_demand_s == pytest.approx(written.site_to_demand_s)
    for table in ("site_node", "to_site_s", "next_hop"):
        assert (getattr(trial.travel, table) == getattr(written.travel, table)).all()
    ours, theirs = (t.to_demand_s[t.anchor[t.site_node]] for t in (trial.travel, written.travel))
    assert (ours == theirs).all()


def test_what_cannot_be_planned_is_refused_with_its_cause(town, tmp_path):
    write_csv(tmp_path / "bad.csv", [{"id": "x", "lat": "north", "lon": 8}])
    write_csv(tmp_path / "far.csv", [{"id": "x", **at(900)}])
    cases = [
        (["--region", matrix_region(tmp_path / "matrix", [[1]]).folder], "a matrix has no times"),
        (["--region", write_strip(tmp_path / "empty")], "list the ambulances"),
        (["--region", write_strip(tmp_path / "quiet", workload={})], "calls_per_day"),
        (["--region", town, "--policy", "home"], "--policy is 'home'"),
        (["--region", town, "--out", town], "the region itself"),
        (["--region", town, "--candidates", tmp_path / "bad.csv"], "row 2: `lat`"),
        (["--region", town, "--candidates", tmp_path / "far.csv"], "within 2 km"),
    ]
    for words, cause in cases:
        with pytest.raises(InputError, match=cause):
            run("--add", 1, *words)
