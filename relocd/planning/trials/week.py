"""One simulated week, and what is kept of it."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from relocd.arrays import Bools, Floats
from relocd.engine.budget import SHIFT_S
from relocd.engine.engine import Engine
from relocd.fleet.events import CallReceived
from relocd.planning.in_time import InTimeChance
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.region.week import HOURS
from relocd.simulation.crew import with_homes
from relocd.simulation.missions import Reached
from relocd.simulation.results.intervals import Estimate, per_call
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService

_ALL_HOURS = np.ones(HOURS, bool)


@dataclass(frozen=True, eq=False)
class WeekTally:
    """Sums as [week, hour of the week], or as [week]."""

    calls: Floats
    in_time: Floats
    response_s: Floats
    #: At each call, the chance that one from anywhere would have been in time. It has the mean of
    #: `in_time`, nearly, without the luck of where calls arise; so fewer weeks tell plans apart.
    readiness: Floats
    received: Floats
    moves: Floats
    shifts: Floats

    @classmethod
    def joined(cls, tallies: Sequence["WeekTally"]) -> "WeekTally":
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(each, name) for each in tallies]) for name in names))

    @property
    def weeks(self) -> int:
        return len(self.calls)

    @property
    def mean_readiness(self) -> float:
        return float(self.readiness.sum() / max(self.received.sum(), 1))

    @property
    def mean_s(self) -> float:
        return float(self.response_s.sum() / max(self.calls.sum(), 1))

    @property
    def moves_per_shift(self) -> float:
        return float(self.moves.sum() / (self.shifts.sum() or 1))

    def share_in_time(self, hours: Bools = _ALL_HOURS) -> Estimate:
        found = per_call(by_day(self.in_time, hours), by_day(self.calls, hours))
        if found.low is None or found.high is None:
            return found
        return Estimate(found.value, max(found.low, 0), min(found.high, 1))

    def gain_over(self, other: "WeekTally") -> Estimate:
        """In the share in time. Both met the same calls, so each day is compared with itself."""
        return per_call(by_day(self.in_time - other.in_time), by_day(other.calls))

    def fewer_late_than(self, other: "WeekTally") -> Estimate:
        """As a share of the other's late calls."""
        return per_call(by_day(self.in_time - other.in_time), by_day(other.calls - other.in_time))


def by_day(sums: Floats, hours: Bools = _ALL_HOURS) -> Floats:
    """Days are the batches whose spread gives an interval."""
    return np.asarray((sums * hours).reshape(-1, 24).sum(axis=1))


def simulate_week(
    region: Region, policy: str, rules: Rules, seed: int, week: int, days: int = 7
) -> WeekTally:
    """Or its first `days`. The calls depend on the seed and the week's number alone."""
    region = with_homes(region)
    calls, in_time, response_s, readiness, received = np.zeros((5, 1, HOURS))

    def count(reached: Reached) -> None:
        hour = region.hour_of_week(reached.call.time)
        calls[0, hour] += 1
        in_time[0, hour] += not reached.late
        response_s[0, hour] += reached.response_s

    service = SimulatedService(region, Scenario(days=days, seed=seed), week, count, rules)
    engine = Engine(make_policy(policy, region, rules), advises=bool(rules.break_s))
    meter = _Readiness(service)
    for event, _ in steer(service, engine):
        if isinstance(event, CallReceived):
            hour = region.hour_of_week(service.now)
            readiness[0, hour] += meter.now()
            received[0, hour] += 1
    service.settle()
    crews = service.crews.values()
    moves = np.array([sum(crew.moves for crew in crews)], float)
    shifts = np.array([sum(crew.duty_s for crew in crews) / SHIFT_S])
    return WeekTally(calls, in_time, response_s, readiness, received, moves, shifts)


class _Readiness:
    """From where the free ambulances really are."""

    def __init__(self, service: SimulatedService) -> None:
        region = service.region
        self._service, self._region, self._chance = service, region, InTimeChance(region)
        self._demand = {name: each / each.sum() for name, each in region.demand.profiles.items()}
        self._needs = {number: each.needs for number, each in region.config.priorities.items()}

    def now(self) -> float:
        region, travel, time = self._region, self._region.travel, self._service.now
        free = [(crew, node) for crew, node in self._service.free_crews() if not crew.aircraft]
        demand, speed, chance = self._demand[region.profile_at(time)], region.speed_at(time), 0.0
        for priority, share in self._chance.shares.items():
            needed = self._needs.get(priority) if priority is not None else None
            nodes = [node for crew, node in free if region.config.serves(crew.listed.type, needed)]
            if nodes:
                nearest_s = travel.to_demand_s[travel.anchor[nodes]].min(axis=0) / speed
                chance += share * float(demand @ self._chance.of_priority(priority, nearest_s))
        return chance
