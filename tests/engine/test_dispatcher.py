"""The dispatcher wins."""

import pytest

from relocd.errors import EventError
from tests.support.desk import Desk, endings, moves, notices
from tests.support.towns import at, strip


def ordered(town, **settings):
    """A desk, and the order that sends U2 from B to A."""
    desk = Desk(town, **settings)
    desk.roll_call(U1="A", U2="B")
    [order] = desk.status("U1", "dispatched").issued
    return desk, order


def test_a_posting_by_hand_stands_for_a_while(town):
    desk = Desk(town, posting_s=1200)
    desk.roll_call(U1="A")
    assert not desk.status("U1", "available", site="B").issued
    desk.wait(1190)
    assert not desk.send("site.status", site="D", open=False).issued
    desk.wait(20)
    assert moves(desk.send("site.status", site="D", open=True)) == {"U1": "A"}


def test_snapshots_that_keep_naming_a_station_cost_few_orders_and_raise_an_alarm(town):
    desk, _ = ordered(town)
    units = [
        {"unit": "U1", "status": "on_scene"},
        {"unit": "U2", "status": "available", "site": "B"},
    ]
    outcomes = []
    for minute in range(45):
        outcomes += [desk.wait(60), desk.send("fleet.snapshot", units=units)]
        outcomes.append(desk.send("site.status", site="D", open=minute % 2 == 0))
    assert endings(*outcomes) == [("U2", "overridden")] * 2
    assert ("orders_overridden", "U2") in desk.alarms()


def test_a_report_made_before_an_order_does_not_cancel_it(town):
    desk = Desk(town)
    desk.roll_call(U1="A", U2="B")
    desk.wait(60)
    desk.status("U1", "dispatched")
    outcome = desk.status("U2", "available", site="B", ago_s=20)
    assert (outcome.cancelled, desk.unit("U2").post) == ([], "A")
    assert "posting older than the order ignored" in notices(outcome)


def test_in_shadow_mode_the_cads_postings_override_nothing(town):
    desk, _ = ordered(town, mode="shadow")
    desk.wait(10)
    desk.status("U2", "available", site="C")
    assert not desk.unit("U2").refusals
    assert desk.unit("U2").held_until < desk.now.timestamp()


def test_a_rejection_reaches_the_crew_and_can_be_undone(town):
    desk, order = ordered(town)
    desk.wait(200)
    reply = {"order": order.id, "feed": "relocd", "by": "desk 2"}
    [cancelled] = desk.send("order.reply", answer="rejected", **reply).cancelled
    assert (cancelled.code, "keeps its post at B" in cancelled.reason) == ("rejected", True)
    assert desk.unit("U2").arrival_time - desk.now.timestamp() == 180, "it has to drive back"
    [again] = desk.send("order.reply", answer="accepted", **reply).issued
    assert (again.unit, again.to, again.by, again.id != order.id) == ("U2", "A", "desk 2", True)
    assert not desk.unit("U2").refusals


@pytest.mark.parametrize(("first", "post"), [("accepted", "A"), ("rejected", "B")])
@pytest.mark.parametrize("later_s", [20, 3 * 3600])
def test_replies_count_in_the_order_of_their_time(town, first, post, later_s):
    desk, order = ordered(town, refusal_s=86400)
    desk.wait(30)
    desk.send("order.reply", order=order.id, answer=first)
    desk.wait(later_s)
    other = "rejected" if first == "accepted" else "accepted"
    outcome = desk.send("order.reply", order=order.id, answer=other, ago_s=later_s + 10)
    assert (outcome.cancelled, outcome.issued, desk.unit("U2").post) == ([], [], post)


def test_a_rejection_after_the_crew_was_seen_to_arrive_changes_nothing(town):
    desk, order = ordered(town)
    desk.track("U2", [3, 2, 1, 0, 0, 0])
    assert not desk.send("order.reply", order=order.id, answer="rejected").cancelled


def test_an_order_does_not_lapse_while_its_reply_may_be_in_the_backlog(town):
    desk, order = ordered(town, mode="approval")
    desk.skip(300)
    assert not desk.status("U1", "on_scene", hold=True).cancelled
    desk.send("order.reply", order=order.id, answer="accepted", hold=True)
    assert not desk.wait(1).cancelled
    assert desk.unit("U2").post == "A"


@pytest.mark.parametrize("mode", ["live", "approval"])
def test_a_dispatchers_own_move_is_ordered_and_stands(town, mode):
    desk = Desk(town, mode=mode)
    desk.roll_call(U1="A")
    outcome = desk.send("unit.move", unit="U1", site="C", by="desk 2")
    [order] = outcome.issued
    assert (order.to, order.by, order.reply_by) == ("C", "desk 2", None)
    assert outcome.decision.orders == (order.id,)
    assert desk.engine.state.overspent <= 0
    desk.wait(1800)
    assert not desk.send("site.status", site="D", open=False).issued


def test_a_break_is_taken_at_the_nearest_facilities(tmp_path):
    desk = Desk(strip(tmp_path, sites={"A": {"facilities": 0}}), "home")
    desk.roll_call(U1="A")
    desk.wait(600)
    [order] = desk.send("unit.break", unit="U1").issued
    assert (order.to, order.purpose, desk.unit("U1").corner_s) == ("B", "break", 600)
    desk.wait(360)
    desk.status("U1", "on_break")
    assert desk.unit("U1").break_time == desk.now.timestamp()
    desk.wait(120)
    desk.status("U1", "dispatched", **at(4))
    assert desk.unit("U1").break_time < 0, "a break that a call cuts short is still owed"


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"unit": "U1", "site": "B"}, "is dispatched"),
        ({"unit": "U9", "site": "B"}, "unknown unit"),
        ({"unit": "U2", "site": "Z"}, "unknown site"),
        ({"unit": "U2", "site": "D"}, "is closed"),
    ],
)
def test_an_impossible_move_is_refused_with_its_cause(town, fields, cause):
    desk, _ = ordered(town)
    desk.send("site.status", site="D", open=False)
    with pytest.raises(EventError, match=cause):
        desk.send("unit.move", **fields)
