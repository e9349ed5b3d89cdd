import json
import subprocess
import sys
from pathlib import Path

import pytest

from relocd.errors import InputError
from relocd.importing.check import check_region, read_whole
from tests.support.towns import at, strip, write_strip


def warnings(folder, **details):
    return "\n".join(check_region(strip(folder, **details)).warnings)


def test_the_command_gives_the_shares_that_some_site_reaches(tmp_path):
    write_strip(tmp_path, sites={"C": at(4), "D": at(4)})
    relocd, picture = Path(sys.executable).with_name("relocd"), tmp_path / "map.svg"
    command = [relocd, "check", "--region", tmp_path, "--json", "--map", picture]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (found["sites"], found["demand_points"], found["total_weight"]) == (4, 4, 100)
    assert (found["coverable"], found["unreached"]) == ({"r1": 0.75, "r2": 0.9}, ["d3"])
    assert picture.read_text("utf-8").startswith("<svg")


def test_a_sound_region_has_no_warnings(tmp_path):
    assert warnings(tmp_path) == ""


@pytest.mark.parametrize(
    ("details", "warning"),
    [
        ({"sites": {"A": at(-2)}}, "sites far from a road: A 2.0 km"),
        ({"sites": {"A": {"lat": 0, "lon": 0}}}, "sites far from the rest: A"),
        ({"standards": {"r1_s": 150, "r2_s": 300, "alpha": 0.5}}, "DDSM stacks units"),
        ({"units": [{"id": n} for n in range(9)]}, "room for 8 units"),
        ({"units": [{"id": 1}], "workload": {"calls_per_day": 200}}, "keeps 5 units busy"),
        ({"name": "New Town"}, "has a space"),
        ({"timezone": "Africa/Mogadishu"}, "look swapped"),
    ],
)
def test_a_likely_mistake_is_named(tmp_path, details, warning):
    assert warning in warnings(tmp_path, **details)


def test_faults_in_the_roads_are_reported_with_the_others(tmp_path):
    write_strip(tmp_path, sites={"A": {"lat": "north"}}, timezone="Mars")
    with (tmp_path / "edges.csv").open("a") as edges:
        edges.write("0,999,1,1\n")
    with pytest.raises(InputError, match=r"(?s)Mars.*'north'.*'999', which is not among"):
        read_whole(tmp_path)
