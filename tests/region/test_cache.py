import numpy as np
import pytest

from relocd.region.cache import cached
from relocd.region.load import load_region
from tests.support.towns import strip


@pytest.fixture
def builds(tmp_path, monkeypatch):
    monkeypatch.setenv("RELOCD_CACHE_DIR", str(tmp_path / "cache"))
    return []


def fetch(builds):
    return cached("key", ["a"], lambda: builds.append(1) or {"a": np.arange(3)})["a"].tolist()


def test_arrays_are_built_once_and_again_when_damaged(tmp_path, builds):
    assert fetch(builds) == fetch(builds) == [0, 1, 2]
    assert len(builds) == 1
    (tmp_path / "cache/key/a.npy").write_bytes(b"")
    assert (fetch(builds), len(builds)) == ([0, 1, 2], 2)


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, builds):
    (tmp_path / "cache").touch()
    assert fetch(builds) == [0, 1, 2]


def test_changed_roads_are_never_served_from_the_cache(tmp_path):
    before = strip(tmp_path).site_to_demand_s[0, 1]
    edges = tmp_path / "edges.csv"
    edges.write_text(edges.read_text().replace(",30,", ",60,"))
    assert load_region(tmp_path).site_to_demand_s[0, 1] == pytest.approx(2 * before, abs=0.01)
