"""What real feeds send, through real servers."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest

from relocd.feeds.config import FeedConfig
from relocd.fleet.tracker import Tracker
from relocd.service.escaping import topic_level
from tests.support.cad import wait_for
from tests.support.inside import posted_pair, relocates
from tests.support.towns import at
from tests.support.vendors import owntracks

SETTINGS = {"feeds": (FeedConfig(preset="owntracks"),)}


def ago(**span):
    return datetime.now(UTC) - timedelta(**span)


def settled(cad):
    """Returns when all that was sent before has been dealt with."""
    cad.decision(cad.send("site.status", site="D", open=True))


def test_a_duplicate_changes_nothing_and_gets_no_second_decision(scene):
    cad = scene.cad
    first, _ = posted_pair(cad)
    cad.publish(dispatch := cad.event("unit.status", unit=first, status="dispatched"))
    cad.status(first, "on_scene")
    cad.publish(dispatch | {"time": datetime.now(UTC)})
    settled(cad)
    assert [each["cause"] for each in cad.on("decisions")].count(dispatch["id"]) == 1
    assert scene.daemon.units[first].status == "on_scene"


def test_a_late_event_does_not_undo_a_newer_one(scene):
    first, _ = posted_pair(scene.cad)
    scene.cad.status(first, "at_hospital", hospital="H")
    assert scene.cad.moves(scene.cad.status(first, "available", time=ago(minutes=1))) == {}
    assert scene.daemon.units[first].status == "at_hospital"


def test_events_keep_their_order_across_the_topics_below_events(scene):
    cad = scene.cad
    events = [cad.event("unit.status", unit="U", status="on_break") for _ in range(40)]
    for number, event in enumerate(events):
        cad.publish(event, ("events", "events/U", "events/a/b")[number % 3])
    settled(cad)
    causes = [each["cause"] for each in cad.on("decisions") if each["cause"]]
    assert causes[:-1] == [event["id"] for event in events]


def test_a_unit_never_seen_before_gets_a_post(scene):
    assert list(scene.cad.moves(scene.cad.status("new", "available", **at(3)))) == ["new"]


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ({"lat": 0, "lon": 0}, "0, 0"),
        ({"lat": 40.0, "lon": 3.0}, "outside the region"),
        ({"lat": at(1)["lon"], "lon": at(1)["lat"]}, "swapped"),
    ],
)
def test_a_bad_fix_is_rejected_and_a_status_with_one_still_counts(scene, place, cause):
    cad = scene.cad
    first, second = posted_pair(cad)
    fix = cad.send("unit.position", unit=first, **place)
    assert cad.moves(cad.status(first, "dispatched", **place)) == {second: "B"}
    (rejection,) = cad.on("rejected")
    assert rejection["id"] == fix and cause in rejection["error"]
    assert cause in scene.daemon.logged("position ignored")["why"]


def test_a_fix_from_the_future_or_from_long_ago_does_not_hold_the_unit(scene):
    cad = scene.cad
    first, _ = posted_pair(cad)
    cad.send("unit.position", unit=first, time=ago(days=-400), **at(7.95))
    cad.send("unit.position", unit=first, **at(8.05))
    cad.send("unit.position", unit=first, time=ago(hours=3), **at(0))
    settled(cad)
    assert scene.daemon.units[first].lat == at(8.05)["lat"]


def test_an_old_retained_event_raises_no_ghost(scene):
    cad, daemon = scene.cad, scene.daemon
    scene.stage.redis.kill()
    daemon.logged("redis down")
    for unit, age in (("ghost", ago(days=3)), ("recent", ago(seconds=0))):
        event = cad.event("unit.status", unit=unit, status="on_break", time=age)
        # At QoS 0 nothing is queued for the daemon: it meets only the retained copy.
        payload = json.dumps(event, default=datetime.isoformat)
        cad.client.publish(f"{cad.root}/events/{unit}", payload, retain=True)
    cad.publish(b"{}", "elsewhere").wait_for_publish()
    scene.stage.redis.start()
    daemon.logged("online")
    wait_for(lambda: "recent" in daemon.units)
    assert "retained message that is 72 h old" in wait_for(lambda: cad.on("rejected"))[0]["error"]
    assert "ghost" not in daemon.units


@pytest.mark.parametrize(
    "unit",
    ["a/b", "+", "#", "a b", ".", "..", "*", ">", "$SYS", "x\n\0\x1b[2J", "救急 ١", "é" * 128],
)
def test_an_odd_id_gets_its_order_on_one_level_of_a_topic(scene, unit):
    cause = scene.cad.status(unit, "available", id=f"event {unit}"[:128], **at(3))
    assert list(scene.cad.moves(cause)) == [unit]
    assert f"orders/{topic_level(unit)}" in dict(scene.cad.heard)
    assert topic_level(unit).isprintable() and not set(topic_level(unit)) & set("/+# ")


def test_what_cannot_be_used_is_rejected_with_its_cause_and_changes_nothing(scene):
    cad, now = scene.cad, datetime.now(UTC).isoformat().encode()
    fix = b'{"id":"n","type":"unit.position","time":"%s","unit":"U","lat":NaN,"lon":8}' % now
    crowd = [{"unit": f"u{number}", "status": "available"} for number in range(2001)]
    messages = {
        "JSON": fix,
        "UTF-8": b'{"id":"\xff"}',
        "limit is 1000000": b" " * 1_000_001,
        "nested": b"[" * 100_000,
        "2000": cad.event("fleet.snapshot", units=crowd),
        "known types": cad.event("unit.exploded"),
        "unknown site": cad.event("site.status", site="Z", open=False),
    }
    before = dict(scene.daemon.units)
    for message in messages.values():
        cad.publish(message)
    settled(cad)
    for cause, rejection in zip(messages, cad.on("rejected"), strict=True):
        assert cause in rejection["error"]
        assert rejection["topic"] == "relocd/strip/events"
    assert scene.daemon.units == before


def test_a_rejected_event_may_be_sent_again_once_it_is_possible(scene):
    cad = scene.cad
    cad.publish(pin := cad.event("unit.pin", unit="latecomer", pinned=True))
    cad.status("latecomer", "available", site="A")
    cad.publish(pin)
    cad.decision(pin["id"])
    assert [each["id"] for each in cad.on("rejected")] == [pin["id"]]


def test_a_bug_met_by_one_event_is_undone_and_stops_nothing(scene, monkeypatch):
    cad, apply = scene.cad, Tracker.apply
    first, _ = posted_pair(cad)

    def fails_half_way(tracker, event, *rest):
        apply(tracker, event, *rest)
        if event.id == "poison":
            raise ZeroDivisionError

    monkeypatch.setattr(Tracker, "apply", fails_half_way)
    cad.status(first, "dispatched", id="poison")
    settled(cad)
    assert "relocd failed on this event" in cad.on("rejected")[0]["error"]
    assert "ZeroDivisionError" in scene.daemon.logged("event set aside")["exception"]
    assert scene.daemon.units[first].status == "available"
    assert relocates(cad)


def test_a_vendors_message_arrives_through_its_feed(scene):
    message = json.dumps(owntracks(**at(5), time=time.time() + 1))
    scene.cad.client.publish("owntracks/fleet/M7", message, qos=0)
    assert wait_for(lambda: scene.daemon.units.get("M7")).lat == at(5)["lat"]


def test_a_flood_of_fixes_is_taken_whole_and_in_order(scene):
    cad = scene.cad
    sent = [cad.send("unit.position", unit="flood", **at(step / 500)) for step in range(2500)]
    settled(cad)
    fixes = (entry.event for entry in scene.daemon.journal() if entry.is_bare_fix)
    assert [fix.id for fix in fixes if fix.unit == "flood"] == sent
