"""A few histories. `python benchmarks/faults.py` runs many."""

import pytest

from tests.faults.history import History
from tests.faults.machines import Nursery
from tests.support.servers import Stage
from tests.support.towns import write_strip

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def nursery(tmp_path_factory):
    made = Nursery(write_strip(tmp_path_factory.mktemp("town"), weights=(30, 10, 25, 15, 20)))
    yield made
    made.close()


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_picture_is_true_or_doubted_and_no_order_is_doubled(nursery, tmp_path, seed):
    with Stage(tmp_path, "debian") as stage:
        history = History(seed, stage, nursery)
        history.play(rounds=4)
    assert history.counts["rounds"] == 4
