"""The demo's closing words: the same calls without relocation."""

from dataclasses import replace
from statistics import fmean

from rich.console import Console

from relocd.demo.setting import RULES, without_gps
from relocd.demo.story import Story
from relocd.policies.baselines import Home
from relocd.simulation.crew import with_homes
from relocd.simulation.missions import Reached
from relocd.simulation.report import words
from relocd.simulation.report.terminal import plain_table
from relocd.simulation.results.crew_figures import order_figures
from relocd.simulation.run import run_policy
from relocd.simulation.scenario import DAY_S
from relocd.simulation.service import SimulatedService
from relocd.simulation.study import Study


def print_summary(
    console: Console, policy: str, service: SimulatedService, story: Story, longer: Study | None
) -> None:
    region, calls = service.region, story.reached
    played_s = min(service.now, service.end) - service.start
    console.print()
    title = f"{words.printable(region.name)}: {played_s / 3600:.1f} simulated hours"
    console.print(f"{title}, {len(calls)} call{'s' * (len(calls) != 1)} reached", style="bold")
    if calls:
        scenario = replace(without_gps(service.scenario, region), days=(played_s + 1) / DAY_S)
        at_home = run_policy(Home(with_homes(region), RULES), scenario, keep_calls=True).calls or []
        same = {each.call.id for each in calls}
        table = plain_table("the same calls", "late", "mean time", "moves")
        table.add_row(
            "home: back to the station", *_cells([e for e in at_home if e.call.id in same]), "0"
        )
        table.add_row(f"{policy}: as you saw it", *_cells(calls), str(story.moves))
        console.print(table)
    if (orders := order_figures(list(service.crews.values()))).refused or orders.ignored:
        console.print(
            f"Of {orders.given} orders, crews refused {orders.refused} and ignored "
            f"{orders.ignored} without a word; relocd noticed {story.noticed} not being followed."
        )
    if planned := story.sources.total():
        console.print(f"{story.sources['table']} of {planned} dispatches found their plan waiting.")
    if longer:
        console.print(
            f"A few hours prove little. Over {words.extent(longer)}, run meanwhile, "
            f"{words.verdict(longer, policy)}"
        )
    else:
        console.print("A few hours prove little: `relocd simulate` compares policies over months.")


def _cells(calls: list[Reached]) -> tuple[str, str]:
    late = sum(each.late for each in calls)
    return f"{late} ({late / len(calls):.0%})", words.clock(fmean(e.response_s for e in calls))
