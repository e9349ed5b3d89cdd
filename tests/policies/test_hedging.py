import numpy as np
import pytest
from msgspec.structs import replace

from relocd.fleet.pace import Mean
from tests.support.desk import Desk, moves
from tests.support.towns import at, strip


@pytest.fixture
def desk(tmp_path):
    """U2 has just been ordered from B to A."""
    desk = Desk(strip(tmp_path, weights=(75, 25), workload={"calls_per_day": 24}), "lookahead")
    desk.roll_call(U1="A", U2="B")
    desk.send("unit.position", unit="U2", **at(4))
    assert moves(desk.status("U1", "dispatched")) == {"U2": "A"}
    return desk


def forecast_with(desk, goes):
    policy, present = desk.engine.policy, desk.engine.present()
    present = replace(present, pace=replace(present.pace, goes=Mean(goes)))
    return policy.forecast(policy.chooser.choices(present))[0]


def test_a_crew_that_is_not_yet_seen_to_go_counts_partly_where_it_was(desk):
    sure, hedged = (forecast_with(desk, goes) for goes in (1, 0.8))
    assert hedged.chance == pytest.approx(0.8 * sure.chance)
    at_b = sure.cover[desk.engine.region.travel.anchor[desk.unit("U2").node]] / 255
    assert hedged.demand == pytest.approx(sure.demand * (1 - 0.2 * np.outer(sure.chance[0], at_b)))
    assert hedged.demand.sum() < 0.97 * sure.demand.sum()
    # The policy's own demand is as it was.
    assert (forecast_with(desk, 1).demand == sure.demand).all()


@pytest.mark.parametrize("kms", [[3.4], [None] * 9], ids=["seen to go", "no positions"])
def test_the_doubt_ends(desk, kms):
    desk.track("U2", kms)
    assert desk.unit("U2").order
    sure, hedged = (forecast_with(desk, goes) for goes in (1, 0.8))
    assert (hedged.chance == sure.chance).all()
    assert (hedged.demand == sure.demand).all()


def test_where_orders_fail_a_crew_that_clears_is_rather_sent_to_its_station(tmp_path):
    units = [{"id": "U1", "home": "B"}]
    desk = Desk(strip(tmp_path, weights=(50, 50), units=units), "lookahead")
    desk.status("U1", "at_hospital", hospital="H")
    present = desk.engine.present()
    cleared = replace(present.units[0], status="available")

    def dearer_than_home(goes):
        situation = replace(present, units=(cleared,), pace=replace(present.pace, goes=Mean(goes)))
        policy = desk.engine.policy
        [[to_a, to_b]] = policy.forecast(policy.chooser.choices(situation))[0].price
        return to_a - to_b

    assert dearer_than_home(1) == pytest.approx(0, abs=1e-6)
    assert dearer_than_home(0.8) == pytest.approx(0.011, abs=1e-6)
