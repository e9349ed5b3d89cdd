"""A shadow trial on a simulated service, whose true figures are known."""

import json

import pytest

from relocd.engine.engine import Engine
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.report.trial import _roster, estimate_trial
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from relocd.simulation.study import simulate
from tests.replay.tools import relocd
from tests.report.shift import Shift
from tests.support.towns import strip, write_strip

pytestmark = pytest.mark.slow

UNITS = [
    {"id": "U1", "home": "A"},
    {"id": "U2", "home": "D"},
    {"id": "U3", "home": "C", "shift": "08:00-20:00"},
]
SCENARIO = Scenario(days=4)


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """Units go home after each call, and relocd, which knows no roster, looks on."""
    folder = tmp_path_factory.mktemp("trial")
    true = strip(folder / "true", units=UNITS)
    shift = Shift(strip(folder / "known"), mode="shadow")
    for event, outcome in steer(
        SimulatedService(true, SCENARIO), Engine(make_policy("home", true, Rules()))
    ):
        shift.take(event)
        for order in outcome.issued:
            minute = (event.time - shift.start).total_seconds() / 60
            shift.status(minute, order.unit, "available", site=order.to)
    return shift, true


def test_the_roster_is_read_from_the_journal(trial):
    roster = _roster(trial[0].from_journal())
    assert {name: unit.home for name, unit in roster.items()} == {"U1": "A", "U2": "D", "U3": "C"}
    assert roster["U1"].shift is None
    assert roster["U3"].shift[: 4 * 1440].mean() == pytest.approx(0.5, abs=0.04)


def test_the_estimate_comes_near_what_following_the_orders_does(trial):
    shift, true = trial
    record = shift.from_journal()
    assert (record.orders.by_id, record.shadow_grounds.policy) == ({}, "ddsm")
    found = estimate_trial(record, "home", "ddsm", Rules())
    truth = simulate(true, ["home", "ddsm"], SCENARIO).figures
    assert found.recorded_late == pytest.approx(truth["home"].late)
    assert found.at_best.late_today == pytest.approx(truth["home"].late, abs=0.03)
    assert found.at_best.late_following == pytest.approx(truth["ddsm"].late, abs=0.05)
    assert found.matches_record
    assert found.expected.crews.assumed


def test_the_command_warns_when_the_region_does_not_give_the_record(trial, tmp_path, monkeypatch):
    monkeypatch.setenv("RELOCD_WORKERS", "1")
    fast = write_strip(tmp_path / "fast", travel={"emergency_kmh": 900})
    log, page = trial[0].write_log(tmp_path / "log.jsonl"), tmp_path / "page.html"
    flags = "--region", fast, "--out", page, "--policy", "dmexclp", "--until", "2026-01-07"
    done = relocd("report", log, *flags, "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["trial"]["matches_record"] is False
    assert "Do not decide on this estimate" in page.read_text()
    assert "never validated" in page.read_text()
