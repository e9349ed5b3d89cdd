"""`relocd plan` as the planner runs it."""

import csv
import json
import shlex
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from relocd.cli.main import build_app
from relocd.errors import InputError
from relocd.planning.models import MODELS
from relocd.region.load import load_region
from tests.support.plan_cases import matrix_region
from tests.support.towns import write_strip

UNITS = [
    {"id": "=U1", "home": "D", "shift": "07:00-19:00", "note": "kept"},
    {"id": "N1", "home": "B", "shift": "", "note": ""},
]


def run(*words):
    return CliRunner().invoke(build_app(), ["plan", *map(str, words)], catch_exceptions=False)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def town(tmp_path):
    return write_strip(tmp_path / "town", units=UNITS, sites={"A": {"name": "[b]<Elm>\x1b[2J"}})


def test_no_model_lists_them_all_by_question():
    listed = run().stdout
    assert "How few units or sites will do?" in listed
    assert all(f"  {name} " in listed for name in MODELS)


def test_every_model_prints_text_and_json_from_a_matrix_alone(tmp_path):
    region = matrix_region(tmp_path, [[1, 2, 9], [2, 1, 2], [9, 2, 1]], weights=[3, 2, 1]).folder
    for model in set(MODELS) - {"air-ground"}:
        words = model, "--region", region, "--units", 3, "--busy", 0.1
        found = json.loads(run(*words, "--json").stdout)
        assert found["status"] == "optimal"
        assert found["sites"]
        assert "Objective" in run(*words).stdout


def test_the_plan_is_a_region_with_the_new_homes(town, tmp_path):
    out = tmp_path / "new plan"
    text = run("mclp", "--region", town, "--units", 3, "--out", out).stdout
    assert f"relocd simulate --region '{out}' --policy home" in text
    assert "[b]<Elm> [2J (A)" in text
    roster = load_region(out).roster
    assert {unit.id: unit.home for unit in roster.values()} == {"=U1": "C", "N1": "B", "N2": "A"}
    assert rows(out / "units.csv")[0] == UNITS[0] | {"id": "'=U1", "home": "C"}
    first, *_ = json.loads((out / "plan.geojson").read_text())["features"]
    assert (first["geometry"]["coordinates"], first["properties"]["units"]) == ([8, 50], 1)
    ElementTree.parse(out / "map.svg")
    assert json.loads(run("hypercube", "--region", out, "--json").stdout)["once"] == 0.9


def test_helicopters_join_the_roster_as_a_type_that_flies(town, tmp_path):
    run("air", "--region", town, "--units", 1, "--out", tmp_path / "out")
    region = load_region(tmp_path / "out")
    assert [(unit.home, unit.type) for unit in region.roster.values()] == [
        ("D", None),
        ("B", None),
        ("A", "helicopter"),
    ]
    assert region.config.unit_types["helicopter"].flight_kmh == 220


def test_mecrp_writes_a_compliance_table_that_a_later_plan_removes(town, tmp_path):
    run("mecrp", "--region", town, "--out", tmp_path / "out")
    table = [tuple(row.values()) for row in rows(tmp_path / "out" / "compliance.csv")]
    assert table == [("1", "A", "1"), ("2", "A", "1"), ("2", "B", "1")]
    assert [row["home"] for row in rows(tmp_path / "out" / "units.csv")] == ["D", "B"]
    run("mclp", "--region", town, "--out", tmp_path / "out")
    assert not (tmp_path / "out" / "compliance.csv").exists()


def test_a_sweep_keeps_the_calls_and_varies_the_fleet(town, tmp_path):
    words = "mexclp", "--region", town, "--busy", 0.4, "--sweep", "1-4", "--out", tmp_path / "out"
    found = json.loads(run(*words, "--json").stdout)["sweep"]
    assert [each["options"]["busy"] for each in found] == pytest.approx([0.8, 0.4, 0.8 / 3, 0.2])
    assert [row["once"] for row in rows(tmp_path / "out" / "sweep.csv")][::3] == ["0.5", "1.0"]
    ElementTree.parse(tmp_path / "out" / "sweep.svg")


def test_an_infeasible_model_names_the_demand_and_writes_nothing(town, tmp_path):
    text = run("bacop1", "--region", town, "--units", 3, "--out", tmp_path / "out").stdout
    assert "infeasible" in text
    assert "Left out: 1 of the points" in text
    assert not (tmp_path / "out").exists()


def test_no_folder_of_other_files_is_written_over(town, tmp_path):
    before = (town / "units.csv").read_bytes()
    for out, cause in [(town, "the region itself"), (tmp_path, "other files")]:
        with pytest.raises(InputError, match=cause):
            run("mclp", "--region", town, "--out", out)
    assert (town / "units.csv").read_bytes() == before


def test_an_option_that_the_model_ignores_is_pointed_out(town):
    assert "no use for --theta" in run("mclp", "--region", town, "--theta", 0.2).stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("mclp --sweep 9-3", "--sweep"),
        ("lscp --sweep 1-3", "none to sweep"),
        ("multi-level --levels 300:x", "--levels"),
        ("dsm-soft --penalties 1,2", "--penalties"),
        ("hypercube --method tabu", "larson"),
    ],
)
def test_a_bad_flag_is_named(words, cause, town):
    with pytest.raises(InputError, match=cause):
        run(*words.split(), "--region", town)


@pytest.mark.parametrize(
    ("model", "policies"), [("mexclp", {"home"}), ("mecrp", {"home", "table"})]
)
def test_the_printed_command_simulates_the_plan(model, policies, town, tmp_path):
    text = run(model, "--region", town, "--busy", 0.3, "--out", tmp_path / "out").stdout
    _, *words = shlex.split(next(line for line in text.splitlines() if "relocd simulate" in line))
    quick = ["--days", "2", "--workers", "1", "--json"]
    simulated = CliRunner().invoke(build_app(), words + quick, catch_exceptions=False)
    assert set(json.loads(simulated.stdout)["policies"]) == policies


def test_units_that_are_never_busy_and_sites_without_limit_are_no_trouble(tmp_path):
    folder = write_strip(tmp_path, units=UNITS, sites={"A": {"capacity": 1_000_000}})
    for model in ("mexclp", "emalp"):
        found = json.loads(run(model, "--region", folder, "--busy", 0, "--json").stdout)
        assert (found["objective"], found["evaluation"]["in_time"]) == pytest.approx((75, 0.75))
