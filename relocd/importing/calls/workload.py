"""The calls of a log with their durations, and the laws and fleet that these suggest."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.responses import Responses
from relocd.importing.report import Report

_FEWEST = 10
_USUAL_CALL_S = 3600
_SERVED_AT_ONCE = 0.99


@dataclass(frozen=True)
class Calls:
    """One entry for each call, in time order. NaN is unknown."""

    #: The row of the unit whose durations these are.
    lead: Ints
    received: Floats
    #: Until the first unit was on scene.
    response_s: Floats
    on_scene_s: Floats
    transport: Floats
    handover_s: Floats


def calls_of(responses: Responses, has_hospitals: bool, report: Report) -> Calls:
    lead, rows = responses.leads(), responses.selected
    starts = np.unique(responses.call[rows], return_index=True)[1]
    received, reached = (
        np.fmin.reduceat(responses.times[role][rows], starts) for role in ("received", "on_scene")
    )
    times = {role: each[lead] for role, each in responses.times.items()}
    left, cleared = np.fmin(times["transporting"], times["at_hospital"]), times["cleared"]
    transport, arrived = ~np.isnan(left), times["on_scene"]
    # A unit that was turned back was still busy: for so much longer than a drive.
    set_off = responses.set_off[lead]
    arrived = np.where(np.isnan(arrived), set_off + _median(arrived - set_off), arrived)
    on_scene_s = (np.where(transport, left, cleared) - arrived).clip(0)
    handover_s = cleared - left
    if has_hospitals and not np.isnan(times["at_hospital"]).all():
        handover_s = cleared - times["at_hospital"]
    elif transport.any():
        report.say("Handover includes the drive to hospital, for want of hospitals or their stamps")
    if not transport.any() and not np.isnan(on_scene_s).all():
        report.say("The log shows no transports, so a unit stays on scene until it is clear")
    known = transport | ~np.isnan(on_scene_s)
    order = np.argsort(received, kind="stable")
    columns = (
        received,
        reached - received,
        on_scene_s,
        np.where(known, transport, np.nan),
        handover_s,
    )
    return Calls(lead[order], *(column[order] for column in columns))


def durations_of(calls: Calls, fitted: Bools, report: Report) -> dict[str, Any]:
    """The keys of [workload] that the log bears out."""
    keys: dict[str, Any] = {}
    said = []
    for name, seconds in (("on_scene", calls.on_scene_s), ("handover", calls.handover_s)):
        seconds = seconds[fitted & ~np.isnan(seconds)]
        if len(seconds) >= _FEWEST and (mean_s := float(seconds.mean())):
            # The Weibull law with the same mean and, nearly, the same spread.
            shape = round(float(np.clip((seconds.std() / mean_s + 1e-3) ** -1.086, 0.3, 20)), 2)
            scale_s = math.ceil(mean_s / math.gamma(1 + 1 / shape))
            keys[name] = {"weibull_shape": shape, "weibull_scale_s": scale_s}
            said.append(f"{name.replace('_', ' ')} {mean_s / 60:.0f} min")
    if len(known := calls.transport[fitted & ~np.isnan(calls.transport)]) >= _FEWEST:
        keys["transport_share"] = round(float(known.mean()), 3)
        said.append(f"{known.mean():.0%} transported")
    report.say(f"Mean durations: {', '.join(said) or 'not in the log, so the defaults hold'}")
    return keys


def delay_s(responses: Responses, rows: Ints) -> float:
    """From the call until the unit sets off."""
    return _median(responses.set_off[rows] - responses.times["received"][rows])


def shifts_of(responses: Responses, rows: Ints, hours: Ints) -> list[str]:
    """A shift for each unit of a fleet that has one free for 99% of calls, by day and by night."""
    start = np.fmax(responses.times["received"], responses.times["dispatched"])[rows]
    length_s = responses.times["cleared"][rows] - start
    end = start + np.where(np.isnan(length_s), _median(length_s) or _USUAL_CALL_S, length_s)
    needed = np.searchsorted(np.sort(start), start) - np.searchsorted(np.sort(end), start) + 1
    by_hour = np.bincount(hours % 24, needed, 24)
    dawn = max(range(24), key=lambda hour: np.roll(by_hour, -hour)[:12].sum())
    by_day = (hours - dawn) % 24 < 12
    day, night = (
        math.ceil(np.quantile(np.append(needed[when], 1), _SERVED_AT_ONCE))
        for when in (by_day, ~by_day)
    )
    return [""] * night + [f"{dawn:02}:00-{(dawn + 12) % 24:02}:00"] * (day - night)


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else 0
