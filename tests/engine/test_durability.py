"""A fact outlives a failed plan, and the stored state is all that a decision depends on."""

import random
from contextlib import suppress
from typing import get_args

import msgspec
import pytest
from msgspec.structs import replace

from relocd.engine.engine import Engine
from relocd.engine.state import State
from relocd.errors import EventError
from relocd.fleet.events import Status
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.crews import TYPICAL
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.desk import Desk, endings, moves, notices
from tests.support.towns import at, strip


def stored(state):
    return msgspec.json.decode(msgspec.json.encode(state), type=State)


def fail(*_):
    raise ZeroDivisionError


@pytest.mark.filterwarnings("ignore:ddsm failed")
@pytest.mark.parametrize("part", ["choose", "chooser"])
def test_a_fact_outlives_a_failed_plan(town, monkeypatch, part):
    desk = Desk(town)
    desk.roll_call(U1="A", U2="B")
    with monkeypatch.context() as patch:
        patch.setattr(desk.engine.policy, part, fail)
        outcome = desk.status("U1", "dispatched")
        assert (desk.unit("U1").status, outcome.decision.source) == ("dispatched", "fallback")
        assert "Error" in notices(outcome)["planning failed"]["exception"]
        assert moves(desk.status("U3", "available", **at(7))) == {"U3": "C"}
        assert ("plan_failed", None) in desk.alarms()
    desk.status("U3", "dispatched")
    assert ("plan_failed", None) not in desk.alarms()


def test_a_cancellation_that_a_new_region_brings_survives_a_crash(town, tmp_path):
    desk = Desk(town, "home")
    desk.roll_call(U1="A")
    desk.send("unit.move", unit="U1", site="D")
    policy = make_policy("home", strip(tmp_path, weights=(50, 25, 25)), Rules())
    desk.engine = Engine(policy, stored(Engine(policy, desk.engine.state).state))
    assert endings(desk.send("unit.position", unit="U1", **at(0))) == [("U1", "site_closed")]
    assert not desk.wait(60).cancelled


def test_an_engine_that_is_restored_again_and_again_decides_as_one_that_ran_on(tmp_path):
    units = [{"id": f"U{n}", "home": home} for n, home in enumerate("ABD")]
    region = strip(tmp_path, units=units, workload={"calls_per_day": 30})
    crews = replace(TYPICAL, ignored_share=0.4, errands_per_shift=2, wild_share=0.05)
    policy = make_policy("ddsm", region, Rules())
    service = SimulatedService(region, Scenario(days=0.6, crews=crews), 0, lambda _: None)
    restored, outcomes = Engine(policy), []
    for number, (event, outcome) in enumerate(steer(service, Engine(policy))):
        if number % 7 == 0:
            restored = Engine(policy, stored(restored.state))
        assert restored.handle(event) == outcome
        outcomes.append(outcome)
    assert "not_followed" in {code for _, code in endings(*outcomes)}


def test_a_quiet_week_saves_no_more_than_one_shifts_moves(town):
    desk = Desk(town, moves_per_shift=4)
    desk.roll_call(U1="A")
    desk.wait(7 * 86400)
    assert desk.engine.state.overspent == -4


def any_event(dice, desk):
    unit, site = dice.choice(["U1", "U2", "U3"]), dice.choice("ABCDZ")
    time = dice.choice([desk.now, "9999-12-31T23:59:59-05:00", "0001-01-01T00:00:00+14:00", ""])
    place, orders = at(dice.uniform(-1, 13)), desk.engine.state.fleet.units.get(unit)
    order = orders.history[-1].id if orders and orders.history else "o0"
    status = dice.choice(["available"] * 5 + list(get_args(Status)))
    report = {"unit": unit, "status": status, "site": dice.choice([site, None]), "shift_end": time}
    return dice.choice(
        [
            ("unit.status", report | dice.choice([place, {}]) | {"call": "C1"}),
            ("unit.status", report),
            *[("unit.position", {"unit": unit, **place})] * 3,
            ("fleet.snapshot", {"units": [report]}),
            ("order.reply", {"order": order, "answer": dice.choice(["accepted", "rejected"])}),
            (dice.choice(["unit.move", "unit.break"]), {"unit": unit, "site": site}),
            ("unit.pin", {"unit": unit, "pinned": dice.random() < 0.3}),
            ("site.status", {"site": site, "open": dice.random() < 0.7}),
            (dice.choice(["call.received", "call.closed"]), {"call": "C1", **place}),
            ("demand.hotspot", {"hotspot": "h", "share": 1, "until": time, **place}),
            ("picture.doubt", {"why": "A test."}),
            ("clock.tick", {}),
        ]
    )


@pytest.mark.parametrize("wall", [True, False])
@pytest.mark.parametrize("mode", ["live", "approval", "shadow"])
def test_after_any_events_and_clocks_the_state_can_be_stored_and_snapshots_put_it_right(
    town, mode, wall
):
    dice, desk = random.Random(f"{mode} {wall}"), Desk(town, mode=mode, wall=wall)
    errors_s = [0, 0, 0, 40, -400, 3600, -3600, 4e7, -4e7, 1.2e9]
    for number in range(400):
        desk.skip(dice.choice([0, 0.4, 7, 60, 60, 400, 20000]))
        if dice.random() < 0.1:
            setattr(desk, dice.choice(["cad_s", "host_s"]), dice.choice(errors_s))
        kind, fields = any_event(dice, desk)
        feed, hold = dice.choice([None, None, None, "gps", "relocd"]), dice.random() < 0.1
        with suppress(EventError):
            outcome = desk.send(kind, hold=hold, feed=feed, **fields)
            assert not {"planning failed", "advice failed"} & notices(outcome).keys()
        msgspec.json.encode(desk.engine.alarms())
        if number % 25 == 0:
            assert stored(desk.engine.state) == desk.engine.state
            for _ in range(2):
                desk.skip(1)
                desk.roll_call(U1="A", U2="B")
            assert {unit.id for unit in desk.engine.state.fleet.available()} == {"U1", "U2"}
            assert not desk.engine.snapshot_wanted
