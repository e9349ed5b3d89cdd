"""`relocd simulate`"""

import json
import math
import os
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.crew_options import CrewKind, CrewSettings, FollowAdvice, PlanBreaks, with_crews
from relocd.cli.options import AsJson, ConfigFile, RegionFolder
from relocd.cli.progress import progress_bar
from relocd.errors import InputError

_WORLD, _OUTPUT = "What is simulated", "Output"


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(simulate)


def simulate(
    region: RegionFolder,
    policy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Repeat it; the first is the baseline. Left out: all."),
    ] = None,
    against: Annotated[
        list[Path] | None,
        Option(metavar="DIR|FILE", help="Another region, or a roster, on the same calls. Repeats."),
    ] = None,
    days: Annotated[
        float | None, Option(metavar="N", help="Left out: 30, or all of --calls.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="S")] = 1,
    replications: Annotated[int, Option(min=1, max=1000, metavar="N", help="Runs of each.")] = 1,
    moves_per_shift: Annotated[
        float | None, Option(metavar="N", help="The budget of `lookahead`.")
    ] = None,
    config: ConfigFile = None,
    workers: Annotated[
        int | None, Option(min=1, max=256, metavar="N", help="Left out: one for each core.")
    ] = None,
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
    calls: Annotated[
        Path | None, Option(metavar="FILE", help="A table of real calls.", rich_help_panel=_WORLD)
    ] = None,
    start: Annotated[
        datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day.", rich_help_panel=_WORLD),
    ] = None,
    load: Annotated[
        float, Option(metavar="X", help="A factor on the calls a day.", rich_help_panel=_WORLD)
    ] = 1,
    travel_noise: Annotated[
        float, Option(metavar="SHARE", help="0.2: trips vary by 20%.", rich_help_panel=_WORLD)
    ] = 0,
    decline_share: Annotated[
        float, Option(metavar="SHARE", help="Moves that crews reject.", rich_help_panel=_WORLD)
    ] = 0,
    break_min: Annotated[
        float, Option(metavar="N", help="A break in each shift.", rich_help_panel=_WORLD)
    ] = 0,
    events: Annotated[
        Path | None,
        Option(metavar="FILE", help="Hot spots, closures and pins.", rich_help_panel=_WORLD),
    ] = None,
    crews: CrewKind = None,
    crew: CrewSettings = None,
    advice: FollowAdvice = False,
    plan_breaks: PlanBreaks = False,
    html: Annotated[
        Path | None, Option(metavar="FILE", help="Write a report.", rich_help_panel=_OUTPUT)
    ] = None,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Write every call.", rich_help_panel=_OUTPUT)
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare policies, regions or rosters on the same simulated calls."""
    from rich.console import Console

    from relocd.policies.compliance import compliance_file_of
    from relocd.policies.registry import POLICIES
    from relocd.region.load import load_region
    from relocd.service.settings import read_rules
    from relocd.simulation import study as studies
    from relocd.simulation.inputs import read_calls, read_script
    from relocd.simulation.report.calls_csv import write_calls
    from relocd.simulation.report.page import render_page
    from relocd.simulation.report.terminal import print_study
    from relocd.simulation.results.standing import standing_of
    from relocd.simulation.scenario import DAY_S, Scenario, midnight
    from relocd.simulation.variants import read_variants

    rules, place = read_rules(config, {"moves_per_shift": moves_per_shift}), load_region(region)
    _check_outputs([html, csv], inputs=[calls, events, config, *(against or ())])
    variants = read_variants(against or (), place)
    recorded = read_calls(calls, place) if calls else None
    first_time = midnight(start.date(), place) if start else None
    if recorded:
        first_day = datetime.fromtimestamp(recorded[0].time, place.zone).date()
        first_time = midnight(first_day, place) if first_time is None else first_time
        if recorded[-1].time < first_time:
            raise InputError(f"{calls}: its last call is before --start")
        whole = math.floor((recorded[-1].time - first_time) / DAY_S) + 1
        days = whole if days is None else min(days, whole)
    scenario = Scenario(
        days=30 if days is None else days,
        seed=seed,
        start=first_time,
        load=load,
        travel_noise=travel_noise,
        decline_share=decline_share,
        break_s=break_min * 60,
        calls=recorded,
        script=read_script(events, place) if events else (),
    )
    if scenario.script and scenario.script[0].time.timestamp() >= scenario.span(place)[1]:
        raise InputError(f"{events}: all its events come after the simulated days; see --start")
    if events:
        for other in variants.values():
            read_script(events, other)
    scenario, rules = with_crews(scenario, rules, place, crews, crew, advice, plan_breaks)
    usable = [name for name in POLICIES if name != "table" or compliance_file_of(place, rules)]
    # What the service does today is the baseline to beat.
    today = standing_of(place).policy
    usable = sorted(usable, key=lambda name: name == today)[::-1]
    with progress_bar() as on_progress:
        study = studies.simulate(
            place,
            policy or usable[: 1 if variants else None],
            scenario,
            rules,
            replications=replications,
            workers=workers or os.cpu_count() or 1,
            dask=dask,
            keep_calls=csv is not None,
            on_progress=on_progress,
            variants=variants,
        )
    if as_json:
        print(json.dumps(study.as_json(), indent=2))
    else:
        print_study(study, Console())
    try:
        if csv:
            write_calls(study, csv)
        if html:
            html.write_text(render_page(study), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename or 'the output'}: {error.strerror}") from None


def _check_outputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    """Before the run, so that an hour's work is not lost to a slip in a path."""
    taken = [path.resolve() for path in inputs if path]
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path}: it is named twice, and would be overwritten")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: {'it is a' if path.is_dir() else 'there is no such'} folder")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise InputError(f"{path}: it may not be written")
        taken.append(path.resolve())
