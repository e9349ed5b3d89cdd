"""A fact outlives a failed plan, and the stored state is all that a decision depends on."""

import msgspec
import pytest
from msgspec.structs import replace

from relocd.engine.engine import Engine
from relocd.engine.state import State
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
