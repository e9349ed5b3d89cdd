"""`relocd report`"""

import asyncio
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from relocd.cli.daemon_options import DataDir, Redis, Region, until_stopped
from relocd.cli.moments import Moment, read_moment
from relocd.cli.options import AsJson, ConfigFile
from relocd.errors import InputError

if TYPE_CHECKING:
    from relocd.report.chronicle import Chronicle
    from relocd.service.settings import Settings


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(report)


def report(
    log: Annotated[
        Path | None, typer.Argument(help="An exported log. Left out: the daemon's journal.")
    ] = None,
    region: Region = None,
    out: Annotated[Path, Option("--out", "--html", metavar="FILE")] = Path("report.html"),
    since: Moment = None,
    until: Moment = None,
    against: Annotated[
        str | None,
        Option(metavar="NAME", help="The policy that stands for today. Left out: as validated."),
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="The policy to estimate. Left out: the trial's.")
    ] = None,
    estimate: Annotated[bool, Option(help="After a shadow trial, simulate its calls.")] = True,
    redis: Redis = None,
    data_dir: DataDir = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """Write one HTML page on a period: late calls, cover, orders, crews and handovers."""
    import msgspec

    from relocd.cli.progress import progress_bar
    from relocd.region.load import load_region
    from relocd.replay.output import replacing, say, show
    from relocd.report.chronicle import Chronicle
    from relocd.report.findings import findings_of
    from relocd.report.page import render_report
    from relocd.report.summary import summary
    from relocd.report.trial import estimate_trial
    from relocd.service.settings import read_settings
    from relocd.simulation.results.standing import standing_of

    flags = {"region": region, "redis": redis, "data_dir": data_dir, "policy": policy}
    settings = read_settings(config, dict(flags))
    place = load_region(settings.region)
    zone = place.config.timezone
    start, end = read_moment(since, "--since", zone), read_moment(until, "--until", zone)
    if start is not None and end is not None and end <= start:
        raise InputError("--until must be later than --since")
    if log and log.resolve() == out.resolve():
        raise InputError(f"--out {out} is the log itself")

    record = Chronicle(place, start, end)
    if log:
        _read_log(log, record)
    elif not asyncio.run(until_stopped(_read_journal(settings, record))):
        raise typer.Exit(130)
    found = findings_of(record)
    if estimate and record.shadow_orders:
        tried = record.shadow_grounds or settings
        against = against or standing_of(place).policy or "home"
        with progress_bar() as on_progress:
            workers = min(settings.workers, os.cpu_count() or 1)
            trial = estimate_trial(
                record, against, policy or tried.policy, tried.rules, workers, on_progress
            )
        found = msgspec.structs.replace(found, trial=trial)
    with replacing(out) as file:
        file.write(render_report(found, record.stretches, place).encode())
    if as_json:
        print(msgspec.json.encode(found).decode())
    else:
        show(summary(found, place))
    say(f"wrote {out}")


def _read_log(path: Path, record: "Chronicle") -> None:
    from relocd.replay.output import say
    from relocd.replay.sentences import counted
    from relocd.report.steps import LogSteps

    steps = LogSteps(path, record.region)
    for step in steps:
        record.take(step)
    if others := sorted(steps.regions - {record.region.name}):
        say(f"{path} is a log of {others[0]}, and is judged by the region {record.region.name}")
    if skipped := steps.skipped:
        say(f"{path}: left out {counted(len(skipped), 'line')}, first {skipped[0]}")


async def _read_journal(settings: "Settings", record: "Chronicle") -> None:
    from relocd.report.steps import journal_steps
    from relocd.service.clients import connect_redis
    from relocd.service.storage.journal import Journal

    async with connect_redis(settings) as client:
        async for step in journal_steps(Journal(client, record.region.name), *record.to_read):
            record.take(step)
