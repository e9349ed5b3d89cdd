"""`relocd plan`"""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from relocd.cli.options import AsJson
from relocd.cli.plan_searches import SEARCHES, PlanCommand
from relocd.cli.stages import stage_progress
from relocd.errors import InputError

_KEEP = "Keep what exists"
_FLEET, _COVER, _TYPES, _SOLVE = "Fleet and standards", "Some models", "Two types", "Solving"
# These describe the service, so they also shape the comparison with today's homes.
_ALWAYS_USED = {"units", "busy", "load", "r1_s", "r2_s", "skip_unreachable"}

Whole = int | None
Number = float | None
Text = str | None


def register(app: typer.Typer) -> None:
    app.command(cls=PlanCommand, rich_help_panel="Set up a region")(plan)


def _flag(panel: str, metavar: str, text: str, default: str | bool = False) -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=default, rich_help_panel=panel)


def _switch(name: str, text: str) -> Any:
    return typer.Option(name, help=text, rich_help_panel=_KEEP)


def plan(
    context: typer.Context,
    model: Annotated[
        Text, typer.Argument(help="A model, `posts` or `shifts`. Left out: a list.")
    ] = None,
    region: Annotated[
        Path | None, typer.Option(envvar="RELOCD_REGION", metavar="DIR", help="A region's folder.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the plan as a region to simulate, with a page."),
    ] = None,
    sweep: Annotated[
        Text, typer.Option(metavar="10-20", help="Solve for each size of the fleet.")
    ] = None,
    as_json: AsJson = False,
    units: Annotated[Whole, _flag(_FLEET, "N", "Ambulances to place.", "the roster's")] = None,
    busy: Annotated[Number, _flag(_FLEET, "Q", "A unit's busy share.", "load / units")] = None,
    load: Annotated[Number, _flag(_FLEET, "N", "Mean calls under way.", "the workload's")] = None,
    r1_s: Annotated[Number, _flag(_FLEET, "S", "The standard.", "the region's")] = None,
    r2_s: Annotated[Number, _flag(_FLEET, "S", "The outer standard.", "the region's")] = None,
    alpha: Annotated[Number, _flag(_FLEET, "A", "Share to cover in r1.", "the region's")] = None,
    skip_unreachable: Annotated[
        bool,
        typer.Option(
            "--skip-unreachable",
            help="Do not insist on points that no plan could serve.",
            rich_help_panel=_FLEET,
        ),
    ] = False,
    keep_sites: Annotated[bool, _switch("--keep-sites", "Every site in use keeps a unit.")] = False,
    keep_units: Annotated[bool, _switch("--keep-units", "Every unit keeps its home.")] = False,
    add: Annotated[Whole, _flag(_KEEP, "N", "Most sites to add. Alone, it closes none.")] = None,
    close: Annotated[Whole, _flag(_KEEP, "N", "Most sites to close.")] = None,
    move: Annotated[Whole, _flag(_KEEP, "N", "Most units to give another home.")] = None,
    reliability: Annotated[Number, _flag(_COVER, "A", "Chance of a free unit.", "0.8")] = None,
    theta: Annotated[Number, _flag(_COVER, "W", "bacop2: weight of first cover.", "0.5")] = None,
    levels: Annotated[
        Text, _flag(_COVER, "S:N:W,…", "multi-level: seconds, units, worth.", "r1:1:1,r2:2:0.5")
    ] = None,
    max_workload: Annotated[
        Number, _flag(_COVER, "W", "dsm-soft: a point's weight for each unit.", "the mean weight")
    ] = None,
    penalties: Annotated[
        Text, _flag(_COVER, "M1,M2,M3", "dsm-soft: for missing r2, alpha and the workload.")
    ] = None,
    spread: Annotated[Number, _flag(_COVER, "F", "Of random times or radii.", "0.25")] = None,
    threshold: Annotated[Number, _flag(_COVER, "A", "Cooperative: signal needed.", "1")] = None,
    periods: Annotated[Whole, _flag(_COVER, "N", "Most parts of the week.", "4")] = None,
    max_moves: Annotated[Whole, _flag(_COVER, "N", "mecrp: moves between two rows.", "1")] = None,
    advanced: Annotated[
        Whole, _flag(_TYPES, "N", "Advanced units among them.", "as in the roster, or a third")
    ] = None,
    advanced_s: Annotated[Number, _flag(_TYPES, "S", "The advanced units' standard.")] = None,
    basic_s: Annotated[Number, _flag(_TYPES, "S", "The basic units' standard.")] = None,
    stations: Annotated[Whole, _flag(_TYPES, "N", "fleet: most sites in use.", "today's")] = None,
    district_advanced: Annotated[
        Whole, _flag(_TYPES, "N", "valencia: least advanced units in a district.", "1")
    ] = None,
    district_basic: Annotated[
        Whole, _flag(_TYPES, "N", "valencia: most basic units in a district.", "all")
    ] = None,
    overlap: Annotated[
        Number, _flag(_TYPES, "F", "valencia: shared demand that groups sites.", "0.8")
    ] = None,
    aircraft: Annotated[Whole, _flag(_TYPES, "N", "Helicopters.", "the roster's, or 1")] = None,
    flight_kmh: Annotated[
        Number, _flag(_TYPES, "V", "Their speed.", "their type's, or 220")
    ] = None,
    min_flight_km: Annotated[
        Number, _flag(_TYPES, "KM", "Their shortest flight.", "their type's")
    ] = None,
    max_response_s: Annotated[
        Number, _flag(_TYPES, "S", "With aircraft: every response is under this.")
    ] = None,
    method: Annotated[
        Text, _flag(_SOLVE, "NAME", "exact, tabu or genetic; hypercube: exact, larson or jarvis.")
    ] = None,
    time_limit_s: Annotated[float, _flag(_SOLVE, "S", "Then the best plan so far.", True)] = 60,
    seed: Annotated[int, _flag(_SOLVE, "N", "For tabu, genetic and the calls.", True)] = 0,
    weeks: Annotated[
        Whole, _flag(_SOLVE, "N", "Simulated, to check the result; 0 for none.", "3,000 calls")
    ] = None,
) -> None:
    """Choose posts, shifts, fleet size and home stations.

    `relocd plan posts` and `relocd plan shifts` have their own `--help`. The options below are
    those of the location models.
    """
    from relocd.planning.limits import LIMITS
    from relocd.planning.models import model_named
    from relocd.planning.options import Options, checked, flag
    from relocd.planning.report import tasks
    from relocd.planning.trials.simulator import week_simulator
    from relocd.policies.rules import Rules
    from relocd.region.load import load_region

    # Each option of the models is a parameter above.
    given = {name: context.params[name] for name in Options.__annotations__}
    given["levels"] = levels and [level.split(":") for level in levels.split(",")]
    given["penalties"] = penalties and penalties.split(",")
    options = checked({k: v for k, v in given.items() if v is not None and v is not False})
    how = {"method": method or "exact", "time_limit_s": time_limit_s, "seed": seed}
    if model in SEARCHES:
        raise InputError(f"put `{model}` before its options: relocd plan {model} --region DIR")
    if seed < 0 or not 0 <= (weeks or 0) <= 1000:
        raise InputError("--seed must be from 0 up, and --weeks from 0 to 1000")
    chosen = None if model in (None, "hypercube") else model_named(model or "")
    if model is None:
        output = tasks.list_models()
    elif region is None:
        raise InputError("give the region's folder with --region DIR")
    elif chosen is None and (out or sweep or units):
        raise InputError("hypercube takes the region's own homes: no --out, --sweep or --units")
    else:
        with stage_progress(in_logs=False) as tell, week_simulator(Rules(), seed, 1, tell) as sim:
            task = tasks.ModelTasks(load_region(region), options, sim, weeks)
            if chosen is None:
                output = task.evaluate_homes(method)
            elif sweep is not None:
                output = task.solve_each(model, out, sweep, **how)
            else:
                output = task.solve_one(model, out, **how)
    used = {*chosen.options, *LIMITS} if chosen else set()
    for name in sorted(set(options) - _ALWAYS_USED - used):
        print(f"relocd: {model or 'the list'} has no use for {flag(name)}", file=sys.stderr)
    print(json.dumps(output.json, allow_nan=False) if as_json else output.text)
