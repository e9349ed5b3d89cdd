"""Runs of the simulated service on the strip, with calls that the test lays down."""

import sys
from dataclasses import dataclass

from relocd.engine.engine import Engine
from relocd.fleet.events import UnitStatus
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.simulation.run import steer
from relocd.simulation.scenario import RecordedCall, Scenario
from relocd.simulation.service import SimulatedService
from tests.support import desk, towns

START = desk.START.timestamp()
RELOCD = [sys.executable, "-c", "from relocd.cli.main import main; main()"]


def call(name, after_s, point, on_scene_s=600, priority=None, handover_s=None):
    """At the strip's demand point of this number. With `handover_s`, the patient is carried."""
    place = towns.at(4 * point).values()
    carried = handover_s is not None
    details = (priority, on_scene_s, carried, handover_s or 0)
    return RecordedCall(START + after_s, name, *place, point, *details)


def roster(**homes):
    return [{"id": unit, "home": home} for unit, home in homes.items()]


@dataclass
class Played:
    service: SimulatedService
    reached: dict
    events: list
    outcomes: list

    def statuses(self, unit):
        """Pairs of seconds since the start and status."""
        return [
            (round(event.time.timestamp() - self.service.start), event.status)
            for event in self.events
            if isinstance(event, UnitStatus) and event.unit == unit
        ]

    def responses(self):
        return {name: (each.unit, round(each.response_s)) for name, each in self.reached.items()}


def play(region, *calls, policy="home", rules=None, **scenario):
    scenario = Scenario(**{"days": 0.25, "start": START, "calls": calls} | scenario)
    reached, rules = [], rules or Rules()
    service = SimulatedService(region, scenario, 0, reached.append, rules)
    steps = list(steer(service, Engine(make_policy(policy, region, rules))))
    service.settle()
    return Played(service, {each.call.id: each for each in reached}, *zip(*steps, strict=True))
