"""The alarms that follow from the state. A text does not change while its alarm stands."""

import math
from collections.abc import Iterator

from relocd.engine.messages import StandingAlarm, moment
from relocd.engine.state import State
from relocd.fleet.events import ON_CALL, FleetSnapshot, UnitStatus
from relocd.fleet.gps.silence import usual_limit_s
from relocd.fleet.pace import Mean, Pace
from relocd.fleet.reports import repeated_overrides
from relocd.fleet.state import NEVER, Doubt, Fleet, Unit
from relocd.fleet.timing.stamps import FeedClock
from relocd.region.region import Region

_STEP_SHOWN_S = 900
# The least time in a status that counts as stuck. Where stages are long, it is more.
_STUCK_S = {
    "dispatched": 3600,
    "on_scene": 3 * 3600,
    "transporting": 3 * 3600,
    "at_hospital": 4 * 3600,
    "on_break": 2 * 3600,
}
# Some CADs close a call when the patient is on board, so only these statuses end with it.
_AT_THE_CALL, _AFTER_ITS_CALL_S = ("dispatched", "on_scene"), 1800
_STANDARDS = {
    "r2": "Unusually much demand has no unit within r2.",
    "alpha": "Unusually little demand has a unit within r1.",
}


def standing_alarms(
    state: State, region: Region, quiet_unit_s: float, now: float
) -> Iterator[StandingAlarm]:
    fleet = state.fleet
    if state.no_free_time is not None:
        yield _alarm("no_free_unit", None, state.no_free_time, "No unit is free to take a call.")
    for name, doubt in doubts(fleet).items():
        yield _alarm(name, None, doubt.since, doubt.why)
    if state.failed_time is not None:
        text = "Planning has failed, so units are only given the nearest post. See the log."
        yield _alarm("plan_failed", None, state.failed_time, text)
    for feed, clock in sorted(fleet.clocks.items()):
        if fault := _clock_fault(clock, now):
            yield _alarm("cad_clock", feed, fault[0], f"The clock of feed {feed} {fault[1]}.")
    for unit in fleet.units.values():
        if unit.status not in ("off_duty", "out_of_service"):
            yield from _of_unit(unit, state, region, quiet_unit_s, now)
    # With no unit free, that is the one thing to say.
    for standard, floor in state.floors.items() if state.no_free_time is None else ():
        if floor.lost_time is not None:
            yield _alarm("standard_lost", standard, floor.lost_time, _STANDARDS[standard])


def doubts(fleet: Fleet) -> dict[str, Doubt]:
    """Why a snapshot is wanted, by the name of the alarm."""
    found = dict(fleet.doubts)
    for feed, numbering in sorted(fleet.numberings.items()):
        if numbering.gap_time is not None:
            why = f"Events are missing from the sequence of feed {feed}."
            found.setdefault("picture_in_doubt", Doubt(why, numbering.gap_time))
    for feed, clock in sorted(fleet.clocks.items()):
        if (run := clock.suspicion) and any(isinstance(each, FleetSnapshot) for each in run.held):
            why = f"A snapshot from feed {feed} was older than what is known."
            found.setdefault("picture_in_doubt", Doubt(why, run.time))
    return found


def _of_unit(
    unit: Unit, state: State, region: Region, quiet_unit_s: float, now: float
) -> Iterator[StandingAlarm]:
    fleet, sites = state.fleet, region.sites
    if unit.strayed_from is not None:
        post = sites.label(sites.index[unit.strayed_from])
        text = f"{unit.id} is neither at {post} nor on its way there."
        yield _alarm("not_following", unit.id, unit.strayed_time, text)
    if unit.refusals and (times := repeated_overrides(unit, now)):
        text = f"The CAD keeps overriding the orders of {unit.id}. Does it name a fixed station?"
        yield _alarm("orders_overridden", unit.id, times[1], text)
    if _is_stuck(unit, fleet, state.pace, now):
        text = f"{unit.id} has been {unit.status.replace('_', ' ')} for far too long."
        yield _alarm("unit_stuck", unit.id, unit.since, text)
    elif unit.trust < 1:
        text = f"{unit.id} has long been silent. It gets no orders, and fades out of the cover."
        yield _alarm("unit_quiet", unit.id, unit.heard_time, text)
    elif quiet_unit_s and _is_quiet(unit, fleet, quiet_unit_s, now):
        text = f"{unit.id} has been silent for longer than is usual."
        yield _alarm("unit_quiet", unit.id, unit.heard_time, text)


def _is_quiet(unit: Unit, fleet: Fleet, quiet_unit_s: float, now: float) -> bool:
    # Many feeds have nothing to say between two statuses of a call.
    if unit.status != "available" and unit.fix_time <= unit.status_time:
        return False
    return now - unit.heard_time > max(quiet_unit_s, usual_limit_s(unit, fleet))


def _is_stuck(unit: Unit, fleet: Fleet, pace: Pace, now: float) -> bool:
    if unit.status not in _STUCK_S or unit.since == NEVER:
        return False
    call = fleet.calls.get(unit.call or "")
    closed_time = call.closed_time if call and unit.status in _AT_THE_CALL else None
    if closed_time is not None and unit.since <= closed_time < now - _AFTER_ITS_CALL_S:
        return True
    stage = getattr(pace, unit.status) if unit.status in ON_CALL else Mean(0)
    return now - unit.since > max(
        _STUCK_S[unit.status], stage.value + 6 * math.sqrt(stage.variance)
    )


def _clock_fault(clock: FeedClock, now: float) -> tuple[float, str] | None:
    if clock.off_time is not None and clock.offset_s and now - clock.heard_time < 86400:
        side = "ahead of" if clock.offset_s > 0 else "behind"
        return clock.off_time, f"is {_spoken(clock.offset_s)} {side} relocd's"
    run = clock.suspicion
    if run and (run.matters or any(isinstance(e, UnitStatus | FleetSnapshot) for e in run.held)):
        return run.time, "may have been set back, or a status has come very late"
    # On the wall clock, a step that ends near the right time is a cure.
    if clock.offset_s is None and now - clock.step_time < _STEP_SHOWN_S:
        return clock.step_time, f"was set back by {_spoken(clock.step_s)}"
    return None


def _spoken(seconds: float) -> str:
    minutes = abs(seconds) / 60
    if minutes < 120:
        return f"{minutes:.0f} min"
    return f"{minutes / 60:.0f} h" if minutes < 2880 else f"{minutes / 1440:.0f} days"


def _alarm(name: str, subject: str | None, since: float, text: str) -> StandingAlarm:
    return StandingAlarm(name, subject, moment(max(since, 0)), text)
