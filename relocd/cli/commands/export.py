"""`relocd export`"""

import asyncio
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.daemon_options import DataDir, Redis, Region, until_stopped
from relocd.cli.moments import Moment, read_moment
from relocd.cli.options import ConfigFile
from relocd.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(export)


def export(
    region: Region = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Left out: standard output.")] = None,
    since: Moment = None,
    until: Moment = None,
    redis: Redis = None,
    data_dir: DataDir = None,
    config: ConfigFile = None,
) -> None:
    """Write the journal of a running or stopped daemon as JSON Lines, for `relocd replay`."""
    from relocd.region.load import load_region
    from relocd.replay.export import export as journal_lines
    from relocd.replay.log import header
    from relocd.replay.output import replacing, say
    from relocd.replay.sentences import counted
    from relocd.service.clients import connect_redis
    from relocd.service.mqtt.topics import Topics
    from relocd.service.settings import read_settings
    from relocd.service.storage.journal import Journal

    settings = read_settings(config, {"region": region, "redis": redis, "data_dir": data_dir})
    place = load_region(settings.region)
    topics, zone = Topics(place.name), place.config.timezone
    start, end = read_moment(since, "--since", zone), read_moment(until, "--until", zone)

    async def write() -> None:
        count, in_shadow = 0, settings.mode == "shadow"
        async with connect_redis(settings) as client:
            journal = Journal(client, place.name)
            with replacing(out) as log:
                async for line in journal_lines(journal, topics, start, end, in_shadow):
                    log.write(line.encoded() if count else header(place.name) + line.encoded())
                    count += 1
                if not count:
                    within = " in that time" if since or until else ""
                    raise InputError(f"the journal of {place.name} has nothing{within}")
        say(f"exported {counted(count, 'message')}")

    if not asyncio.run(until_stopped(write())):
        raise typer.Exit(130)
