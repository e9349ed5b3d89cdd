"""A validation as tables in the terminal."""

from rich.console import Console
from rich.table import Table

from relocd.simulation.report.terminal import plain_table
from relocd.simulation.report.words import clock, printable
from relocd.validation.comparison import Pair
from relocd.validation.findings import Measurements, calls_named
from relocd.validation.validate import Validation

_MOST_AREAS, _CURVE_ROWS = 12, 12
_STYLES = {"matches": "bold green", "differs": "bold red"}


def print_validation(validation: Validation, console: Console) -> None:
    """What `relocd validate` prints."""
    found, sites = validation.findings, validation.region.sites

    def say(text: str, style: str = "") -> None:
        console.print(printable(text), style=style, markup=False, highlight=False)

    days = f"{found.first_day} to {found.last_day}"
    say(f"{validation.region.name}: from the call to the scene, {days}", "bold")
    say("Each pair of figures is recorded / simulated.", "dim")
    if found.stamp_s:
        say("The record has whole minutes, so simulated times are cut in the same way.", "dim")
    console.print(_table("", {calls_named(key): pair for key, pair in found.by_priority.items()}))
    console.print(_curve_table(found))
    console.print(_table("hours", found.by_hour))
    busiest = sorted(found.by_area.items(), key=lambda item: -item[1].recorded.calls)
    areas = {sites.label(sites.index[site]): pair for site, pair in busiest[:_MOST_AREAS]}
    console.print(_table("nearest site", areas))
    if len(busiest) > _MOST_AREAS:
        say(f"These are the busiest of {len(busiest)} areas; --json has all.", "dim")
    busy, nearest = found.busy_hours, found.nearest_went
    say(
        f"Busy hours: {f'{busy.recorded:,.1f} / {busy.simulated:,.1f}' if busy else 'not recorded'}"
    )
    went = f"{nearest.recorded:.0%} / {nearest.simulated:.0%}" if nearest else "not recorded"
    say(f"The nearest station's unit went: {went}")
    for cause in validation.causes:
        if cause not in validation.standing.text:
            say(f"Note: {cause}")
    console.print()
    say(validation.standing.text, _STYLES.get(validation.standing.verdict, "bold yellow"))


def _table(first: str, pairs: dict[str, Pair]) -> Table:
    table = plain_table(first, "calls", "late", "median", "90% within")
    for name, pair in pairs.items():
        real, simulated = pair.recorded, pair.simulated
        table.add_row(
            printable(name).replace("[", "\\["),
            f"{real.calls:,}",
            f"{real.late:.1%} / {simulated.late:5.1%}",
            f"{clock(real.median_s)} / {clock(simulated.median_s):>5}",
            f"{clock(real.p90_s)} / {clock(simulated.p90_s):>5}",
        )
    return table


def _curve_table(found: Measurements) -> Table:
    curves = {key: found.curves[key] for key in found.main or ["all"]}
    table = plain_table("reached within", *map(calls_named, curves))
    last = max(curve.minutes[-1] for curve in curves.values())
    step = -(-last // _CURVE_ROWS)
    for minute in range(step, last + step, step):
        cells = (
            f"{curve.recorded[minute]:.0%} / {curve.simulated[minute]:4.0%}"
            if minute < len(curve.minutes)
            else ""
            for curve in curves.values()
        )
        table.add_row(f"{minute} min", *cells)
    return table
