"""A study as a table in the terminal."""

from rich import box
from rich.console import Console
from rich.markup import escape
from rich.table import Table

from relocd.simulation.report import words
from relocd.simulation.results.crew_figures import assumptions, report_rows
from relocd.simulation.results.run_stats import SECONDS
from relocd.simulation.study import Study


def print_study(study: Study, console: Console) -> None:
    """What `relocd simulate` prints."""

    def say(text: str, style: str = "") -> None:
        console.print(words.printable(text), style=style, markup=False, highlight=False)

    say(study.standing.text, "green" if study.standing.verdict == "matches" else "yellow")
    say(f"{study.region.name}: {words.extent(study)}", "bold")
    console.print(_main_table(study))
    console.print(_scene_table(study))
    if study.region.config.priorities:
        console.print(_priority_table(study))
    console.print(_crew_table(study))
    for policy in list(study.figures)[1:]:
        say(words.verdict(study, policy))
    for warning in filter(None, (words.overload(study), words.roster_note(study))):
        say(warning, "yellow")
    say(assumptions(study.scenario, study.region), "dim")
    say(words.meaning_of_late(study), "dim")
    say("Moves, and minutes of driving to posts, are for 12 hours of one unit.", "dim")


def plain_table(first: str, *headings: str) -> Table:
    """An empty table in the reports' style, with its first column."""
    table = Table(first, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, justify="right", no_wrap=True)
    return table


def _main_table(study: Study) -> Table:
    table = plain_table(
        "policy",
        "late",
        "change,\npoints",
        "mean\ntime",
        "change,\ns",
        "90%\nwithin",
        "moves",
        "driving",
    )
    for policy, figures in study.figures.items():
        is_base = policy == study.baseline
        table.add_row(
            _cell(policy),
            f"{figures.late:.1%}",
            "" if is_base else words.with_margin(study.difference(policy), 100),
            words.clock(figures.mean_s),
            "" if is_base else words.with_margin(study.difference(policy, SECONDS), digits=0),
            words.clock(figures.p90_s),
            f"{figures.moves_per_shift:.1f}",
            f"{figures.drive_min_per_shift:.0f} min",
        )
    return table


def _scene_table(study: Study) -> Table:
    table = plain_table("call to scene", "median", "mean", "90% within", "units busy")
    for policy, figures in study.figures.items():
        whole = figures.to_scene["all"]
        times = map(words.clock, (whole.median_s, whole.mean_s, whole.p90_s))
        table.add_row(_cell(policy), *times, f"{figures.utilisation:.0%}")
    return table


def _crew_table(study: Study) -> Table:
    table = plain_table("crews", *map(_cell, study.figures))
    for column in table.columns:
        column.no_wrap = False
    for label, cells in report_rows([(f.orders, f.welfare) for f in study.figures.values()]):
        table.add_row(label, *cells)
    return table


def _cell(text: str) -> str:
    return escape(words.printable(text))


def _priority_table(study: Study) -> Table:
    numbers = study.figures[study.baseline].priorities
    table = plain_table("late", *(f"priority {number}" for number in numbers), "weighted")
    for policy, figures in study.figures.items():
        shares = [*(each.late for each in figures.priorities.values()), study.weighted_late(policy)]
        table.add_row(_cell(policy), *(f"{share:.1%}" for share in shares))
    return table
