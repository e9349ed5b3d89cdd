"""Advice on the strip: sites A to D are 4 km apart, a km takes a minute, and r1 is 150 s."""

import json

import msgspec
import pytest

from relocd.engine.advice_messages import ReassignAdvice
from tests.support.desk import Desk
from tests.support.simulated import call, play, roster
from tests.support.towns import at, strip

PRIORITIES = {"1": {}, "3": {"r1_s": 900}}


def desk_of(tmp_path, posts, **config):
    desk = Desk(strip(tmp_path, **config), "home")
    desk.roll_call(**posts)
    return desk


def receive(desk, name, km, priority=None):
    return desk.send("call.received", call=name, priority=priority, **at(km)).advice


def listed(advice):
    (only,) = advice
    return [(each.unit, each.eta_s) for each in only.units]


def handovers(outcome):
    return [(each.call, each.from_unit, each.to, each.saves_s) for each in outcome.advice]


def test_a_new_call_gets_the_three_nearest_units_with_the_holes_that_they_would_leave(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A", "U2": "B", "U3": "B", "U4": "D"})
    before = dict(desk.engine.state.fleet.units)
    (advice,) = receive(desk, "C1", 0)
    assert [(u.unit, u.eta_s, u.in_time, u.hole, u.hole_at) for u in advice.units] == [
        ("U1", 0, True, 0.5, "A"),
        ("U2", 240, False, 0, None),
        ("U3", 240, False, 0, None),
    ]
    assert json.loads(msgspec.json.encode(advice))["type"] == "advice.dispatch"
    assert desk.engine.state.fleet.units == before


def test_with_no_unit_free_the_list_is_empty(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A"})
    desk.status("U1", "on_break")
    assert listed(receive(desk, "C1", 0)) == []


def test_the_times_are_of_units_of_the_right_type_at_the_priority_s_speed(tmp_path):
    turnout = {"percentiles": [50], "seconds": [45]}
    priorities = {"1": {"needs": "als"}, "3": {"speed": 0.5, "turnout": turnout}}
    desk = desk_of(tmp_path, {}, priorities=priorities, unit_types={"als": {}, "bls": {}})
    desk.status("B1", "available", site="A", unit_type="bls")
    desk.status("A1", "available", site="C", unit_type="als")
    assert listed(receive(desk, "C1", 0, priority=1)) == [("A1", 480)]
    assert listed(receive(desk, "C2", 0, priority=3)) == [("B1", 45), ("A1", 45 + 960)]


def test_an_aircraft_is_listed_by_its_flight_and_not_for_a_call_next_door(tmp_path):
    types = {"air": {"flight_kmh": 240, "startup_s": 100, "min_distance_km": 5}}
    desk = desk_of(tmp_path, {}, unit_types=types, sites={"A": {"types": "air"}})
    desk.status("H1", "available", site="A", unit_type="air")
    assert listed(receive(desk, "far", 12)) == [("H1", pytest.approx(280, abs=1))]
    assert listed(receive(desk, "near", 4)) == []


def on_its_way(tmp_path, after_s):
    """U1 has set out from D for a call at A, and U2 is busy."""
    desk = desk_of(tmp_path, {"U1": "D", "U2": "A"})
    desk.status("U2", "at_hospital", hospital="H")
    receive(desk, "C1", 0)
    desk.status("U1", "dispatched", call="C1")
    desk.wait(after_s)
    return desk


@pytest.mark.parametrize(("after_s", "saves_s"), [(100, 500), (540, 60), (541, None), (900, None)])
def test_a_unit_that_clears_nearer_takes_over_if_that_saves_a_minute(tmp_path, after_s, saves_s):
    outcome = on_its_way(tmp_path, after_s).status("U2", "available", **at(2))
    assert handovers(outcome) == ([("C1", "U1", "U2", saves_s)] if saves_s else [])


def test_a_fix_shows_that_the_unit_on_its_way_is_held_up(tmp_path):
    desk = on_its_way(tmp_path, 600)
    desk.send("unit.position", unit="U1", **at(8))
    assert handovers(desk.status("U2", "available", **at(2))) == [("C1", "U1", "U2", 360)]


@pytest.mark.parametrize("news", ["closed", "reached"])
def test_no_call_is_handed_over_once_it_is_closed_or_reached(tmp_path, news):
    desk = on_its_way(tmp_path, 60)
    if news == "closed":
        desk.send("call.closed", call="C1")
    else:
        desk.status("U9", "on_scene", call="C1", **at(0))
    assert desk.status("U2", "available", **at(2)).advice == []


def test_a_freed_unit_is_offered_to_the_more_urgent_of_two_calls_alone(tmp_path):
    desk = desk_of(tmp_path, {"U1": "D", "U2": "D"}, priorities=PRIORITIES)
    for unit, name, km, priority in (("U1", "urgent", 4, 1), ("U2", "other", 0, 3)):
        receive(desk, name, km, priority)
        desk.status(unit, "dispatched", call=name)
    assert handovers(desk.status("U3", "available", **at(2))) == [("urgent", "U1", "U3", 360)]


@pytest.mark.parametrize(("other", "is_diverted"), [(3, True), (1, False), (None, False)])
def test_a_unit_is_diverted_only_from_a_call_known_to_be_less_urgent(tmp_path, other, is_diverted):
    desk = desk_of(tmp_path, {"U1": "A", "U2": "D"}, priorities=PRIORITIES)
    receive(desk, "other", 4, other)
    desk.status("U1", "dispatched", call="other")
    desk.wait(30)
    (advice,) = receive(desk, "urgent", 0, 1)
    units = [(each.unit, each.eta_s, each.leaves) for each in advice.units]
    assert units == [("U1", 30, "other")] * is_diverted + [("U2", 720, None)]
    outcome = desk.status("U2", "dispatched", call="urgent")
    assert handovers(outcome) == [("urgent", "U2", "U1", 690)] * is_diverted


def test_a_call_that_is_upgraded_gets_the_advice_that_it_now_deserves(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A", "U2": "D"}, priorities=PRIORITIES)
    for unit, name, km in (("U1", "other", 4), ("U2", "worse", 0)):
        receive(desk, name, km, 3)
        assert desk.status(unit, "dispatched", call=name).advice == []
    (advice,) = receive(desk, "worse", 0, 1)
    assert isinstance(advice, ReassignAdvice)
    assert (
        advice.reason == "U1, bound for the less urgent other, would reach worse 12 min before U2."
    )


def test_the_simulator_follows_the_advice_only_when_it_is_asked_to(tmp_path):
    town = strip(tmp_path, units=roster(U1="A", U2="D"))
    calls = (call("a", 0, 0, on_scene_s=200), call("b", 100, 0))
    assert play(town, *calls).responses()["b"] == ("U2", 720)
    assert play(town, *calls, follows_advice=True).responses()["b"] == ("U1", 115)
