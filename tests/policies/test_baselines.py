import pytest

from tests.support.desk import Desk, moves, notices
from tests.support.towns import at, strip


def test_home_sends_a_cleared_unit_home_or_nearest_when_that_is_full(tmp_path):
    units = [{"id": unit, "home": "D"} for unit in ("U1", "U2")]
    desk = Desk(strip(tmp_path, units=units, sites={"D": {"capacity": 1}}), "home")
    assert moves(desk.status("U1", "available", **at(3))) == {"U1": "D"}
    assert moves(desk.status("U2", "available", **at(3))) == {"U2": "B"}
    assert not desk.status("U1", "dispatched").issued


@pytest.mark.parametrize(("busy_fraction", "post"), [(0.4, "B"), (0.6, "A")])
def test_dmexclp_doubles_up_when_q_times_50_beats_25(tmp_path, busy_fraction, post):
    desk = Desk(strip(tmp_path), "dmexclp", busy_fraction=busy_fraction)
    desk.roll_call(U1="A")
    assert moves(desk.status("U2", "available", **at(12))) == {"U2": post}


def test_a_unit_for_which_no_site_has_room_waits_for_one(tmp_path):
    desk = Desk(strip(tmp_path, weights=(1, 1), sites={s: {"capacity": 1} for s in "AB"}), "home")
    desk.roll_call(U1="A", U2="B")
    outcome = desk.status("U3", "available", **at(1))
    assert notices(outcome)["no site can take the unit"] == {"unit": "U3"}
    assert moves(desk.status("U2", "dispatched")) == {"U3": "B"}
