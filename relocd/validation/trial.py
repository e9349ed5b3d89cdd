"""Playing real calls again the way the service worked: no moves, and crews that do as told."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.engine.engine import Engine
from relocd.fleet.events import UnitStatus
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.crews import IDEAL
from relocd.region.region import Region
from relocd.simulation.given import scenario_of
from relocd.simulation.reached import Reached
from relocd.simulation.recorded import RecordedCall
from relocd.simulation.run import steer
from relocd.simulation.scenario import DAY_S, midnight
from relocd.simulation.service import SimulatedService
from relocd.validation.staffing import Stint, as_worked

_WEEK_S = 7 * DAY_S
# So that the last calls run to their end.
_TAIL_DAYS = 0.25
_MOST_REPLICATIONS = 12


@dataclass(frozen=True)
class Trial:
    """An entry for each time that a call was reached, over all replications."""

    #: The call's place among those that were given.
    call: Ints
    to_scene_s: Floats
    #: From the call until the dispatch, and the part of that for which no unit was free.
    dispatch_s: Floats
    queued_s: Floats
    #: The expected drive by the travel tables, before any factor on the speed.
    table_s: Floats
    #: The home of the unit that came.
    site: Ints
    #: Of one replication.
    busy_hours: float
    replications: int


def play(
    region: Region,
    calls: Sequence[RecordedCall],
    policy: str,
    staffing: Sequence[Stint] = (),
    wanted_calls: int = 0,
    on_progress: Callable[[float], object] = lambda _: None,
) -> Trial:
    """Week by week, and several times over if that brings the calls nearer to `wanted_calls`."""
    replications = min(max(math.ceil(wanted_calls / len(calls)), 1), _MOST_REPLICATIONS)
    weeks = _weeks(np.array([call.time for call in calls]), region)
    rows, busy_s = list[tuple[float, ...]](), 0.0
    for number, week in enumerate(weeks):
        own = (calls[each]._replace(id=str(each)) for each in week.tolist())
        scenario = scenario_of(region, own, seed=number, crews=IDEAL)
        scenario = replace(scenario, days=scenario.days + _TAIL_DAYS)
        staffed = as_worked(region, staffing, scenario.span(region)[0])
        for replication in range(replications):
            reached: list[Reached] = []
            service = SimulatedService(staffed, scenario, replication, reached.append)
            _run(service, policy)
            rows += (_row(each, service) for each in reached)
            busy_s += sum(crew.busy_s for crew in service.crews.values())
            on_progress((number + (replication + 1) / replications) / len(weeks))
    call, to_scene_s, dispatch_s, queued_s, table_s, site = np.array(rows).reshape(-1, 6).T
    seconds = (to_scene_s, dispatch_s, queued_s, table_s)
    hours = busy_s / 3600 / replications
    return Trial(call.astype(int), *seconds, site.astype(int), hours, replications)


def some_weeks(times: Floats, most: int, region: Region) -> Ints:
    """The numbers of at most so many calls, in whole weeks spread over all of them."""
    if len(times) <= most:
        return np.arange(len(times))
    weeks = _weeks(times, region)
    count = max(len(weeks) * most // len(times), 1)
    picks = ((np.arange(count) + 0.5) * len(weeks) / count).astype(int)
    return np.concatenate([weeks[each] for each in picks])[:most]


def _weeks(times: Floats, region: Region) -> list[Ints]:
    start = midnight(datetime.fromtimestamp(times[0], region.zone).date(), region)
    # Each begins at a midnight, give or take the hour by which clocks change.
    firsts = np.flatnonzero(np.diff((times - start) // _WEEK_S)) + 1
    return np.split(np.arange(len(times)), firsts)


def _run(service: SimulatedService, policy: str) -> None:
    if policy != "home":
        engine = Engine(make_policy(policy, service.region, Rules()), advises=False)
        for _ in steer(service, engine):
            pass
    # Going home takes no engine, and is several times quicker without.
    while not service.is_over:
        for event in service.advance():
            if isinstance(event, UnitStatus) and event.status == "available" and not event.site:
                crew = service.crews[event.unit]
                if crew.status == "available":
                    service.post(crew, crew.home)


def _row(reached: Reached, service: SimulatedService) -> tuple[float, ...]:
    call = reached.call
    dispatch_s = call.handling_s + reached.queued_s
    response = service.dispatch.terms(call).response
    table_s = response.emergency_s(reached.drive_s / call.to_scene_noise)
    table_s *= service.region.speed_at(call.time + dispatch_s)
    home = service.crews[reached.unit].home
    return int(call.id), reached.to_scene_s, dispatch_s, reached.queued_s, table_s, home
