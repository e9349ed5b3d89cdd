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


def run(*words, weeks=0):
    words = (*words, "--weeks", weeks)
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
    assert all(f"  {name} " in listed for name in (*MODELS, "posts", "shifts"))


def test_every_model_prints_text_and_json_from_a_matrix_alone(tmp_path):
    region = matrix_region(tmp_path, [[1, 2, 9], [2, 1, 2], [9, 2, 1]], weights=[3, 2, 1]).folder
    for model in set(MODELS) - {"air-ground", "ground-first"}:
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


def test_the_page_names_the_sites_and_has_the_change_and_the_simulated_result(town, tmp_path):
    words = "mexclp", "--region", town, "--out", tmp_path / "out", "--json"
    found = json.loads(run(*words, weeks=2).stdout)
    plan, today = (found["simulated"][each] for each in ("plan", "today"))
    assert plan["calls"] == today["calls"] > 250
    assert plan["in_time"]["value"] > today["in_time"]["high"]
    page = (tmp_path / "out" / "plan.html").read_text()
    assert ">[b]&lt;Elm&gt; [2J +1</text>" in page
    assert "<Elm>" not in page
    assert "1 unit moved, 1 site added, 1 closed" in page
    assert f"{plan['in_time']['value']:.1%} ±" in page


def test_a_figure_that_simulation_contradicts_is_marked(town):
    """Two units that are never busy cannot be what 24 calls a day make of them."""
    words = "mexclp", "--region", town, "--busy", 0
    assert "plan" in json.loads(run(*words, "--json", weeks=2).stdout)["contradicted"]
    assert "Simulation contradicts" in run(*words, weeks=2).stdout
    assert "Not simulated: --weeks is 0" in run(*words).stdout


def test_a_proposed_roster_is_not_called_todays(tmp_path):
    units = [unit | {"source": "proposed"} for unit in UNITS]
    text = run("mexclp", "--region", write_strip(tmp_path, units=units)).stdout
    assert "proposed" in text
    assert "today" not in text


def test_no_text_becomes_a_formula_in_any_table_of_a_plan(tmp_path):
    folder, out = tmp_path / "town", tmp_path / "out"
    matrix_region(folder, [[1, 2], [2, 1]])
    tables = {
        "sites": "id;name;Lat;Lng;cost\n@a;=1+1;-33,5;-70,25;1,5\n007;+A1;-33,6;-70,2;2\n",
        "demand": "id,lat,lon,weight,=note\n-d,-33.5,-70.25,3,x\nd1,-33.6,-70.2,1,y\n",
        "hospitals": "id,name,lat,lon\nH,=cmd(),-33.55,-70.2\n",
        "times": "from,to,seconds\n@a,-d,1\n007,d1,1\n",
        "units": "id,home\n=u,@a\n",
    }
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    run("mecrp", "--region", folder, "--out", out)
    cells = [cell for path in out.glob("*.csv") for row in csv.reader(path.open()) for cell in row]
    assert {cell for cell in cells if cell[0] in "=+@-"} == {
        *("-33.5", "-33.55", "-33.6", "-70.2", "-70.25")
    }
    before, after = load_region(folder), load_region(out)
    assert (after.sites.ids, after.sites.names) == (("@a", "007"), ("=1+1", "+A1"))
    assert (after.sites.at == before.sites.at).all()
    assert after.sites.cost.tolist() == [1.5, 2]
    assert (after.site_to_demand_s == before.site_to_demand_s).all()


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
    words = "mexclp", "--region", town, "--busy", 0.2, "--sweep", "1-4", "--out", tmp_path / "out"
    found = json.loads(run(*words, "--json").stdout)["sweep"]
    assert [each["options"]["busy"] for each in found] == pytest.approx([0.4, 0.2, 0.4 / 3, 0.1])
    assert [row["once"] for row in rows(tmp_path / "out" / "sweep.csv")][::3] == ["0.5", "1.0"]
    ElementTree.parse(tmp_path / "out" / "sweep.svg")
    assert "<svg" in (tmp_path / "out" / "sweep.html").read_text()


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
    units = [unit | {"shift": ""} for unit in UNITS]
    folder = write_strip(tmp_path, units=units, sites={"A": {"capacity": 1_000_000}})
    for model in ("mexclp", "emalp"):
        found = json.loads(run(model, "--region", folder, "--busy", 0, "--json").stdout)
        assert (found["objective"], found["evaluation"]["in_time"]) == pytest.approx((75, 0.75))
