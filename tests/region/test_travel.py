import numpy as np
import pytest

from relocd.errors import InputError
from relocd.region.config import TravelConfig
from relocd.region.load import load_region
from relocd.region.roads import Roads
from tests.support.towns import KM, at, strip, write_csv

STEPS = np.abs(np.arange(4)[:, None] - np.arange(4))


def test_roads_cover_at_emergency_speed_and_move_at_normal_speed(tmp_path):
    region = strip(tmp_path)
    travel = region.travel
    assert region.site_to_demand_s == pytest.approx(240 * STEPS, abs=0.01)
    assert (travel.to_demand_s[travel.anchor[travel.site_node]] == 240 * STEPS).all()
    assert travel.to_site_s[:, travel.site_node] == pytest.approx(360 * STEPS)
    assert travel.to_hospital_s[0, travel.site_node] == pytest.approx([180, 180, 540, 900])


def test_a_unit_is_placed_along_its_route(tmp_path):
    travel = strip(tmp_path).travel
    start = int(travel.site_node[0])
    assert travel.node_at[travel.ahead(start, 1, 100), 0] == pytest.approx(at(1)["lat"])
    assert travel.ahead(start, 1, 1000) == travel.site_node[1]
    assert len(travel.route(start, 1)) == 9


def test_a_site_off_the_road_pays_for_the_stretch(tmp_path):
    region = strip(tmp_path, sites={"A": {"lat": 50 - 1.5 * KM}})
    assert region.site_to_demand_s[0, :2] == pytest.approx([120, 360], abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_road_times_equal_floyd_warshall_on_one_way_and_parallel_edges(tmp_path, seed):
    random, size = np.random.default_rng(seed), 12
    pairs = [(n, (n + 1) % size) for n in range(size)] + random.integers(0, size, (30, 2)).tolist()
    edges = [(a, b, int(random.integers(1, 99))) for a, b in [*pairs, *pairs[:5], (0, size)]]
    write_csv(tmp_path / "n.csv", [{"id": n, **at(n)} for n in range(size + 1)])
    rows = [{"from": a, "to": b, "emergency_s": s, "normal_s": s} for a, b, s in edges]
    write_csv(tmp_path / "e.csv", rows)
    best = np.where(np.eye(size), 0, np.inf)
    for a, b, seconds in edges[:-1]:
        best[a, b] = min(best[a, b], seconds)
    for via in range(size):
        best = np.minimum(best, best[:, [via]] + best[via])
    roads = Roads(tmp_path / "n.csv", tmp_path / "e.csv", TravelConfig("n.csv", "e.csv"))
    assert roads.stranded_nodes == 1
    assert roads.emergency_s(roads.node_at, roads.node_at) == pytest.approx(best, abs=0.01)


def test_straight_lines_are_lengthened_by_the_detour(tmp_path):
    region = strip(tmp_path, travel={"emergency_kmh": 60, "normal_kmh": 30, "detour": 1.5})
    travel = region.travel
    assert region.site_to_demand_s == pytest.approx(360 * STEPS, abs=0.01)
    assert travel.to_site_s[:, travel.site_node] == pytest.approx(720 * STEPS, abs=0.01)
    left_s = travel.to_site_s[3, travel.route(0, 3)]
    assert (np.diff(left_s) < 0).all()
    assert left_s[-1] == 0


def test_a_matrix_needs_no_coordinates_and_a_missing_pair_cannot_be_driven(tmp_path):
    strip(tmp_path, travel={"matrix": "times.csv"})
    (tmp_path / "hospitals.csv").unlink()
    (tmp_path / "sites.csv").write_text("id\nA\nB\n")
    (tmp_path / "demand.csv").write_text("id,weight\nd,1\n")
    (tmp_path / "times.csv").write_text("From;To;Seconds\nA;d;12,5\n")
    region = load_region(tmp_path)
    assert region.site_to_demand_s.tolist() == [[12.5], [np.inf]]
    with pytest.raises(InputError, match="only `check` and `plan`"):
        _ = region.travel


def test_a_matrix_names_each_row_at_fault(tmp_path):
    region = strip(tmp_path, travel={"matrix": "times.csv"})
    (tmp_path / "times.csv").write_text("from,to,seconds\nZ,d0,1\nA,d0,1\nA,d0,2\n")
    with pytest.raises(InputError, match=r"(?s)row 2: `from` is 'Z'.*row 4: .*another time"):
        _ = region.site_to_demand_s
