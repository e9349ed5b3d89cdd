"""`relocd plan posts` and `relocd plan shifts`, which search by simulation."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option
from typer.core import TyperCommand

from relocd.cli.options import AsJson, ConfigFile, RegionFolder
from relocd.cli.stages import stage_progress

_HOW = "Simulation"

Out = Annotated[
    Path | None, Option(metavar="DIR", help="Write the plan as a region to simulate, with a page.")
]
Relocating = Annotated[
    str, Option(metavar="NAME", help="lookahead, ddsm or dmexclp.", rich_help_panel=_HOW)
]
Weeks = Annotated[
    int | None,
    Option(
        min=1,
        max=1000,
        metavar="N",
        help="Of the last check; the search grows with it. 1 is a quick look.",
        rich_help_panel=_HOW,
    ),
]
Seed = Annotated[int, Option(min=0, metavar="S", help="For the calls.", rich_help_panel=_HOW)]
Workers = Annotated[
    int | None,
    Option(min=1, max=256, metavar="N", help="Left out: one for each core.", rich_help_panel=_HOW),
]


def posts(
    region: RegionFolder,
    add: Annotated[int, Option(min=0, max=100, metavar="N", help="How many posts to add.")],
    candidates: Annotated[
        Path | None,
        Option(metavar="FILE", help="Places to choose among. Left out: anywhere on the roads."),
    ] = None,
    bare: Annotated[
        bool, Option("--no-facilities", help="The new posts have no facilities for crews.")
    ] = False,
    out: Out = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
    policy: Relocating = "lookahead",
    weeks: Weeks = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> None:
    """Propose new posts for the relocation policy, and say which of today's matter least."""
    from relocd.planning.posts.choice import PostsRequest
    from relocd.planning.posts.report import plan_posts

    request = PostsRequest(add, candidates, not bare, policy, weeks)
    _run(plan_posts, request, region, out, config, as_json, seed, workers)


def shifts(
    region: RegionFolder,
    in_time: Annotated[
        float | None, Option(metavar="SHARE", help="The share of calls to reach in time: 0.9.")
    ] = None,
    unit_hours: Annotated[
        float | None, Option(metavar="H", help="The most unit hours in a week.")
    ] = None,
    lengths: Annotated[str, Option(metavar="HOURS", help="Of a shift.")] = "8,10,12",
    starts: Annotated[str, Option(metavar="HOURS", help="When a shift may begin.")] = "6-23",
    keep_units: Annotated[
        bool, Option("--keep-units", help="Keep today's shifts, and only add to them.")
    ] = False,
    out: Out = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
    policy: Relocating = "lookahead",
    weeks: Weeks = None,
    seed: Seed = 0,
    workers: Workers = None,
) -> None:
    """Find the cheapest shifts that reach a share of calls in time, or the best for a budget."""
    from relocd.planning.shifts.report import plan_shifts
    from relocd.planning.shifts.request import ShiftsRequest

    request = ShiftsRequest.of(in_time, unit_hours, lengths, starts, keep_units, policy, weeks)
    _run(plan_shifts, request, region, out, config, as_json, seed, workers)


SEARCHES: dict[str, Callable[..., None]] = {"posts": posts, "shifts": shifts}


class PlanCommand(TyperCommand):
    """`plan` takes a model's name as an argument; two names are commands with their own options."""

    def make_context(
        self, info_name: Any, args: list[str], parent: Any = None, **extra: Any
    ) -> Any:
        if not args or args[0] not in SEARCHES:
            return super().make_context(info_name, args, parent, **extra)
        app = typer.Typer(add_completion=False, rich_markup_mode="markdown")
        app.command()(SEARCHES[args[0]])
        command = typer.main.get_command(app)
        return command.make_context(f"{info_name} {args[0]}", args[1:], parent, **extra)


def _run(
    search: Any,
    request: object,
    folder: Path,
    out: Path | None,
    config: Path | None,
    as_json: bool,
    seed: int,
    workers: int | None,
) -> None:
    from relocd.planning.report.region_copy import check_folder
    from relocd.planning.trials.simulator import week_simulator
    from relocd.region.load import load_region
    from relocd.service.settings import read_rules

    rules, region = read_rules(config, {}), load_region(folder)
    if out:
        check_folder(out, region)
    workers = workers or min(os.cpu_count() or 1, 16)
    with stage_progress() as tell, week_simulator(rules, seed, workers, tell) as simulator:
        output = search(region, request, simulator, out)
    print(json.dumps(output.json, allow_nan=False) if as_json else output.text)
