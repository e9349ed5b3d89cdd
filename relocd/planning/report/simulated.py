"""Simulated results side by side, as every kind of plan reports them."""

from typing import Any

import msgspec

from relocd.planning.inputs import ModelInputs
from relocd.planning.periods import Period, periods_of
from relocd.planning.report.layout import ReportSection, TextRows, counted, share_text, shortened
from relocd.planning.trials.week import WeekTally
from relocd.region.region import Region

PARTS_OF_THE_WEEK = 4


def parts_of_the_week(region: Region) -> list[Period]:
    return periods_of(ModelInputs(region), PARTS_OF_THE_WEEK)


def simulated_section(
    columns: dict[str, WeekTally], periods: list[Period], notes: list[str], first: TextRows = ()
) -> ReportSection:
    tallies = list(columns.values())
    rows = [
        ["Simulated", *columns],
        *first,
        ["Calls in time", *(share_text(each.share_in_time()) for each in tallies)],
        *(
            [f"  {shortened(t.name)}", *(share_text(e.share_in_time(t.hours)) for e in tallies)]
            for t in _worth_showing(periods)
        ),
        ["Mean response", *(f"{each.mean_s:.0f} s" for each in tallies)],
        ["Moves a shift", *(f"{each.moves_per_shift:.1f}" for each in tallies)],
    ]
    calls, weeks = int(tallies[0].calls.sum()), tallies[0].weeks
    extent = f"{counted(calls, 'call')} in {counted(weeks, 'simulated week')}"
    same = ", the same for each column" * (len(columns) > 1)
    return ReportSection("The simulated result", rows, [f"{extent}{same}.", *notes])


def simulated_json(tally: WeekTally, periods: list[Period]) -> dict[str, Any]:
    figures = {
        "weeks": tally.weeks,
        "calls": int(tally.calls.sum()),
        "in_time": tally.share_in_time(),
        "periods": {each.name: tally.share_in_time(each.hours) for each in _worth_showing(periods)},
        "mean_s": tally.mean_s,
        "moves_per_shift": tally.moves_per_shift,
    }
    return dict(msgspec.to_builtins(figures))


def _worth_showing(periods: list[Period]) -> list[Period]:
    return [each for each in periods if each.rate] if len(periods) > 1 else []
