"""`relocd import calls`, step by step."""

from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats
from relocd.errors import InputError
from relocd.importing.calls.base import Base, read_base
from relocd.importing.calls.calls import Calls, calls_of
from relocd.importing.calls.edits import Edits
from relocd.importing.calls.event_log import EventLog
from relocd.importing.calls.export import Export
from relocd.importing.calls.history import Logbook
from relocd.importing.calls.instants import instants_of
from relocd.importing.calls.priorities import priorities_of
from relocd.importing.calls.request import CallsRequest
from relocd.importing.calls.responses import Responses, usable_responses
from relocd.importing.calls.verdict import add_verdict, describe_target, late_shares, write_staffing
from relocd.importing.draft import drafted, write_settings, write_toml
from relocd.importing.fitting.fit import Fit
from relocd.importing.lists import check_same_area
from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region.digests import digests_of
from relocd.region.load import load_region
from relocd.region.region import Region
from relocd.validation.provenance import FORMAT, Provenance
from relocd.validation.validate import HELD_OUT

_FEWEST_CALLS = 2


def import_calls(asked: CallsRequest, request: Request) -> Report:
    """Writes a region, a call file and an event log from a CAD export."""
    report = Report()
    built_on = [asked.region / "region.toml"] if asked.region else []
    with drafted(request, *asked.files, *built_on) as draft:
        region, settings, held_out_s = _fitted_region(asked, request, draft, report)
        add_verdict(held_out_s, region, report)
        write_settings(draft, settings, report)
    return report


def _fitted_region(
    asked: CallsRequest, request: Request, draft: Path, report: Report
) -> tuple[Region, dict[str, Any], Floats]:
    """With its settings, and the held-out calls' times to the scene.

    The export is not returned, so that its memory is free before the validation.
    """
    base = read_base(asked.region, request, draft, report)
    settings = request.settings(base.settings, report)
    if "timezone" not in settings:
        raise InputError(
            "local times and hours of the week need the region's time zone; add it, as in "
            "--timezone America/New_York"
        )
    request, zone = (
        replace(request, timezone=settings["timezone"]),
        ZoneInfo(settings["timezone"]),
    )
    _warn_of_lost_edits(request.out, report)
    responses = _responses(asked, request, base, zone, draft, report)
    priority = priorities_of(responses, asked.priorities, report)
    calls = calls_of(responses, bool(base.hospitals.ids), report)
    history = Logbook(responses, calls, priority, _cut(calls, asked.hold_out, zone, report), zone)
    fit = Fit(history, base, settings, request, draft, report)
    fitted = fit.write()
    write_toml(draft / "region.toml", fitted)
    digests = digests_of(draft)
    settings = base.edits.kept_in(fitted, request, report) if base.edits else fitted
    write_toml(draft / "region.toml", settings)
    region = load_region(draft)
    late = late_shares(history, region, np.arange(history.cut))
    Provenance(FORMAT, fit.fleet.policy, late, fitted, digests, bool(base.roster)).write(draft)
    describe_target(history, region, settings["workload"], report)
    _write_calls(history, fit, draft, report)
    return region, settings, calls.response_s[history.cut :]


def _warn_of_lost_edits(out: Path, report: Report) -> None:
    """Of the region that --force replaces. One that cannot be read any more has none to name."""
    with suppress(InputError):
        edits = Edits(out)
        if lost := [*(".".join(key) for key in edits.settings()), *edits.tables]:
            report.warnings.append(f"--force has replaced your edits of {', '.join(lost)}")


def _write_calls(history: Logbook, fit: Fit, draft: Path, report: Report) -> None:
    responses, calls, cut = history.responses, history.calls, history.cut
    numbers = np.arange(len(calls.lead))
    fit.call_file.write(draft / "calls.csv", numbers)
    if cut < len(numbers):
        fit.call_file.write(draft / HELD_OUT, numbers[cut:])
        write_staffing(draft, fit.held_out_staffing())
    stamps = np.fmin(responses.times["dispatched"], responses.times["en_route"])
    if responses.labels["unit"].any() and (responses.times["cleared"] >= stamps).any():
        log = EventLog(responses, calls, fit.call_file.ids, history.priority[calls.lead])
        log.write(draft / "events.jsonl", draft / "held-out/events.jsonl", cut, report)
    else:
        report.say("Events: none, as that takes the columns unit, dispatched and cleared")


def _responses(
    asked: CallsRequest, request: Request, base: Base, zone: ZoneInfo, draft: Path, report: Report
) -> Responses:
    export = Export(asked, request, zone, report)
    at = export.columns["at"]
    check_same_area(at, "calls", base.sites.at, "stations", request)
    check_same_area(base.hospitals.at, "hospitals", at[:: len(at) // 10_000 + 1], "calls", request)
    times = instants_of(export, zone, asked.dates, report)
    return usable_responses(export, times, base.sites.at, asked.files, draft, report)


def _cut(calls: Calls, hold_out: float, zone: ZoneInfo, report: Report) -> int:
    """The number of the first call that is held out: one just after a midnight, if one is near."""
    received, count = calls.received, len(calls.received)
    if count < _FEWEST_CALLS:
        raise InputError("only one call can be used, and a rate needs at least two")
    cut = max(round(count * (1 - hold_out)), _FEWEST_CALLS)
    if cut < count:
        day = datetime.fromtimestamp(received[cut] + 43200, zone)
        midnight = day.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
        tidy = int(np.searchsorted(received, midnight))
        cut = tidy if abs(tidy - cut) < min(cut, count - cut) / 2 else cut

    def span(first: int, last: int) -> str:
        start, end = (datetime.fromtimestamp(received[each], zone) for each in (first, last))
        return f"{start:%Y-%m-%d} to {end:%Y-%m-%d}"

    later = f"; {count - cut:,} held out, {span(cut, -1)}" if cut < count else ""
    summary = f"Calls: {cut:,} fitted, {span(0, cut - 1)}{later}"
    report.say(summary, calls=count, fitted_calls=cut, held_out_calls=count - cut)
    return cut
