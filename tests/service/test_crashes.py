"""However the daemon dies, the orders are those of an engine that was never disturbed."""

import json

import msgspec
import pytest

from relocd.engine.engine import Engine
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.service.mqtt.broker import Broker
from relocd.service.storage.store import Store
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.inside import inside
from tests.support.towns import at, strip


@pytest.fixture
def day(tmp_path):
    """A region's folder, a simulated day's events, and what is to be said of them."""
    units = [{"id": f"U{number}", "home": home} for number, home in enumerate("ABCE")]
    region = strip(tmp_path / "town", weights=(30, 10, 25, 15, 20), units=units)
    engine = Engine(make_policy("ddsm", region, Rules()))
    steps = list(steer(SimulatedService(region, Scenario(days=1, fix_s=300)), engine))
    said = [m for _, out in steps for m in (*out.cancelled, *out.issued, out.decision) if m]
    assert sum(len(out.issued) for _, out in steps) > 20
    events = [msgspec.json.encode(event) for event, _ in steps]
    return region.folder, events, json.loads(msgspec.json.encode(said))


def assert_heard(cad, expected):
    """Copies are allowed if they are exact. The table's luck may differ."""

    def gist(body):
        return json.dumps({key: value for key, value in body.items() if key != "source"})

    cad.decision(next(each["cause"] for each in reversed(expected) if "source" in each))
    heard = [
        json.dumps(body) for topic, body in cad.heard if topic.startswith(("orders", "decisions"))
    ]
    assert [gist(json.loads(text)) for text in dict.fromkeys(heard)] == list(map(gist, expected))


@pytest.mark.parametrize("servers", ["embedded", "debian"])
def test_kill_9_in_mid_stream_loses_and_repeats_nothing(debian, day, servers):
    folder, events, expected = day
    own = {"mqtt": None, "redis": None} if servers == "embedded" else {}
    relocd = debian.relocd(folder, clock="events", policy="ddsm", **own)
    cad = debian.cad(url=relocd.online()["mqtt"])
    third = len(events) // 3 + 1
    for begin in range(0, len(events), third):
        decided = len(relocd.logs("decision"))
        receipts = [cad.publish(event) for event in events[begin : begin + third]]
        if begin + third < len(events):
            relocd.logged("decision", decided + 1)
            receipts[-1].wait_for_publish()
            relocd.kill()
            relocd.start().online()
    assert_heard(cad, expected)
    assert not cad.on("rejected")


def test_a_crash_just_before_each_step_is_made_good(each_stage, day, monkeypatch):
    """An error that nothing expects ends the term, and the next knows only what Redis holds."""
    folder, events, expected = day
    steps, send, acknowledge = ["commit", "publish", "acknowledge"], Store.send, Broker.acknowledge

    def crash(step, has_work):
        if has_work and steps[:1] == [step]:
            steps.pop(0)
            raise SystemError

    async def sending(store, commit, *rest):
        crash("commit", commit.messages)
        await send(store, commit, *rest)
        crash("publish", commit.messages)

    def acknowledging(broker, messages):
        crash("acknowledge", len(messages) > 0)
        acknowledge(broker, messages)

    monkeypatch.setattr(Store, "send", sending)
    monkeypatch.setattr(Broker, "acknowledge", acknowledging)
    cad, daemon = each_stage.cad(), inside(each_stage, folder, clock="events").online()
    for event in events:
        cad.publish(event)
    assert_heard(cad, expected)
    assert len(daemon.logs("leading")) == 4
    ids = [entry.event.id for entry in daemon.journal()]
    assert ids == [json.loads(event)["id"] for event in events][: len(ids)]


@pytest.mark.parametrize("clock", ["wall", "events"])
def test_a_backlog_larger_than_the_inbox_does_not_keep_it_offline(debian, town, clock):
    """The broker sends the whole backlog before it answers the subscription."""
    broker = debian.mosquitto("allow_anonymous true\nmax_inflight_messages 0")
    relocd, cad = debian.relocd(town, mqtt=broker.url, clock=clock), debian.cad(url=broker.url)
    relocd.online()
    relocd.kill()
    for _ in range(3000):
        cad.publish(cad.event("unit.position", unit="U1", **at(1)))
    last = cad.event("unit.status", unit="U1", status="dispatched")
    cad.publish(last).wait_for_publish()
    debian.relocd(town, mqtt=broker.url, clock=clock).online()
    assert cad.decision(last["id"])["orders"] == []
