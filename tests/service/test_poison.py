"""No message stops the daemon, wherever it makes relocd fail."""

import copy
import json
import random
from datetime import UTC, datetime

import pytest

from relocd.engine.engine import Engine
from relocd.service.leadership import turns
from relocd.service.monitoring.metrics import Metrics
from relocd.service.storage import stored_state
from relocd.service.storage.store import Store
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates
from tests.support.towns import at

pytestmark = pytest.mark.usefixtures("quick_workers")


def fail_on(monkeypatch, owner, name, is_poisoned):
    real = getattr(owner, name)

    def failing(*given, **named):
        if is_poisoned(*given):
            raise OverflowError
        return real(*given, **named)

    monkeypatch.setattr(owner, name, failing)


def has_jinx(engine, *_):
    return "jinx" in engine.state.fleet.units


@pytest.fixture
def running(stage, town):
    return stage.cad(), inside(stage, town).online()


@pytest.mark.parametrize(
    ("owner", "name", "is_poisoned"),
    [
        (Engine, "decide", lambda _, event, *rest: event.id == "poison"),
        (Store, "prepare", lambda _, state, *rest: "jinx" in state.fleet.units),
    ],
    ids=["deciding", "storing"],
)
def test_the_culprit_is_set_aside_and_its_neighbours_are_not(
    running, monkeypatch, owner, name, is_poisoned
):
    cad, daemon = running
    fail_on(monkeypatch, owner, name, is_poisoned)
    first, second = posted_pair(cad)
    before = cad.status("before", "on_break")
    cad.status("jinx", "on_break", id="poison")
    cad.decision(before), cad.decision(cad.status(first, "dispatched"))
    wait_for(lambda: [(o["unit"], o["to"]) for o in cad.orders().values()] == [(second, "B")])
    assert {each["id"] for each in cad.on("rejected")} == {"poison"}
    assert daemon.logged("event set aside")["id"] == "poison" and "jinx" not in daemon.units
    wait_for(lambda: {("event_set_aside", "poison"), ("picture_in_doubt", None)} <= cad.alarms())
    assert relocates(cad)


@pytest.mark.parametrize(
    ("owner", "name", "is_poisoned"),
    [
        (Engine, "plan_requests", has_jinx),
        (Engine, "next_timer", has_jinx),
        (Engine, "alarms", has_jinx),
        (Metrics, "count", lambda *_: True),
        (turns, "log_outcome", lambda *_: True),
    ],
)
def test_a_failure_beside_the_decision_costs_no_event(
    running, monkeypatch, owner, name, is_poisoned
):
    cad, daemon = running
    fail_on(monkeypatch, owner, name, is_poisoned)
    cad.decision(cad.status("jinx", "available", site="A"))
    wait_for(lambda: "internal_error" in dict(cad.alarms()))
    cad.decision(cad.status("jinx", "dispatched"))
    assert len(daemon.logs("leading")) == len(daemon.logs("internal error")) == 1
    assert not cad.on("rejected")


def test_a_snapshot_cures_a_state_on_which_every_event_fails(running, monkeypatch):
    cad, _ = running
    cad.decision(cad.status("jinx", "on_break"))
    fail_on(monkeypatch, Engine, "decide", has_jinx)
    assert relocates(cad)


def test_a_state_that_could_not_be_read_back_is_never_written():
    state = stored_state.State(overspent=float("nan"))
    with pytest.raises(Exception, match="Expected `float`"):
        stored_state.Changes().since_last(state)


def test_a_message_that_the_broker_will_not_take_does_not_hold_up_the_others(stage, town):
    broker = stage.mosquitto("allow_anonymous true\nmax_packet_size 1400")
    cad, daemon = stage.cad(url=broker.url), inside(stage, town, mqtt=broker.url).online()
    # Percent-encoded, its name makes the topic of its order too long.
    cad.decision(cad.status("#" * 8 + "€" * 120, "available", **at(3)))
    assert daemon.logged("message set aside")["topic"].startswith("relocd/strip/orders/%23")
    assert len(daemon.logs("message set aside")) == 1
    assert relocates(cad)


ODD_VALUES = (
    *("", " ", "\0", "a.b", ".", "*", ">", "$SYS/#", "\u202e\n", "é" * 128, "x" * 129, "\ud800"),
    *("9999-12-31T23:59:59-05:00", "0001-01-01T00:00:00+14:00", "1970-01-01T00:00:00Z"),
    *("2199-12-31T23:59:59Z", "2016-12-31T23:59:60Z", "A", "U1", "available", "relocd"),
    *(0, -1, 1e-320, 1e308, -1e308, 2**53, 2**64, 90, 180, float("nan"), True, None, [], {}, [{}]),
)


def mutated_events(count, seed):
    dice, now = random.Random(seed), datetime.now(UTC).isoformat()
    report = {"unit": "U1", "status": "available", "site": "A", "shift_end": now, **at(1)}
    report |= {"call": "C1", "hospital": "H", "unit_type": "ALS"}
    hotspot = {"hotspot": "h", "share": 1, "radius_km": 1, "start": now, **at(4)}
    samples = (
        {"type": "unit.status", **report},
        {"type": "unit.status", "unit": "U2", "status": "available", **at(9)},
        {"type": "unit.status", **report, "status": "on_scene"},
        {"type": "unit.position", "unit": "U2", "accuracy_m": 5, **at(3)},
        {"type": "call.received", "call": "C1", "priority": 1, **at(5)},
        {"type": "call.closed", "call": "C1", "sequence": 1, "feed": "cad", "by": "desk"},
        {"type": "fleet.snapshot", "units": [report, {"unit": "U2", "status": "available"}]},
        {"type": "demand.hotspot", **hotspot, "until": "2100-01-01T00:00:00Z"},
        {"type": "site.status", "site": "B", "open": False},
        {"type": "unit.pin", "unit": "U1", "pinned": True},
        {"type": "unit.move", "unit": "U2", "site": "C"},
        {"type": "unit.break", "unit": "U2", "site": "C"},
        {"type": "order.reply", "order": "o1", "answer": "rejected"},
        {"type": "picture.doubt", "why": "test"},
        {"type": "clock.stepped", "by_s": 1e10},
        {"type": "clock.tick"},
    )
    for number in range(count):
        event = {"id": f"m{number}", "time": now, **copy.deepcopy(dice.choice(samples))}
        for _ in range(dice.choice([0, 1, 1, 2])):
            target = dice.choice([event, *event["units"]] if "units" in event else [event])
            target[dice.choice([key for key in target if key != "units"])] = dice.choice(ODD_VALUES)
        yield json.dumps(event).encode()


@pytest.mark.parametrize("clock", ["wall", "events"])
def test_odd_values_pass_from_payload_to_publication(each_stage, town, clock):
    cad, daemon = each_stage.cad(), inside(each_stage, town, clock=clock).online()
    for payload in mutated_events(600, seed=f"{clock} {each_stage.kind}"):
        cad.publish(payload)
    cad.decision(cad.roll_call(U1="A"))
    assert daemon.units["U1"].status == "available"
    assert len(daemon.journal()) > 200 and len(cad.orders()) > 5
    troubles = [line for line in daemon.lines if line["level"] == "error"]
    assert not troubles, troubles[0]
