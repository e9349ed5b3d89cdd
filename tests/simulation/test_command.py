import csv
import json
import re

import pytest
from typer.testing import CliRunner

from relocd.cli.main import build_app
from relocd.cli.progress import ProgressLines
from relocd.errors import InputError
from tests.support.simulated import roster
from tests.support.towns import at, write_csv, write_strip

NASTY = "=<script>[bold]x"


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    sites, units = {"A": {"name": NASTY}}, roster(**{NASTY: "D", "U2": "C"})
    town = write_strip(tmp_path / "town", name="[red]<b>", sites=sites, units=units)
    monkeypatch.chdir(tmp_path)

    def run(*flags):
        words = ["simulate", "--region", str(town), "--workers", "1", *flags]
        result = CliRunner().invoke(build_app(), words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


def test_json_is_all_that_is_printed_and_has_the_figures_of_each_policy(simulate):
    flags = ("--policy", "home", "--policy", "ddsm", "--days", "4", "--seed", "3", "--json")
    home, ddsm = json.loads(simulate(*flags))["policies"].values()
    assert ddsm["late"] < home["late"]
    assert ddsm["mean_s"] < home["mean_s"]
    assert ddsm["moves_per_shift"] > home["moves_per_shift"] == 0
    assert ddsm["difference"]["late"]["low"] < ddsm["difference"]["late"]["high"]


def test_rules_come_from_the_config(simulate, tmp_path):
    (tmp_path / "rules.toml").write_text("[rules]\nmax_moves = 0\n")
    found = json.loads(simulate("--policy", "ddsm", "--days=2", "--config=rules.toml", "--json"))
    assert found["policies"]["ddsm"]["moves_per_shift"] == 0


def test_users_text_stays_text_in_the_table_the_page_and_the_spreadsheet(simulate, tmp_path):
    policies = ("--policy", "home", "--policy", "dmexclp")
    assert "[red]<b>" in simulate(*policies, "--days=3", "--html=r.html", "--csv=r.csv")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert not re.search(r"<script|src=|href=|url\(|\[red]<b>", page)
    assert "Late calls under dmexclp, against home" in page
    with (tmp_path / "r.csv").open() as file:
        assert {row["unit"] for row in csv.DictReader(file)} == {f"'{NASTY}", "U2"}


def test_real_calls_are_played_in_order_of_time_with_what_they_state(simulate, tmp_path):
    second = {"id": "b", "time": "2026-03-04T10:00:00+01:00", **at(12.1), "on_scene_s": ""}
    first = {"id": "a", "time": "2026-03-02T09:00:00Z", **at(0), "on_scene_s": 77, "transport": 0}
    write_csv(tmp_path / "calls.csv", [second, first])
    assert "3 simulated days, 2 calls" in simulate("--policy=home", "--calls=calls.csv", "--csv=o")
    with (tmp_path / "o").open() as file:
        a, b = csv.DictReader(file)
    assert (a["id"], a["response_s"], a["late"], a["on_scene_s"]) == ("a", "480.0", "1", "77.0")
    assert (b["time"], b["response_s"]) == ("2026-03-04T09:00:00.000+00:00", "0.0")


def test_a_run_without_any_call_still_reports(simulate):
    assert "0 calls" in simulate("--policy=home", "--policy=dmexclp", "--days=1e-4", "--html=r")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"time": "soon"}, "row 3: `time` is 'soon'"),
        ({"lat": 0, "lon": 0}, "row 3: the position is 0, 0"),
        ({"lat": 40}, "row 3: .* outside the region"),
        ({"id": "a"}, "row 3: id 'a' is used twice"),
        ({"on_scene_s": -1}, "row 3: `on_scene_s` is -1"),
        ({"priority": 1.5}, "row 3: `priority` is 1.5"),
    ],
)
def test_a_bad_call_is_named_by_its_row(simulate, tmp_path, change, cause):
    good = {"id": "a", "time": "2026-03-02T09:00:00Z", **at(0)}
    write_csv(tmp_path / "calls.csv", [good, good | {"id": "b"} | change])
    with pytest.raises(InputError, match=cause):
        simulate("--calls", "calls.csv")


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"type": "site.status", "site": "Z", "open": False}, "line 1: unknown site 'Z'"),
        ({"type": "call.closed", "call": "c"}, "line 1: only demand.hotspot"),
        (
            {"type": "site.status", "site": "A", "open": False, "time": "2030-01-01T00:00:00Z"},
            "all its events come after the simulated days",
        ),
    ],
)
def test_an_event_that_cannot_be_played_in_is_refused(simulate, tmp_path, event, cause):
    line = json.dumps({"id": "e", "time": "2026-01-06T00:00:00Z"} | event)
    (tmp_path / "events.jsonl").write_text(line)
    with pytest.raises(InputError, match=cause):
        simulate("--events", "events.jsonl")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--policy=best", "there is no policy 'best'"),
        ("--policy=table", "needs compliance.csv"),
        ("--days=0", "days is 0"),
        ("--days=nan", "days is nan"),
        ("--decline-share=30", "outside 0 to 1"),
        ("--start=1900-01-01", "between the years"),
        ("--html=no/such/report.html", "no such folder"),
        ("--calls=c.csv --csv=c.csv", "would be overwritten"),
    ],
)
def test_a_bad_flag_is_refused_before_the_run(simulate, flags, cause):
    with pytest.raises(InputError, match=cause):
        simulate(*flags.split())


def test_rosters_and_regions_meet_the_same_calls_and_differ_with_an_interval(simulate, tmp_path):
    write_csv(tmp_path / "better.csv", roster(U1="A", U2="B", U3="A"))
    write_strip(tmp_path / "same", weights=(1, 1, 1, 9), units=roster(U1="D", U2="C"))
    flags = ("--days=4", "--against=better.csv", "--against=same", "--html=r.html", "--json")
    home, better, same = json.loads(simulate(*flags))["policies"].values()
    assert home["calls"] == better["calls"] == same["calls"]
    assert better["difference"]["late"]["high"] < 0
    assert better["utilisation"] < home["utilisation"]
    assert same["difference"]["late"]["value"] == 0
    assert "home with better.csv had" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_the_report_says_that_the_region_was_never_validated_and_which_way_figures_go(
    simulate, tmp_path
):
    text = simulate("--policy=home", "--policy=ddsm", "--days=2", "--html=r.html")
    assert text.startswith("This region was never validated")
    assert "up from 0.0 under home" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_long_run_reports_its_progress_to_a_log(capsys):
    times = iter((0, 10, 40, 50))
    lines = ProgressLines("Simulating", lambda: next(times))
    for share in (0.05, 0.2, 0.3):
        lines.note(share)
    assert capsys.readouterr().err == "Simulating: 20%, about 3 min left\n"
