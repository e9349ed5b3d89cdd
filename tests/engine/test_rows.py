"""The plan table as the engine sees it: which rows it asks for, and when one may be used."""

import msgspec
import pytest

from relocd.engine.engine import Engine
from relocd.engine.plan_requests import Change
from relocd.engine.state import State
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from tests.support.desk import Desk, moves
from tests.support.towns import at, strip

LAX = {"r1_s": 150, "r2_s": 900, "alpha": 1}


@pytest.fixture
def desk(tmp_path):
    desk = Desk(strip(tmp_path, standards=LAX), max_trip_s=1200)
    assert not desk.roll_call(U1="A", U2="B", U3="C", U4="D").issued
    return desk


def rows(desk):
    return {request.key for request in desk.engine.plan_requests()}


def test_there_is_a_row_for_each_free_unit_and_each_about_to_clear(desk):
    desk.status("U4", "at_hospital", hospital="H")
    desk.status("U3", "on_scene")
    assert [request.change for request in desk.engine.plan_requests()] == [
        Change("U1", "dispatched"),
        Change("U2", "dispatched"),
        Change("U4", "available"),
    ]
    held = rows(desk)
    assert desk.status("U4", "available", **at(2.1)).request.key in held


def test_a_unit_that_clears_elsewhere_is_planned_from_where_it_is(desk):
    desk.status("U4", "at_hospital", hospital="H")
    held = rows(desk)
    assert desk.status("U4", "available", **at(9)).request.key not in held


def test_a_call_puts_the_nearest_units_first(desk):
    desk.send("call.received", call="C1", **at(11))
    assert [request.change.unit for request in desk.engine.plan_requests()] == [
        "U4",
        "U3",
        "U2",
        "U1",
    ]


def test_fixes_do_not_void_the_table_but_a_change_of_the_fleet_does(desk):
    held = rows(desk)
    desk.wait(20)
    desk.send("unit.position", unit="U2", **at(4.2))
    assert desk.status("U1", "dispatched").request.key in held
    assert not held & rows(desk)


def test_a_row_that_breaks_a_rule_by_now_does_not_become_an_order(tmp_path):
    desk = Desk(strip(tmp_path, standards=LAX), max_trip_s=400)
    desk.roll_call(U1="A", U2="B")
    [row, _] = desk.engine.plan_requests()
    assert desk.engine.policy.plan(row.situation(desk.engine.region)).moves
    desk.wait(5)
    desk.send("unit.position", unit="U2", **at(10))
    assert moves(desk.status("U1", "dispatched")) == {}


def test_a_backlog_is_applied_and_then_planned_for_once(desk):
    for status in ("dispatched", "available", "dispatched"):
        held = desk.engine.handle(desk.event("unit.status", unit="U1", status=status), hold=True)
        assert (held.issued, held.decision.source) == ([], "none")
    outcome = desk.wait(1)
    assert moves(outcome) == {"U4": "A"}
    assert outcome.decision.cause is None


def test_the_fallback_posts_the_postless_and_moves_nobody(desk):
    desk.engine.handle(desk.event("unit.status", unit="U1", status="dispatched"), hold=True)
    deciding = desk.engine.decide(desk.event("unit.status", unit="U5", status="available", **at(7)))
    with pytest.raises(StopIteration) as done:
        deciding.send(desk.engine.fallback(next(deciding)))
    assert (moves(done.value.value), done.value.value.decision.source) == ({"U5": "C"}, "fallback")


def test_a_stored_state_is_carried_over_to_a_region_that_lost_a_site(desk, tmp_path):
    stored = msgspec.json.decode(msgspec.json.encode(desk.engine.state), type=State)
    smaller = strip(tmp_path / "smaller", weights=(50, 25, 25), standards=LAX)
    desk.engine = Engine(make_policy("home", smaller, Rules()), stored)
    assert moves(desk.wait(1)) == {"U4": "C"}
