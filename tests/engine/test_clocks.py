"""Two clocks, both fallible; and events that may be missing."""

from datetime import timedelta

import pytest

from relocd.errors import EventError
from tests.support.desk import Desk, endings, moves
from tests.support.towns import at

HOUR, YEAR = 3600, 365 * 86400
STEPS = [HOUR, -HOUR, YEAR, -YEAR]
CAD_CLOCK, IN_DOUBT = ("cad_clock", "events"), ("picture_in_doubt", None)


def started(town, wall=True, policy="home"):
    desk = Desk(town, policy, wall=wall)
    desk.roll_call(U1="A", U2="B", U3="C")
    desk.skip(5)
    desk.status("U3", "dispatched", call="C1")
    desk.skip(5)
    return desk


def statuses(desk):
    return [desk.unit(unit).status for unit in ("U1", "U2", "U3")]


@pytest.mark.parametrize("wall", [True, False])
@pytest.mark.parametrize("step_s", [*STEPS, 600, -600])
def test_a_step_of_the_cads_clock_loses_no_status(town, wall, step_s):
    desk = started(town, wall)
    desk.cad_s = step_s
    for unit, status in [("U3", "available"), ("U1", "dispatched"), ("U2", "on_break")]:
        desk.status(unit, status)
        desk.skip(2)
    desk.status("U1", "on_scene")
    assert statuses(desk) == ["on_scene", "on_break", "available"]
    assert (CAD_CLOCK in desk.alarms()) == (wall or step_s < 0)
    assert desk.engine.clock_offsets() == ({"events": step_s} if wall else {})
    desk.skip(2)
    desk.status("U1", "available", ago_s=10)
    assert desk.unit("U1").status == "on_scene", "a late event is still late"
    assert not desk.alarms() - {CAD_CLOCK, ("standard_lost", "alpha")}


@pytest.mark.parametrize("wall", [True, False])
@pytest.mark.parametrize("step_s", STEPS)
def test_a_snapshot_puts_the_picture_right_whatever_its_clock(town, wall, step_s):
    desk = started(town, wall)
    desk.cad_s = step_s
    desk.roll_call(U2="B", U3="C")
    assert statuses(desk) == ["off_duty", "available", "available"]


def test_a_stale_snapshot_is_held_and_another_asked_for(town):
    desk = started(town)
    desk.cad_s = -400
    desk.roll_call(U3="C")
    assert (desk.unit("U3").status, desk.engine.snapshot_wanted) == ("dispatched", True)
    desk.skip(3)
    desk.roll_call(U3="C")
    assert (desk.unit("U3").status, desk.engine.snapshot_wanted) == ("available", False)


def test_one_status_from_an_hour_ago_is_believed_only_if_that_is_safe_and_is_never_unsaid(town):
    desk = started(town)
    desk.status("U3", "available", ago_s=HOUR)
    assert (desk.unit("U3").status, CAD_CLOCK in desk.alarms()) == ("dispatched", True)
    desk.status("U2", "on_break")
    assert desk.alarms() >= {IN_DOUBT}
    desk.status("U1", "dispatched", ago_s=HOUR)
    assert desk.unit("U1").status == "dispatched"


def test_a_clock_that_is_wrong_for_a_moment_leaves_no_trace(town):
    desk = started(town)
    for cad_s, status in [(YEAR, "dispatched"), (YEAR, "on_scene"), (0, "available")]:
        desk.cad_s = cad_s
        desk.status("U1", status)
        assert desk.unit("U1").status == status
        desk.skip(1)
    assert CAD_CLOCK not in desk.alarms()


@pytest.mark.parametrize("hold", [True, False])
def test_late_events_from_before_a_step_back_are_late_and_no_step_forward(town, hold):
    desk = started(town)
    for cad_s, status in [(-YEAR, "on_scene"), (-YEAR, "transporting"), *[(-30, "available")] * 3]:
        desk.cad_s = cad_s
        desk.status("U3", status, hold=hold)
        desk.skip(1)
    assert (desk.unit("U3").status, CAD_CLOCK in desk.alarms()) == ("transporting", True)


def test_a_senders_backlog_is_no_step_of_its_clock(town):
    desk = started(town)
    desk.wait(2 * HOUR)
    for ago_s in [HOUR + 4, HOUR + 2, HOUR, 900, 899, 898, 897, 0]:
        desk.status("U1", "dispatched" if ago_s % 2 else "on_scene", ago_s=ago_s)
        assert not desk.alarms() & {CAD_CLOCK, IN_DOUBT}


@pytest.mark.parametrize("cad_s", [-180, 0, 300])
def test_a_posting_just_after_an_order_counts_whatever_the_skew(town, cad_s):
    desk = Desk(town, wall=True)
    desk.cad_s = cad_s
    desk.roll_call(U1="A", U2="B")
    assert moves(desk.status("U1", "dispatched")) == {"U2": "A"}
    desk.skip(0.3)
    assert endings(desk.status("U2", "available", site="C")) == [("U2", "overridden")]
    assert (CAD_CLOCK in desk.alarms()) == bool(cad_s)
    # Its GPS keeps the true time.
    desk.skip(1)
    desk.send("unit.position", unit="U2", ago_s=cad_s, **at(4.5))
    assert desk.unit("U2").fix_time == desk.now.timestamp()


@pytest.mark.parametrize("wall", [True, False])
def test_each_feed_is_ordered_by_its_own_clock(town, wall):
    desk = started(town, wall)
    for feed, cad_s, status in [("slow", -900, "dispatched"), ("fast", 900, "on_scene")] * 2:
        desk.cad_s = cad_s
        desk.status("U1", status, feed=feed)
        assert desk.unit("U1").status == status
        desk.skip(1)
    assert not wall or desk.engine.clock_offsets() == {"events": 0, "slow": -900, "fast": 900}


def test_an_event_of_our_own_that_waited_in_the_backlog_does_not_outrank_those_behind_it(town):
    desk = started(town)
    desk.skip(600)
    units = [{"unit": "U1", "status": "available"}]
    desk.send("fleet.snapshot", units=units, feed="relocd", ago_s=500, hold=True)
    desk.status("U1", "dispatched", ago_s=400, hold=True)
    assert desk.unit("U1").status == "dispatched"


def test_stamps_that_tie_within_their_resolution_are_ordered_by_arrival(town):
    desk = started(town)
    desk.skip(0.7)
    desk.roll_call(U1="A", U2="B")
    desk.status("U1", "dispatched", ago_s=0.7)
    desk.status("U2", "dispatched", ago_s=0.2)
    assert statuses(desk)[:2] == ["dispatched", "available"]


@pytest.mark.parametrize("told", [True, False])
@pytest.mark.parametrize("step_s", STEPS)
def test_a_host_whose_clock_is_wrong_for_seconds_loses_nothing(town, step_s, told):
    desk = started(town, policy="ddsm")
    end = desk.now + timedelta(hours=5)
    desk.send("call.received", call="C1", **at(3))
    desk.send("demand.hotspot", hotspot="fair", share=0.01, until=end, **at(0))
    desk.status("U1", "available", shift_end=end)
    for host_s in (step_s, 0):
        by_s, desk.host_s = host_s - desk.host_s, host_s
        if told:
            desk.send("clock.stepped", by_s=by_s, feed="relocd")
        desk.wait(2)
        desk.status("U3", "on_scene")
        desk.wait(2)
    fleet = desk.engine.state.fleet
    assert (list(fleet.calls), list(fleet.hotspots)) == (["C1"], ["fair"])
    ends = [desk.unit("U1").shift_end, fleet.hotspots["fair"].until]
    assert ends == pytest.approx([end.timestamp()] * 2, abs=5)
    [order] = desk.status("U1", "dispatched").issued
    assert order.time == desk.now
    desk.send("unit.position", unit="U3", **at(9))
    assert desk.unit("U3").node == 18
    assert not desk.alarms() - {("standard_lost", "alpha")}


def test_only_the_daemon_reports_a_step_of_its_clock(town):
    with pytest.raises(EventError, match="only the daemon"):
        started(town).send("clock.stepped", by_s=YEAR)


@pytest.mark.parametrize("kind", ["call.closed", "clock.tick"])
def test_on_the_events_clock_one_event_from_the_far_future_is_not_believed(town, kind):
    desk = started(town, wall=False)
    desk.send(kind, call="C1", time="2062-03-02T08:00:00Z")
    assert desk.status("U1", "dispatched").decision.time == desk.now


def test_on_the_events_clock_a_leap_that_the_next_events_deny_is_undone(town):
    desk = started(town, wall=False)
    desk.send("call.closed", call="C9", ago_s=-5 * HOUR)
    desk.status("U1", "dispatched")
    assert desk.status("U2", "dispatched").decision.time == desk.now
    assert desk.unit("U3").since == desk.now.timestamp() - 5


@pytest.mark.parametrize(
    ("numbers", "in_doubt"),
    [
        ([7, 8, 8, 9], False),
        ([1, 3, 2], False),
        ([1, 3], True),
        ([1, 900], True),
        ([5, 6, 1], True),
    ],
)
def test_a_gap_in_the_sequence_puts_the_picture_in_doubt_until_a_snapshot(town, numbers, in_doubt):
    desk = started(town)
    for number in numbers:
        desk.status("U3", "on_scene", sequence=number)
    assert (IN_DOUBT in desk.alarms(), desk.engine.snapshot_wanted) == (in_doubt, in_doubt)
    desk.roll_call(U1="A")
    assert not desk.engine.snapshot_wanted


def test_a_doubt_outlasts_a_snapshot_that_was_made_before_it(town):
    desk = started(town)
    desk.wait(600)
    desk.send("picture.doubt", why="The broker lost the session.")
    desk.send("fleet.snapshot", units=[{"unit": "U1", "status": "on_break"}], ago_s=300, hold=True)
    assert IN_DOUBT in desk.alarms()
    desk.roll_call(U1="A")
    assert IN_DOUBT not in desk.alarms()
