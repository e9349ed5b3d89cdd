import pytest

from relocd.region.load import load_region
from relocd.simulation.city import CitySpec, write_city
from tests.support.servers import each_stage, stage  # noqa: F401


@pytest.fixture(scope="session")
def busy_city(tmp_path_factory):
    """Small, with every kind of real operation."""
    spec = CitySpec(seed=2, extent_km=18, stations=6, posts=5, units=9, busy=0.5, operations=True)
    return load_region(write_city(tmp_path_factory.mktemp("city"), spec))
