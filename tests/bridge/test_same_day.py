import pytest

from tests.support.servers import Stage
from tests.support.towns import write_strip
from tests.support.ways_in import Delivery, simulated_day

pytestmark = pytest.mark.slow
POLICY = "dmexclp"


@pytest.fixture(scope="module")
def deliver(tmp_path_factory):
    units = [{"id": f"U{home}", "home": home} for home in "ABC"]
    town = write_strip(tmp_path_factory.mktemp("town"), units=units)
    day = simulated_day(town, POLICY, 0.4)

    def deliver(way, *details, servers="embedded"):
        with Stage(tmp_path_factory.mktemp("stage"), servers) as stage:
            return way(Delivery(stage, town, POLICY, day), *details)

    return deliver


@pytest.fixture(scope="module")
def by_mqtt(deliver):
    result = deliver(Delivery.by_mqtt)
    assert len(result.orders) >= 5
    assert len(result.applied) >= 50
    return result


def test_by_http(deliver, by_mqtt):
    assert deliver(Delivery.by_http) == by_mqtt


def test_through_a_table_with_ten_kills(deliver, by_mqtt, postgres):
    assert deliver(Delivery.by_table, postgres, 10, servers="debian") == by_mqtt


def test_as_xml_files_with_ten_kills(deliver, by_mqtt):
    assert deliver(Delivery.by_files, 10) == by_mqtt
