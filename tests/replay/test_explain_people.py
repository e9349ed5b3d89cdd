"""`explain` on what people did with an order."""

import pytest

from relocd.replay.account import account
from relocd.replay.explain import explain
from tests.report.shift import Shift
from tests.support.towns import at, strip


@pytest.fixture
def shift(tmp_path):
    """U2 has just been ordered from B to A."""
    shift = Shift(strip(tmp_path, standards={"r1_s": 150, "r2_s": 800}))
    shift.post(0, U1="A", U2="B")
    (shift.order,) = shift.status(1, "U1", "dispatched").issued
    return shift


async def sequels(shift):
    story = await explain(shift.order.id, shift, shift.region)
    return [(each.what.partition(":")[0], each.by, each.code) for each in story.afterwards]


async def test_it_says_who_rejected_an_order_and_who_undid_that(shift):
    shift.send(2, "order.reply", order=shift.order.id, answer="rejected", by="desk-1")
    (again,) = shift.send(3, "order.reply", order=shift.order.id, answer="accepted", by="B").issued
    assert await sequels(shift) == [
        ("It was rejected by desk-1.", "desk-1", "rejected"),
        (f"The rejection was undone by B, with order {again.id}.", "B", None),
    ]


async def test_a_dispatcher_s_own_order_has_a_name_and_no_weighing(shift):
    (own,) = shift.send(2, "unit.move", unit="U2", site="D", by="desk-1").issued
    story = await explain(own.id, shift, shift.region)
    assert (story.policy, story.weighing) == (None, None)
    assert "  By      desk-1, by hand" in account(story, shift.region)
    ((what, by, _),) = await sequels(shift)
    assert ("by desk-1" in what, by) == (True, "desk-1")


async def test_it_tells_of_an_order_that_was_not_followed(shift):
    for minute in range(2, 20):
        shift.send(minute, "unit.position", unit="U2", **at(4))
    assert await sequels(shift) == [("It was not followed", None, "not_followed")]
