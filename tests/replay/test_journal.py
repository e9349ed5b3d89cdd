"""Explaining and exporting, from the journal of a daemon on the events' clock."""

from types import SimpleNamespace

import pytest

from relocd.errors import InputError
from relocd.region.load import load_region
from relocd.replay.account import account
from relocd.replay.explain import explain
from relocd.replay.export import export
from relocd.replay.options import weigh
from relocd.replay.run import Replay
from relocd.service.clients import connect_redis
from relocd.service.mqtt.topics import Topics
from relocd.service.settings import Settings
from relocd.service.storage.journal import Journal
from tests.replay.tools import CALL, event
from tests.support.desk import START, Desk
from tests.support.servers import Stage
from tests.support.towns import at, strip, write_strip

WEIGHTS = (50, 25, 15, 10)


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """U2 fills A, accepts, and is dispatched on its way."""
    folder = tmp_path_factory.mktemp("journal")
    region = write_strip(folder / "strip", weights=WEIGHTS)
    with Stage(folder / "stage") as stage:
        daemon = stage.relocd(region, clock="events", policy="ddsm")
        daemon.online()
        cad = stage.cad()
        pin = event(1, "unit.pin", unit="U3", pinned=True)
        busy = event(60, "unit.status", unit="U2", status="dispatched")
        free = event(900, "unit.status", unit="U1", status="available")
        for each in (CALL[0], pin, CALL[1]):
            cad.publish(each)
        (order,) = cad.decision("e2")["orders"]
        for each in (event(9, "order.reply", order=order, answer="accepted"), busy, free):
            cad.publish(each)
        cad.decision(free["id"])
        daemon.stop()
        settings = Settings(str(region), redis=stage.redis.url, policy="ddsm", workers=1)
        yield SimpleNamespace(settings=settings, orders=list(cad.orders().values()))


@pytest.fixture
async def journal(desk):
    async with connect_redis(desk.settings) as redis:
        yield Journal(redis, "strip")


def once(option):
    return option.unit, option.to, option.coverage.once, option.barred_by


async def test_a_move_is_weighed_against_staying_and_the_other_sites(desk, journal):
    story = await explain(desk.orders[0]["id"], journal, load_region(desk.settings.region))
    weighing = story.weighing
    assert [(unit.unit, unit.status, unit.pinned) for unit in story.known.units] == [
        ("U1", "dispatched", False),
        ("U2", "available", False),
        ("U3", "available", True),
    ]
    assert (once(weighing.chosen), weighing.without.once) == (("U2", "A", 0.65, None), 0.4)
    assert sorted(map(once, weighing.alternatives)) == [
        ("U2", "C", 0.15, None),
        ("U2", "D", 0.25, None),
    ]
    assert weighing.reproduced
    assert [each.what for each in story.afterwards] == [
        "It was accepted.",
        "It was cancelled: U2 is now dispatched.",
    ]


def test_a_better_move_is_listed_with_the_rule_that_barred_it(tmp_path):
    region = strip(tmp_path, weights=WEIGHTS, standards={"r1_s": 150, "r2_s": 300, "alpha": 1})
    cad = Desk(region, max_moves=1, max_trip_s=900)
    cad.roll_call(U1="A", U2="B", U3="C", U4="D")
    outcome = cad.status("U1", "dispatched")
    situation = outcome.request.situation(region)
    weighing = weigh(cad.engine.policy, situation, outcome.issued, outcome.issued[0])
    assert once(weighing.chosen) == ("U3", "A", 0.85, None)
    assert [once(each) for each in weighing.barred] == [("U4", "A", 0.9, "long trip")]
    assert once(weighing.alternatives[0]) == ("U2", "A", 0.75, None)


async def test_an_order_of_a_region_that_has_changed_is_told_without_made_up_figures(
    desk, journal, tmp_path
):
    region = strip(tmp_path, weights=(1, 1))
    story = await explain("o1", journal, region)
    assert story.weighing is None
    assert "have changed since" in "\n".join(account(story, region))


async def test_an_unknown_order_is_answered_with_those_that_there_are(desk, journal):
    first, last = desk.orders[0]["id"], desk.orders[-1]["id"]
    with pytest.raises(InputError, match=f"no order 'o99'; its orders run from {first} to {last}"):
        await explain("o99", journal, load_region(desk.settings.region))


async def test_an_export_from_midway_sets_up_the_fleet_first(desk, journal, tmp_path):
    since = START.timestamp() + 1.5
    lines = [line async for line in export(journal, Topics("strip"), since, since + 100, False)]
    (log := tmp_path / "log").write_bytes(b"".join(line.encoded() for line in lines))
    replay = Replay(log, desk.settings, expect=log)
    await replay.play()
    assert b'"e0"' not in log.read_bytes()
    assert b'"e900"' not in log.read_bytes()
    assert (replay.orders[0].unit, replay.stretches) == ("U2", [])


@pytest.mark.parametrize("policy", ["lookahead", "dmexclp", "home"])
def test_a_post_for_a_cleared_unit_is_weighed_under_other_policies(tmp_path, policy):
    cad = Desk(region := strip(tmp_path, weights=WEIGHTS), policy)
    cad.roll_call(U1="A")
    outcome = cad.status("U2", "available", **at(4))
    (order,) = outcome.issued
    weighing = weigh(cad.engine.policy, outcome.request.situation(region), [order], order)
    # Without the order, it would be at the nearest post.
    assert (weighing.reproduced, weighing.could_stay, weighing.without.once) == (True, False, 0.75)
    assert sorted(each.to for each in (weighing.chosen, *weighing.alternatives)) == list("ABCD")
    assert bool(weighing.chosen.gain) == weighing.ranked_by_policy == (policy == "lookahead")
