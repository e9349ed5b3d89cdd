from datetime import timedelta

import pytest

from tests.support.desk import Desk, moves, notices
from tests.support.towns import at, strip

LAX = {"r1_s": 150, "r2_s": 900, "alpha": 0.9}


@pytest.fixture
def region(tmp_path):
    return strip(tmp_path, standards=LAX, sites={"A": {"name": "Ash"}})


def after_a_dispatch(region, **settings):
    """Returns the desk, and the order that sends U2 from B to fill the hole at A."""
    desk = Desk(region, **settings)
    assert not desk.roll_call(U1="A", U2="B").issued
    [order] = desk.status("U1", "dispatched").issued
    return desk, order


def test_an_order_says_what_it_buys(region):
    _, order = after_a_dispatch(region)
    assert (order.unit, order.from_site, order.to, order.travel_s) == ("U2", "B", "A", 360)
    assert order.reason.startswith("Ash is uncovered")
    assert (order.reason_parts.area, order.reason_parts.instead_of) == ("A", "B")


def test_a_rejected_order_is_planned_around_and_not_repeated_at_once(region):
    desk = Desk(region)
    desk.roll_call(U1="A", U2="B", U3="C")
    [order] = desk.status("U1", "dispatched").issued
    assert (order.unit, order.to) == ("U3", "A")
    desk.wait(45)
    outcome = desk.send("order.reply", order=order.id, answer="rejected")
    assert moves(outcome) == {"U2": "A"}
    assert desk.unit("U3").post == "C"
    assert not desk.status("U2", "dispatched").issued
    desk.wait(1800)
    assert moves(desk.send("site.status", site="D", open=False)) == {"U3": "A"}


def test_a_cleared_unit_that_rejects_its_post_gets_another(region):
    desk = Desk(region)
    [order] = desk.status("U1", "available", **at(2)).issued
    assert (order.from_site, order.to) == (None, "A")
    assert moves(desk.send("order.reply", order=order.id, answer="rejected")) == {"U1": "B"}


@pytest.mark.parametrize(
    ("kind", "fields", "reason"),
    [
        ("unit.status", {"unit": "U2", "status": "dispatched"}, "U2 is now dispatched."),
        ("unit.status", {"unit": "U2", "status": "on_break"}, "U2 is now on break."),
        ("site.status", {"site": "A", "open": False}, "Ash (A) has closed."),
        ("fleet.snapshot", {"units": []}, "U2 is now off duty."),
        (
            "unit.status",
            {"unit": "U2", "status": "available", "site": "C"},
            "The CAD has posted U2 to C.",
        ),
    ],
)
def test_an_order_that_no_longer_holds_is_cancelled(region, kind, fields, reason):
    desk, order = after_a_dispatch(region)
    desk.wait(10)
    [cancelled] = desk.send(kind, **fields).cancelled
    assert (cancelled.order, cancelled.unit, cancelled.reason) == (order.id, "U2", reason)


def test_an_order_that_was_carried_out_is_not_cancelled(region):
    desk, _ = after_a_dispatch(region)
    desk.wait(361)
    assert not desk.status("U2", "dispatched").cancelled


def test_a_reply_that_comes_too_late_changes_nothing(region):
    desk, order = after_a_dispatch(region)
    desk.status("U2", "dispatched")
    outcome = desk.send("order.reply", order=order.id, answer="rejected")
    assert "reply to an order that no longer holds" in notices(outcome)
    assert desk.unit("U2").post is None


def test_in_approval_mode_an_order_counts_once_it_is_accepted(region):
    desk, order = after_a_dispatch(region, mode="approval")
    assert (order.reply_by - order.time).total_seconds() == 120
    assert desk.status("U1", "on_scene").decision.coverage.once == 0.25
    assert desk.send("order.reply", order=order.id, answer="accepted").decision.coverage.once == 0.5
    assert not desk.wait(121).cancelled


def test_in_approval_mode_an_order_lapses_without_a_reply(region):
    desk, order = after_a_dispatch(region, mode="approval")
    assert not desk.wait(119).cancelled
    assert desk.engine.next_timer() == order.reply_by.timestamp()
    lapsed = desk.wait(1)
    assert [(each.order, each.code) for each in lapsed.cancelled] == [(order.id, "lapsed")]
    assert desk.unit("U2").post == "B"
    assert (desk.unit("U2").refusals, moves(lapsed)) == ((), {"U2": "A"})


def test_in_shadow_mode_no_post_changes_and_the_advice_goes_on(region):
    desk, _ = after_a_dispatch(region, mode="shadow")
    assert not desk.wait(3600).cancelled
    assert desk.unit("U2").post == "B"
    until = desk.now + timedelta(hours=1)
    outcome = desk.send("demand.hotspot", hotspot="fair", share=5, until=until, **at(8))
    assert moves(outcome) == {"U2": "C"}


def test_a_lost_standard_is_told_once_with_the_exposed_areas_and_again_when_back(tmp_path):
    desk = Desk(strip(tmp_path), "home")
    assert not desk.roll_call(U1="A", U2="B", U3="C").notices
    lost = desk.status("U3", "dispatched").notices
    assert [(n.level, n.fields["standard"], n.fields["exposed_around"]) for n in lost] == [
        ("warning", "r2", {"D": 0.1}),
        ("warning", "alpha", {"C": 0.15, "D": 0.1}),
    ]
    assert not desk.status("U3", "on_scene").notices
    back = desk.status("U3", "available", site="C").notices
    assert [each.message for each in back] == ["standard restored"] * 2
