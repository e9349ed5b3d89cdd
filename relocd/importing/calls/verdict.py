"""The end of an import: the record of the held-out calls, and the simulation's verdict."""

from pathlib import Path
from typing import Any

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import write_data_file
from relocd.errors import InputError
from relocd.importing.calls.call_file import rfc3339
from relocd.importing.calls.history import Logbook
from relocd.importing.report import Report
from relocd.region.region import Region
from relocd.simulation.results.standing import Standing, store_standing
from relocd.validation import staffing
from relocd.validation.validate import validate


def late_shares(history: Logbook, region: Region, numbers: Ints) -> dict[str, float]:
    """As recorded, for "all" of these calls and for each priority."""
    seconds, rank = history.calls.response_s[numbers], history.priority[history.calls.lead[numbers]]
    seconds, rank = seconds[~np.isnan(seconds)], rank[~np.isnan(seconds)]
    ranks = range(rank.max(initial=0) + 1)
    late = seconds > np.array([region.config.response(r or None).target_s for r in ranks])[rank]
    parts = {"all": late} | {str(each): late[rank == each] for each in ranks[1:]}
    return {key: round(float(own.mean()), 4) for key, own in parts.items() if len(own)}


def describe_target(history: Logbook, region: Region, load: dict[str, Any], report: Report) -> None:
    r1_s, delay_s = region.standards.r1_s, load.get("dispatch_delay_s")
    if delay_s is None:
        report.say(
            f"Delay: unknown, as the log does not show when units set off; r1 = {r1_s:g} s is for "
            "the drive alone"
        )
        return
    report.say(
        f"Delay: {delay_s:g} s from the call until the unit is under way, so r1 = {r1_s:g} s "
        f"stands for a response within {delay_s + r1_s:g} s"
    )
    calls, ranked = history.calls, bool(region.config.priorities)
    held_out = np.arange(history.cut, len(calls.lead))
    held_out = held_out[history.priority[calls.lead[held_out]] == 1] if ranked else held_out
    if shares := late_shares(history, region, held_out):
        mean_s = float(np.nanmean(calls.response_s[held_out])) - delay_s
        report.say(
            f"  Of the held-out calls{' of priority 1' * ranked}, {shares['all']:.1%} were in fact "
            "reached later than that",
            recorded={"late": shares["all"], "mean_s": round(mean_s, 1)},
        )


def write_staffing(draft: Path, stints: list[staffing.Stint]) -> None:
    if stints:
        unit, home, start, end = zip(*stints, strict=True)
        times = {"start": rfc3339(np.array(start)), "end": rfc3339(np.array(end))}
        write_data_file(draft / staffing.FILE, {"unit": unit, "home": home} | times)


def add_verdict(held_out_s: Floats, region: Region, report: Report) -> None:
    why = "the export has no times on scene" if len(held_out_s) else "no calls were held out"
    standing = Standing("never_validated", f"This region was never validated, as {why}.")
    if not np.isnan(held_out_s).all():
        try:
            standing = validate(region).standing
        except InputError as error:
            cause = error.problems[0].replace(f"{region.folder}/", "")
            standing = Standing("never_validated", f"This region could not be validated: {cause}")
    store_standing(region, standing)
    report.say(f"Verdict: {standing.text}", verdict=standing.verdict, verdict_text=standing.text)
