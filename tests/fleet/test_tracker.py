from datetime import timedelta

import msgspec
import pytest

from relocd.errors import EventError
from relocd.fleet.whereabouts import node_at
from tests.support.desk import Desk, moves, notices
from tests.support.towns import at, strip


@pytest.fixture
def desk(tmp_path):
    desk = Desk(strip(tmp_path), "home")
    desk.roll_call(U1="A", U2="B")
    return desk


def km_of(desk, unit):
    engine = desk.engine
    return node_at(desk.unit(unit), engine.state.fleet.now, engine.region) / 2


@pytest.mark.parametrize(
    ("kind", "fields", "cause"),
    [
        ("unit.status", {"unit": "U1", "status": "available", "site": "Z"}, "unknown site 'Z'"),
        ("site.status", {"site": "Z", "open": False}, "unknown site 'Z'"),
        ("order.reply", {"order": "o9", "answer": "accepted"}, "unknown order 'o9'"),
        ("unit.pin", {"unit": "U9", "pinned": True}, "unknown unit 'U9'"),
        ("unit.position", {"unit": "U1", "lat": 0, "lon": 0}, "without a fix"),
        ("unit.position", {"unit": "U1", "lat": 8, "lon": 50}, "swapped"),
        ("unit.position", {"unit": "U1", "lat": 95, "lon": 8}, "outside the region"),
        ("call.received", {"call": "C1", "lat": 52, "lon": 8}, "outside the region"),
        ("fleet.snapshot", {"units": [{"unit": "U1", "status": "on_break"}] * 2}, "2 times"),
        ("clock.tick", {"time": "9999-01-01T00:00:00Z"}, "2200"),
    ],
)
def test_an_impossible_event_changes_nothing(desk, kind, fields, cause):
    before = msgspec.json.encode(desk.engine.state)
    desk.now += timedelta(hours=1)
    with pytest.raises(EventError, match=cause) as refusal:
        desk.send(kind, **fields)
    assert refusal.value.event_id == f"e{desk.sent}"
    assert msgspec.json.encode(desk.engine.state) == before


def test_a_unit_follows_its_route_between_fixes_and_a_fix_corrects_it(desk):
    desk.status("U1", "available", site="C")
    desk.wait(270)
    assert km_of(desk, "U1") == 3
    desk.send("unit.position", unit="U1", **at(1))
    desk.wait(90)
    assert km_of(desk, "U1") == 2
    desk.wait(3600)
    assert km_of(desk, "U1") == 8


def test_an_old_event_never_undoes_a_newer(desk):
    desk.wait(60)
    desk.status("U1", "on_scene", **at(5))
    desk.send("site.status", site="D", open=False)
    late = desk.status("U1", "available", ago_s=30)
    desk.send("unit.position", unit="U1", ago_s=30, **at(9))
    desk.send("site.status", site="D", open=True, ago_s=30)
    desk.send("fleet.snapshot", units=[{"unit": "U2", "status": "available"}], ago_s=30)
    desk.status("U3", "available", ago_s=45)
    assert (late.decision.source, late.issued) == ("none", [])
    assert (desk.unit("U1").status, km_of(desk, "U1")) == ("on_scene", 5)
    assert desk.engine.present().closed_sites == ("D",)
    assert [unit.id for unit in desk.engine.present().units] == ["U1", "U2"]


def test_a_status_with_a_bad_position_still_changes_the_status(desk):
    outcome = desk.status("U2", "dispatched", lat=0, lon=0)
    assert (desk.unit("U2").status, km_of(desk, "U2")) == ("dispatched", 4)
    assert "without a fix" in notices(outcome)["position ignored"]["why"]


@pytest.mark.parametrize("on_the_wall_clock", [True, False])
def test_a_fix_from_the_future_does_not_freeze_the_unit(desk, on_the_wall_clock):
    desk.status("U1", "dispatched")
    now = desk.now.timestamp() + 5 if on_the_wall_clock else None
    desk.engine.handle(desk.event("unit.position", unit="U1", ago_s=-86400, **at(3.2)), now)
    desk.engine.handle(desk.event("unit.position", unit="U1", ago_s=-4, **at(3.26)), now)
    assert km_of(desk, "U1") == 3.5
    assert desk.engine.state.fleet.now <= desk.now.timestamp() + 5


def test_a_fix_buffered_from_long_ago_is_not_believed(desk):
    desk.status("U1", "available", site="D")
    desk.wait(900)
    desk.send("unit.position", unit="U1", ago_s=800, **at(0))
    assert km_of(desk, "U1") == 10


def test_a_unit_never_seen_before_is_learned_and_posted(desk):
    desk.send("unit.position", unit="new", **at(11))
    assert moves(desk.status("new", "available")) == {"new": "D"}
    assert "position unknown" in notices(desk.status("blind", "available"))


def test_a_unit_missing_from_a_snapshot_is_off_duty(desk):
    assert desk.roll_call(U2="B").decision.coverage.once == 0.25
    assert desk.unit("U1").status == "off_duty"


def test_a_repeated_available_keeps_the_post(desk):
    assert not desk.status("U2", "available").issued
    assert desk.unit("U2").post == "B"


def test_an_arrival_puts_the_unit_at_the_call_and_the_first_times_the_response(desk):
    desk.send("call.received", call="C1", **at(3))
    desk.status("U1", "dispatched", call="C1")
    desk.wait(151)
    [response] = desk.status("U1", "on_scene").responses
    assert (response.seconds, response.late) == (151, True)
    assert km_of(desk, "U1") == 3
    assert not desk.status("U2", "on_scene", call="C1").responses


def test_closed_calls_and_units_long_off_duty_are_forgotten(desk):
    fleet = desk.engine.state.fleet
    desk.send("call.closed", call="C1")
    desk.send("call.received", call="C1", ago_s=60, **at(3))
    assert fleet.calls["C1"].closed_time
    desk.status("U1", "off_duty")
    desk.wait(8 * 86400)
    assert (fleet.calls, list(fleet.units)) == ({}, ["U2"])


def test_handover_times_and_the_call_rate_follow_the_events(desk):
    assert desk.engine.state.pace.gap.value == 3600
    for _ in range(400):
        desk.status("U1", "dispatched")
        desk.status("U1", "at_hospital", hospital="H")
        desk.wait(300)
    pace = desk.engine.state.pace
    assert pace.at_hospital.value == pytest.approx(300, abs=60)
    assert pace.gap.value == pytest.approx(300, abs=150)


def test_an_older_pin_or_hot_spot_loses_to_a_newer(desk):
    spot = {"hotspot": "fair", "until": desk.now + timedelta(hours=1), **at(0)}
    desk.wait(60)
    desk.send("unit.pin", unit="U1", pinned=True)
    desk.send("demand.hotspot", share=1, **spot)
    desk.send("unit.pin", unit="U1", pinned=False, ago_s=30)
    desk.send("demand.hotspot", share=2, ago_s=30, **spot)
    assert desk.unit("U1").pinned
    assert desk.engine.state.fleet.hotspots["fair"].share == 1


def test_an_unknown_site_costs_no_status(desk):
    desk.status("U1", "dispatched")
    outcome = desk.status("U1", "available", site="Z")
    assert ("site unknown" in notices(outcome), moves(outcome)) == (True, {"U1": "A"})
    desk.roll_call(U2="Z")
    assert (desk.unit("U1").status, desk.unit("U2").post) == ("off_duty", "B")


def test_the_end_of_the_calendar_is_no_end(desk):
    no_end = "9999-12-31T23:59:59-05:00"
    desk.status("U1", "available", shift_end=desk.now + timedelta(hours=1))
    desk.status("U1", "dispatched", shift_end=no_end)
    desk.send("demand.hotspot", hotspot="fair", share=1, until=no_end, **at(0))
    desk.wait(20 * 86400)
    assert desk.unit("U1").shift_end is None
    assert list(desk.engine.state.fleet.hotspots) == ["fair"]


def test_a_shifts_end_that_is_long_past_lapses_also_if_it_is_repeated(desk):
    end = desk.now + timedelta(minutes=10)
    desk.status("U1", "available", shift_end=end)
    desk.wait(1800)
    assert desk.unit("U1").shift_end == end.timestamp()
    desk.wait(3600)
    assert desk.unit("U1").shift_end is None
    desk.status("U1", "available", shift_end=end)
    assert desk.unit("U1").shift_end is None


def test_a_shift_keeps_its_tallies_and_the_next_starts_afresh(desk):
    start = desk.now.timestamp()
    desk.status("U1", "dispatched")
    desk.wait(900)
    desk.status("U1", "available", site="A")
    assert (desk.unit("U1").shift_start, desk.unit("U1").busy_s) == (start, 900)
    desk.wait(12 * 3600)
    assert (desk.unit("U1").shift_start, desk.unit("U1").busy_s) == (start + 12 * 3600, 0)


def test_a_call_number_that_comes_again_after_its_call_closed_is_a_new_call(desk):
    for km in (3, 9):
        desk.send("call.received", call="C1", **at(km))
        desk.send("call.closed", call="C1", ago_s=20 if km == 9 else -60)
        desk.wait(100)
        [response] = desk.status("U1", "on_scene", call="C1").responses
        assert (response.seconds, km_of(desk, "U1")) == (100, km)
        desk.status("U1", "out_of_service")
    assert desk.engine.state.fleet.calls["C1"].closed_time is None


def test_only_live_entries_count_against_the_limits(desk):
    for number in range(2100):
        desk.send("unit.position", unit=f"bus {number}", **at(1))
    assert moves(desk.status("U3", "available", **at(8))) == {"U3": "C"}
    assert (len(desk.engine.state.fleet.units), desk.unit("U1").post) == (2000, "A")


def test_hot_spots_that_have_ended_make_way(desk):
    def add(number, lasts_s):
        until = desk.now + timedelta(seconds=lasts_s)
        desk.send("demand.hotspot", hotspot=f"h{number}", share=0.01, until=until, **at(0))

    for number in range(250):
        add(number, 0)
    for number in range(250, 350):
        add(number, 60)
    assert len(desk.engine.state.fleet.hotspots) == 200
    with pytest.raises(EventError, match="100 hot spots"):
        add(350, 60)
