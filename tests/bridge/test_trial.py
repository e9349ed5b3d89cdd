import json
import re
import shutil

import pytest
import tomli_w
from typer.testing import CliRunner

from relocd.cli.main import build_app
from tests.bridge.polling import STATUSES
from tests.support.manual import DOCS, run_as_typed
from tests.support.towns import write_strip

CALL = """<Incident xmlns="urn:cad"><IncidentNumber>26-0412</IncidentNumber><Priority>2</Priority>
<CreateDateTime>3/14/2026 9:05:04 AM</CreateDateTime><CloseDateTime/>
<Location><Latitude>50.01</Latitude><Longitude>8.0</Longitude></Location>
<AssignedUnits><Unit><UnitNumber>M1</UnitNumber>
<DispatchDateTime>3/14/2026 9:06:00 AM</DispatchDateTime>
<ArriveDateTime>3/14/2026 9:12:30 AM</ArriveDateTime></Unit></AssignedUnits></Incident>"""


def tried(tmp_path, sample, *flags):
    (path := tmp_path / "sample").write_text(sample)
    result = CliRunner().invoke(build_app(), ["feed", "try", str(path), *map(str, flags)])
    return result.stdout if result.exit_code == 0 else str(result.exception)


@pytest.mark.parametrize(
    ("sample", "events"),
    [
        (
            "Unit ID;Status Time;Status;Incident No\nM1;14.03.2026 09:05:04;Enroute;412\n",
            ["unit.status time=2026-03-14T09:05:04Z unit=M1 status=dispatched call=412"],
        ),
        (
            '{"ts": 1773479104000, "vehicles": [{"id": 7, "gps": {"lat": 50.1, "lng": 8}}]}',
            ["unit.position time=2026-03-14T09:05:04Z unit=7 lat=50.1 lon=8.0"],
        ),
        (
            CALL,
            [
                "call.received time=2026-03-14T09:05:04Z call=26-0412 lat=50.01 lon=8.0 priority=2",
                "unit.status time=2026-03-14T09:06:00Z unit=M1 status=dispatched call=26-0412",
                "unit.status time=2026-03-14T09:12:30Z unit=M1 status=on_scene call=26-0412",
            ],
        ),
    ],
    ids=["csv", "json", "xml"],
)
def test_a_sample_gets_a_draft_that_works_as_a_preset(tmp_path, sample, events):
    draft = tmp_path / "cad.toml"
    assert re.findall("-> (.*)", tried(tmp_path, sample, "--draft", draft)) == events
    assert re.findall("-> (.*)", tried(tmp_path, sample, "--feed", draft)) == events
    assert "not there yet" in tried(tmp_path, sample, "--draft", draft)


def test_a_draft_maps_what_is_blank_all_through_the_sample(tmp_path):
    assert 'call = "Incident"' in tried(tmp_path, "Unit,Status,Incident\nM1,AV,\n")
    assert 'fields.time = "CloseDateTime"' in tried(tmp_path, CALL)


def test_a_draft_leaves_open_what_it_cannot_know(tmp_path):
    text = tried(tmp_path, "unit,status,time\nM1,3,01/02/2026 09:05\n")
    assert '# 3 = "?"' in text
    assert "also fits the `time_format`" in text
    assert "no name says unit, among 'a', 'b'" in tried(tmp_path, "a,b\n1,2\n")


def test_unmapped_words_units_and_sites_are_listed(tmp_path):
    write_strip(tmp_path / "town", units=[{"id": "U1"}])
    (config := tmp_path / "c.toml").write_text(
        tomli_w.dumps({"region": "town", "feeds": [STATUSES]})
    )
    rows = ("U1,AV,A", "U9,AV,Z", "U1,WASH,", "U1,WASH,", "U1,5,")
    sample = "unit,status,site,at\n" + "".join(f"{row},2026-03-02 09:00:10\n" for row in rows)
    found = json.loads(tried(tmp_path, sample, "--config", config, "--json"))
    assert found["unmapped"] == {"unit": {"U9": 1}, "site": {"Z": 1}, "status": {"WASH": 2}}
    assert [len(each["events"]) for each in found["messages"]] == [1, 1, 0, 0, 0]


@pytest.mark.slow
def test_the_integrator_s_page_runs_as_typed(tmp_path):
    shutil.copytree(DOCS / "example", tmp_path / "docs/example")
    output = run_as_typed("connecting.md", tmp_path)
    assert "Rejected: 0." in output
    assert re.search(r'"shadow order issued".*"to": "A"', output), output
