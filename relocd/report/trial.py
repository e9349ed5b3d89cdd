"""After a shadow trial: its own calls, simulated with and without relocd's orders."""

from dataclasses import replace

import numpy as np
from msgspec import Struct

from relocd.arrays import Bools
from relocd.errors import InputError
from relocd.policies.rules import Rules
from relocd.region.crews import IDEAL, TYPICAL, Crews
from relocd.region.places import RosterUnit
from relocd.region.region import Region
from relocd.report.call_book import LoggedCall
from relocd.report.chronicle import Chronicle
from relocd.report.crew_book import SLOT_MIN, SLOTS, CrewTime
from relocd.simulation.given import call_at, scenario_of
from relocd.simulation.report.words import verdict
from relocd.simulation.results.intervals import Estimate
from relocd.simulation.results.standing import standing_of
from relocd.simulation.runners import Progress
from relocd.simulation.scenario import RecordedCall
from relocd.simulation.study import Study, simulate

#: The simulation of today is trusted if its late share is so near the record's.
CLOSE_ENOUGH = 0.05


class TrialCase(Struct, frozen=True):
    """Simulated shares of late calls, for one way in which crews take their orders."""

    crews: Crews
    late_today: float
    late_following: float
    #: With its 95% interval, where there are two days or more.
    change: Estimate
    moves_per_shift: float
    verdict: str


class TrialEstimate(Struct, frozen=True):
    policy: str
    #: The policy that stands for what the service did meanwhile.
    baseline: str
    calls: int
    recorded_late: float
    #: Whether the simulation of today came near `recorded_late`, and what `validate` has found.
    matches_record: bool
    validation: str
    expected: TrialCase
    #: With crews who follow every order at once.
    at_best: TrialCase
    simulated: bool = True


def estimate_trial(
    record: Chronicle,
    baseline: str,
    policy: str,
    rules: Rules,
    workers: int = 1,
    on_progress: Progress = lambda _: None,
) -> TrialEstimate | None:
    """None if no call of the trial was reached."""
    if baseline == policy:
        raise InputError(f"the trial ran {policy}, so compare it with another: --against NAME")
    calls = _calls_of_trial(record)
    if not (responses := [call.response for call in calls if call.response]):
        return None
    region = replace(record.region, roster=_roster(record))
    played = [_as_recorded(call, region) for call in calls]
    known = region.config.crews
    cases: list[TrialCase] = []
    for crews in (TYPICAL if known == IDEAL else known, IDEAL):
        study = simulate(
            region,
            [baseline, policy],
            scenario_of(region, played, crews=crews),
            rules,
            workers=workers,
            on_progress=lambda share: on_progress((len(cases) + share) / 2),
        )
        cases.append(_case(study, policy, crews))
    recorded_late = sum(each.late for each in responses) / len(responses)
    return TrialEstimate(
        policy,
        baseline,
        len(responses),
        recorded_late,
        abs(cases[0].late_today - recorded_late) <= CLOSE_ENOUGH,
        standing_of(record.region).text,
        expected=cases[0],
        at_best=cases[1],
    )


def _case(study: Study, policy: str, crews: Crews) -> TrialCase:
    today, following = study.figures[study.baseline], study.figures[policy]
    change, moves = study.difference(policy), following.moves_per_shift
    return TrialCase(crews, today.late, following.late, change, moves, verdict(study, policy))


def _calls_of_trial(record: Chronicle) -> list[LoggedCall]:
    """Those that held a unit, without those from before or after, when orders were live."""
    shadow = [order.time.timestamp() for order in record.shadow_orders]
    live = [given.time for given in record.orders.by_id.values()]
    start = min(shadow) if any(time < min(shadow) for time in live) else -np.inf
    end = min((time for time in live if time > start), default=np.inf)
    return [
        call
        for call in record.calls.calls
        if record.holds(call.time) and start <= call.time < end
        if call.response or call.turned_back_s is not None
    ]


def _as_recorded(call: LoggedCall, region: Region) -> RecordedCall:
    return call_at(
        region,
        call.time,
        f"{call.id} {call.time:.0f}",
        call.lat,
        call.lon,
        priority=call.priority,
        on_scene_s=call.on_scene_s,
        transport=call.transport,
        handover_s=call.handover_s,
        cancelled_s=None if call.response else call.turned_back_s,
    )


def _roster(record: Chronicle) -> dict[str, RosterUnit]:
    """The units that worked, as many in each quarter hour of the week as there were."""
    crews = [crew for crew in record.crews.crews.values() if crew.duty_s]
    roster = {}
    for crew, shift in zip(crews, _shifts(crews, record), strict=True):
        listed = record.region.roster.get(name := crew.unit.id) or RosterUnit(name)
        if shift.any():
            roster[name] = replace(
                listed,
                home=_home(crew, listed, record.region),
                type=crew.unit.type or listed.type,
                shift=None if shift.all() else shift.repeat(SLOT_MIN),
            )
    return roster


def _shifts(crews: list[CrewTime], record: Chronicle) -> Bools:
    """[unit, slot]. A slot that the record does not cover is like the last one that it does."""
    duty_s, seen_s = np.array([crew.by_slot for crew in crews]), record.crews.by_slot
    seen = np.flatnonzero(seen_s)
    like = seen[seen.searchsorted(np.arange(SLOTS), "right") - 1]
    on_duty = np.rint(duty_s.sum(axis=0)[like] / seen_s[like])
    rank = (-duty_s[:, like].round()).argsort(axis=0, kind="stable").argsort(axis=0)
    return np.asarray(rank < on_duty)


def _home(crew: CrewTime, listed: RosterUnit, region: Region) -> str | None:
    """Where it waited most; or else its listed home, or where it most often set out from."""
    waited = sorted(crew.waited_s.keys() & region.sites.index, key=lambda s: (-crew.waited_s[s], s))
    left = [site for site, _ in crew.left_from.most_common(1)]
    return next(filter(None, [*waited, listed.home, *left]), None)
