"""An alarm means that somebody should act."""

import pytest

from tests.support.desk import Desk, moves
from tests.support.towns import at

QUIET = ("unit_quiet", "U2")


def test_a_standard_that_the_whole_fleet_cannot_meet_is_lost_only_when_cover_is_poor(town):
    desk = Desk(town, "home")
    desk.roll_call(U1="A", U2="B", U3="B")
    assert not desk.alarms()
    desk.status("U3", "dispatched")
    assert not desk.alarms()
    desk.status("U1", "dispatched")
    assert desk.alarms() == {("standard_lost", "alpha")}
    desk.status("U2", "dispatched")
    assert desk.alarms() == {("no_free_unit", None)}
    desk.status("U1", "available", site="A")
    assert not desk.alarms()


def test_a_unit_that_falls_silent_fades_out_of_cover_and_gets_no_orders_until_heard(town):
    desk = Desk(town)
    desk.roll_call(U1="A", U2="B")
    for _ in range(80):
        desk.track("U1", [0])
        desk.send("unit.position", unit="U2", **at(4))
    desk.track("U1", [0] * 29)
    assert (desk.unit("U2").trust, desk.alarms()) == (1, set())
    desk.track("U1", [0] * 4)
    assert (0 < desk.unit("U2").trust < 1, QUIET in desk.alarms()) == (True, True)
    desk.track("U1", [0] * 6)
    outcome = desk.status("U1", "dispatched")
    assert (outcome.issued, outcome.decision.coverage.once) == ([], 0)
    assert moves(desk.send("unit.position", unit="U2", **at(4))) == {"U2": "A"}
    assert QUIET not in desk.alarms()


@pytest.mark.parametrize("others_send", ["unit.position", "unit.status"])
def test_a_unit_that_was_renamed_is_gone_within_seven_hours(town, others_send):
    desk = Desk(town, "home")
    desk.roll_call(U1="A", U2="B")
    for hour in range(7):
        assert desk.unit("U2").trust == 1 or hour > 4
        desk.wait(3600)
        desk.send(others_send, unit="U1", status="available", **at(0))
    desk.wait(30)
    decision = desk.send("site.status", site="D", open=True).decision
    assert (desk.unit("U2").trust, decision.coverage.once) == (0, 0.5)


@pytest.mark.parametrize("ends_with", ["unit.position", "unit.status"])
def test_a_feed_that_says_nothing_of_parked_units_fades_none(town, ends_with):
    desk = Desk(town, "home")
    desk.roll_call(U1="A", U2="B")
    desk.send("unit.position", unit="U2", **at(4))
    for turn in range(12):
        for _ in range(8):
            desk.track("U1", [0] * 2, every_s=600)
            assert desk.unit("U2").trust == 1
            assert turn < 2 or QUIET not in desk.alarms()
        desk.send(ends_with, unit="U2", status="available", **at(4))


def test_when_the_whole_feed_is_silent_nobody_fades(town):
    desk = Desk(town, "home")
    desk.roll_call(U1="A", U2="B")
    desk.wait(86400)
    assert desk.unit("U2").trust == 1


def test_fixes_that_are_too_old_to_use_are_no_news(town):
    desk = Desk(town, "home", wall=True)
    desk.roll_call(U1="A", U2="B")
    for _ in range(10):
        desk.wait(60)
        desk.send("unit.position", unit="U2", ago_s=1200, **at(4))
    assert QUIET in desk.alarms(quiet_unit_s=500)
    assert QUIET not in desk.alarms(quiet_unit_s=0)


@pytest.mark.parametrize(
    ("status", "closes", "after_s"),
    [("dispatched", False, 3600), ("on_scene", True, 1800), ("at_hospital", True, 4 * 3600)],
)
def test_a_unit_that_stays_in_a_status_is_stuck(town, status, closes, after_s):
    desk = Desk(town, "home")
    desk.roll_call(U1="A", U2="B")
    desk.status("U2", status, call="C1")
    if closes:
        desk.send("call.closed", call="C1")
    desk.wait(after_s - 10)
    assert ("unit_stuck", "U2") not in desk.alarms()
    desk.wait(20)
    standing = [each for each in desk.engine.alarms() if each.alarm == "unit_stuck"]
    desk.wait(86400)
    assert [each for each in desk.engine.alarms() if each.alarm == "unit_stuck"] == standing != []


def test_a_fleet_that_is_busy_from_the_start_has_no_free_unit(town):
    desk = Desk(town, "home")
    desk.send("fleet.snapshot", units=[{"unit": "U1", "status": "on_scene"}])
    assert desk.alarms() == {("no_free_unit", None)}
