"""The calls of a log, each put together from the responses of its units."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.responses import Responses, median_of
from relocd.importing.report import Report


@dataclass(frozen=True)
class Calls:
    """One entry for each call, in time order. NaN is unknown."""

    #: The rows of the unit whose durations these are, and of the one that came first.
    lead: Ints
    first: Ints
    received: Floats
    #: Until the first unit was on scene, and until that unit was dispatched.
    response_s: Floats
    dispatch_s: Floats
    on_scene_s: Floats
    transport: Floats
    handover_s: Floats
    #: For a call that nobody reached, how long it held its unit.
    cancelled_s: Floats
    #: From dispatch to clear, of all its units together.
    busy_s: Floats
    #: For each further unit, the number of its call and how long it was held, by rising number.
    backup_call: Ints
    backup_s: Floats


def calls_of(responses: Responses, has_hospitals: bool, report: Report) -> Calls:
    rows, lead = np.flatnonzero(responses.selected), responses.leads()
    starts = np.unique(responses.call[rows], return_index=True)[1]
    received = np.fmin.reduceat(responses.times["received"][rows], starts)
    first = rows[np.lexsort((responses.times["on_scene"][rows], responses.call[rows]))][starts]
    order = np.argsort(received, kind="stable")
    lead, first, received = lead[order], first[order], received[order]
    reached = responses.times["on_scene"][first]
    first = np.where(np.isnan(reached), lead, first)

    held_s = responses.held_s
    on_scene_s, transport, handover_s = _durations(responses, lead, has_hospitals, report)
    cancelled = _cancelled(np.isnan(reached) & (transport != 1), report)
    usual_s = median_of(held_s[lead[cancelled]])
    cancelled_s = np.where(cancelled, np.nan_to_num(held_s[lead], nan=usual_s), np.nan)
    on_scene_s[cancelled] = transport[cancelled] = np.nan

    number = np.zeros(responses.call.max() + 1, np.int32)
    number[responses.call[lead]] = np.arange(len(lead))
    others = np.setdiff1d(rows[held_s[rows] > 0], lead)
    others = others[np.argsort(number[responses.call[others]], kind="stable")]
    backup_call, backup_s = number[responses.call[others]], held_s[others].round()
    stamped = np.fmin(responses.times["dispatched"], responses.times["en_route"])
    return Calls(
        lead,
        first,
        received,
        reached - received,
        stamped[first] - received,
        on_scene_s,
        transport,
        handover_s,
        cancelled_s,
        held_s[lead] + np.bincount(backup_call, backup_s, len(lead)),
        backup_call,
        backup_s,
    )


def _durations(
    responses: Responses, lead: Ints, has_hospitals: bool, report: Report
) -> tuple[Floats, Floats, Floats]:
    """The time on scene, whether the patient was carried, and the handover."""
    times = {role: each[lead] for role, each in responses.times.items()}
    left, cleared = np.fmin(times["transporting"], times["at_hospital"]), times["cleared"]
    transport, arrived, set_off = ~np.isnan(left), times["on_scene"], responses.set_off[lead]
    # Where a stamp was forgotten, the step is taken to have lasted as long as usual.
    arrived = np.where(np.isnan(arrived), set_off + median_of(arrived - set_off), arrived)
    on_scene_s = (np.where(transport, left, cleared) - arrived).clip(0)
    handover_s = cleared - left
    if has_hospitals and not np.isnan(times["at_hospital"]).all():
        usual = left + median_of(times["at_hospital"] - times["transporting"])
        there = np.where(np.isnan(times["at_hospital"]), usual, times["at_hospital"])
        handover_s = (cleared - there).clip(0)
    elif transport.any():
        report.say("Handover includes the drive to hospital, for want of hospitals or their stamps")
    if not transport.any() and not np.isnan(on_scene_s).all():
        report.say("The log shows no transports, so a unit stays on scene until it is clear")
    return on_scene_s, np.where(transport | ~np.isnan(on_scene_s), transport, np.nan), handover_s


def _cancelled(unreached: Bools, report: Report) -> Bools:
    if unreached.mean() <= 0.5:
        return unreached
    if not unreached.all():
        report.warnings.append(
            f"{unreached.mean():.0%} of calls have no time on scene; they are taken to have been "
            "reached all the same, and not to have been cancelled"
        )
    return np.zeros(len(unreached), bool)
