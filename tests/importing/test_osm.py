import json
import subprocess
import sys
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import osmium
import pytest

from relocd.errors import InputError
from relocd.importing.osm.extract import box_of
from relocd.importing.osm.importer import import_osm
from relocd.importing.osm.tags import blocks, class_speeds, road_of
from relocd.importing.request import Request
from relocd.region.load import load_region
from tests.support.towns import KM, write_csv

#: A square of 1 km on the equator, an island of road, and a hospital's outline.
NODES = {1: (0, 0), 2: (1, 0), 3: (1, 1), 4: (0, 1), 5: (3, 3), 6: (3, 3.5), 7: (0.5, 0.1)}
NODES |= {8: (0.5, 0.2), 9: (0.5, 0.5)}
STREET = {"highway": "residential"}
SQUARE = [([1, 2, 3, 4, 1], STREET)]


def place(node):
    return NODES[node][0] * KM, 30 + NODES[node][1] * KM


def extract(folder, ways, node_tags=None, more="", sign=1):
    """With the ways first, as Overpass writes them."""

    def tags(pairs):
        return "".join(f"<tag k='{k}' v={quoteattr(v)}/>" for k, v in pairs.items())

    lines = []
    for number, (nodes, pairs) in enumerate(ways, 1):
        refs = "".join(f"<nd ref='{sign * node}'/>" for node in nodes)
        lines.append(f"<way id='{number}'>{refs}{tags(pairs)}</way>")
    for node in NODES:
        lat, lon = place(node)
        own = tags((node_tags or {}).get(node, {}))
        lines.append(f"<node id='{sign * node}' lat='{lat:.7f}' lon='{lon:.7f}'>{own}</node>")
    (folder / "map.osm").write_text(f"<osm version='0.6'>{''.join(lines)}{more}</osm>", "utf-8")
    return folder / "map.osm"


def imported(source, **request):
    report = import_osm(source, Request(source.parent / "town", **request), {"residential": 36})
    return load_region(source.parent / "town"), report


def seconds(region, start, end):
    return region.roads().emergency_s(np.array([place(start)]), np.array([place(end)]))[0, 0]


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ({"highway": "primary"}, (49, 49)),
        ({"highway": "primary_link", "oneway": "yes"}, (49, 0)),
        ({"highway": "primary", "oneway": "-1"}, (0, 49)),
        ({"highway": "primary", "junction": "roundabout"}, (49, 0)),
        ({"highway": "primary", "oneway": "yes", "oneway:emergency": "no"}, (49, 49)),
        ({"highway": "motorway", "maxspeed": "none"}, (102, 0)),
        ({"highway": "motorway", "maxspeed": "50 mph", "oneway": "no"}, (80.47, 80.47)),
        ({"highway": "primary", "maxspeed": "100", "maxspeed:backward": "40"}, (85, 34)),
        ({"highway": "primary", "access": "no", "psv": "yes"}, (49, 49)),
        ({"highway": "primary", "access": "private", "emergency": "yes"}, (49, 49)),
        ({"highway": "primary", "access": "no", "motorcar": "destination"}, (49, 49)),
        ({"highway": "pedestrian", "emergency": "designated"}, (15, 15)),
        ({"highway": "primary", "motor_vehicle": "no"}, None),
        ({"highway": "primary", "oneway": "reversible"}, None),
        ({"highway": "service", "service": "driveway"}, None),
        ({"highway": "construction"}, None),
        ({"highway": "footway"}, None),
        ({"highway": "primary", "oneway:motor_vehicle": "yes"}, (49, 0)),
        ({"highway": "primary", "oneway:motorcar": "-1", "oneway:vehicle": "yes"}, (0, 49)),
        ({"highway": "primary", "oneway": "yes", "oneway:motor_vehicle": "no"}, (49, 49)),
        ({"highway": "primary", "oneway:bicycle": "yes"}, (49, 49)),
        ({"highway": "primary", "motor_vehicle:backward": "no"}, (49, 0)),
        ({"highway": "primary", "impassable": "yes"}, None),
        ({"highway": "primary", "smoothness": "impassable", "emergency": "yes"}, None),
        ({"highway": "primary", "status": "impassable"}, None),
        ({"highway": "path", "emergency": "yes", "motor_vehicle": "no"}, (15, 15)),
        ({"highway": "cycleway", "emergency": "designated"}, (15, 15)),
        ({"highway": "steps", "emergency": "yes"}, None),
    ],
)
def test_tags_give_the_speed_each_way(tags, speeds):
    road = road_of(tags, {})
    assert (road and road[:2]) == (speeds and pytest.approx(speeds, abs=0.01))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_roundabout_is_driven_one_way_and_an_island_is_dropped(tmp_path, sign):
    ways = [([1, 2, 3, 4, 1], STREET | {"junction": "roundabout"}), ([5, 6], STREET)]
    region, report = imported(extract(tmp_path, ways, sign=sign))
    assert (seconds(region, 1, 2), seconds(region, 2, 1)) == pytest.approx((100, 300), abs=0.1)
    assert (report.facts["road_km"], report.facts["dropped_km"]) == (4, 0.5)
    assert region.roads().stranded_nodes == 0


@pytest.mark.parametrize(("middle", "km"), [(9, 2), (404, 2), (7, 1.41)])
def test_a_bollard_or_a_missing_node_cuts_a_way(tmp_path, middle, km):
    source = extract(tmp_path, [*SQUARE, ([1, middle, 3], STREET)], {9: {"barrier": "bollard"}})
    assert seconds(imported(source)[0], 1, 3) == pytest.approx(100 * km, rel=0.1)


@pytest.mark.parametrize("kind", ["fence", "debris", "planter", "sump_buster", "bus_trap", "log"])
def test_a_solid_barrier_blocks_unless_its_tags_let_an_ambulance_through(kind):
    assert blocks({"barrier": kind})
    assert blocks({"barrier": kind, "bus": "yes", "motorcar": "no", "motor_vehicle": "yes"})
    assert not blocks({"barrier": kind, "motor_vehicle": "no", "emergency": "yes"})


def test_a_gate_blocks_only_if_it_is_closed_to_emergencies():
    assert not blocks({"barrier": "gate", "access": "private"})
    assert blocks({"barrier": "gate", "emergency": "no"})


def test_candidates_are_open_places_by_the_road_and_one_stands_for_its_neighbours(tmp_path):
    parking = {"amenity": "parking"}
    nodes = {1: {"amenity": "fuel", "brand": "=Oil"}, 2: parking | {"parking": "underground"}}
    nodes |= {3: parking | {"access": "private"}, 4: parking, 6: {"amenity": "fire_station"}}
    source = extract(tmp_path, [*SQUARE, ([1, 1], parking), ([3, 3], parking)], nodes)
    import_osm(source, Request(tmp_path / "town"), {}, candidates=True)
    header, *rows = (tmp_path / "town/candidates.csv").read_text().splitlines()
    assert header == "id,name,lat,lon,kind"
    assert rows[0] == "n1,'=Oil,0.0,30.0,fuel"
    assert [row.split(",")[:2] for row in rows[1:]] == [["n4", "car park"], ["w3", "car park"]]


def test_hospitals_and_stations_are_proposed_once_and_marked(tmp_path):
    hospital = {"amenity": "hospital", "name": "=Mercy"}
    nodes = {7: {"amenity": "hospital"}, 2: {"emergency": "ambulance_station"}}
    nodes |= {4: hospital | {"emergency": "no"}}
    outline = (
        "<relation id='1'><member type='way' ref='3' role='outer'/>"
        "<tag k='amenity' v='fire_station'/><tag k='name' v='Fire'/></relation>"
    )
    ways = [*SQUARE, ([7, 8, 7], hospital), ([3, 3], {})]
    region, _ = imported(extract(tmp_path, ways, nodes, outline))
    assert region.hospitals.names == ("=Mercy",)
    assert region.sites.ids[:3] == ("A1", "F1", "P1")
    assert (tmp_path / "town/sites.csv").read_text().count("proposed") == len(region.sites)


def test_the_user_s_own_stations_replace_the_proposals(tmp_path):
    source, own = extract(tmp_path, SQUARE), tmp_path / "own.csv"
    lat, lon = place(3)
    write_csv(own, [{"Station No": "07", "Street": "1 Main", "Y": lat, "X": lon, "Capacity": 5}])
    sites = imported(source, stations=own)[0].sites
    assert (sites.ids, sites.capacity.tolist()) == (("07",), [5])
    write_csv(own, [{"lat": lon, "lon": lat}])
    with pytest.raises(InputError, match="--swap stations"):
        imported(source, stations=own, force=True)


def test_the_command_turns_a_pbf_into_a_folder_that_check_accepts(tmp_path):
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for each in osmium.FileProcessor(extract(tmp_path, SQUARE)):
            writer.add(each)
    relocd = Path(sys.executable).with_name("relocd")
    subprocess.check_output([relocd, "import", "osm", "map.osm.pbf", "--out", "t"], cwd=tmp_path)
    found = subprocess.check_output([relocd, "check", "--region", "t", "--json"], cwd=tmp_path)
    assert json.loads(found)["coverable"] == {"r1": 1, "r2": 1}


def test_bad_input_says_why_and_leaves_nothing_behind(tmp_path):
    with pytest.raises(InputError, match="no road"):
        imported(extract(tmp_path, [([1, 2], {"highway": "path"})]))
    (tmp_path / "cut.osm.pbf").write_bytes(b"<html>Not found</html>")
    with pytest.raises(InputError, match="not a readable"):
        imported(tmp_path / "cut.osm.pbf")
    with pytest.raises(InputError, match="--bbox"):
        import_osm(extract(tmp_path, SQUARE), Request(tmp_path / "town"), {}, box_of("1,1,2,2"))
    with pytest.raises(InputError, match="the classes are"):
        class_speeds(["autobahn=130"])
    assert not (tmp_path / "town").exists()
