"""Which unit takes which call."""

from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from relocd.errors import InputError
from relocd.region.config import Priority
from relocd.region.region import Region
from relocd.region.response import ResponseModel
from relocd.simulation.calls import SimulatedCall
from relocd.simulation.crew import Crew
from relocd.simulation.driving import Driving

# A unit is not turned around for less.
_LEAST_SAVING_S = 60
_NO_PRIORITY = 1000


class Offer(NamedTuple):
    """A unit, where it is now, and its expected time to a call."""

    drive_s: float
    crew: Crew
    node: int


class CallTerms(NamedTuple):
    """What a priority asks for."""

    target_s: float
    able: list[Crew]
    #: No unit that drives is able, so an aircraft goes however short the way.
    only_aircraft: bool
    response: ResponseModel
    #: The target from the call to the scene, less the usual turnout.
    within_s: float

    def drive_s(self, crew: Crew, emergency_s: float) -> float:
        """At this priority's speed. An aircraft has only one."""
        return emergency_s if crew.aircraft else self.response.drive_s(emergency_s)


class Dispatch:
    """The nearest able unit takes a call. Calls wait by priority, and then by time."""

    def __init__(self, region: Region, crews: list[Crew], driving: Driving) -> None:
        self._region, self._driving, self._numbers = region, driving, count()
        self._plain = _terms(None, Priority(), region, crews)
        self._terms = {
            number: _terms(number, priority, region, crews)
            for number, priority in region.config.priorities.items()
        }
        self._queues: dict[int, list[tuple[float, int, SimulatedCall]]] = {}

    @property
    def waiting(self) -> int:
        return sum(map(len, self._queues.values()))

    def terms(self, call: SimulatedCall) -> CallTerms:
        return self._terms.get(_rank(call), self._plain)

    def choose(self, call: SimulatedCall, now: float) -> Offer | None:
        """The nearest free unit; if that would be late, one bound for a less urgent call."""
        terms, speed = self.terms(call), self._region.speed_at(now)
        best_s, best = inf, None
        for crew in terms.able:
            if crew.status == "available":
                node = self._driving.node_now(crew, now) if crew.under_way else crew.node
                if (seconds := self._drive_s(crew, node, call, terms, speed)) < best_s:
                    best_s, best = seconds, Offer(seconds, crew, node)
        may_divert = self._region.config.workload.diverts and not call.is_backup
        if call.priority is None or not may_divert or now - call.time + best_s <= terms.within_s:
            return best
        best_s -= _LEAST_SAVING_S
        for crew in terms.able:
            if crew.status == "dispatched" and crew.call and _rank(crew.call) > call.priority:
                offer = self._diversion(crew, call, now, speed, best_s)
                if offer is not None:
                    best_s, best = offer.drive_s, offer
        return best

    def offer(self, crew: Crew, call: SimulatedCall, now: float) -> Offer | None:
        """None unless this unit is free and able to take the call."""
        terms, speed = self.terms(call), self._region.speed_at(now)
        if crew.status != "available" or crew not in terms.able:
            return None
        node = self._driving.node_now(crew, now)
        seconds = self._drive_s(crew, node, call, terms, speed)
        return Offer(seconds, crew, node) if seconds < inf else None

    def hold(self, call: SimulatedCall) -> None:
        heappush(self._queues.setdefault(_rank(call), []), (call.time, next(self._numbers), call))

    def next_for(self, crew: Crew, now: float) -> tuple[SimulatedCall, Offer] | None:
        """Take from the queue the first call that a unit that has come free can serve."""
        for _, queue in sorted(self._queues.items()):
            if not queue or crew not in (terms := self.terms(queue[0][2])).able:
                continue
            # An aircraft may have to pass over calls that are too near.
            for entry in sorted(queue) if crew.aircraft else queue[:1]:
                call, speed = entry[2], self._region.speed_at(now)
                seconds = self._drive_s(crew, crew.node, call, terms, speed)
                if seconds < inf:
                    _remove(queue, entry)
                    return call, Offer(seconds, crew, crew.node)
        return None

    def _drive_s(
        self, crew: Crew, node: int, call: SimulatedCall, terms: CallTerms, speed: float
    ) -> float:
        seconds = self._driving.to_scene_s(crew, node, call.point, speed, terms.only_aircraft)
        return terms.drive_s(crew, seconds)

    def _diversion(
        self, crew: Crew, call: SimulatedCall, now: float, speed: float, to_beat_s: float
    ) -> Offer | None:
        terms, driven_s = self.terms(call), max(now - crew.placed_time, 0)
        # Its place is a guess, which must not carry it over a river for nothing.
        least_s = self._drive_s(crew, crew.node, call, terms, speed) - driven_s
        if least_s >= to_beat_s:
            return None
        node = self._driving.node_now(crew, now)
        seconds = max(self._drive_s(crew, node, call, terms, speed), least_s)
        return Offer(seconds, crew, node) if seconds < to_beat_s else None


def _rank(call: SimulatedCall) -> int:
    return _NO_PRIORITY if call.priority is None else call.priority


def _remove(
    queue: list[tuple[float, int, SimulatedCall]], entry: tuple[float, int, SimulatedCall]
) -> None:
    if entry is queue[0]:
        heappop(queue)
    else:
        queue.remove(entry)
        queue.sort()


def _terms(number: int | None, priority: Priority, region: Region, crews: list[Crew]) -> CallTerms:
    able = [crew for crew in crews if region.config.serves(crew.listed.type, priority.needs)]
    if not able:
        raise InputError(
            f"{region.folder / 'units.csv'}: priority {number} needs a unit of type "
            f"{priority.needs!r}, and there is none"
        )
    model, only_aircraft = region.config.response(number), all(crew.aircraft for crew in able)
    within_s = model.target_s - model.turnout.median_s
    return CallTerms(region.config.r1_s(number), able, only_aircraft, model, within_s)
