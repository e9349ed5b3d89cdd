"""`relocd record`"""

import asyncio
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, BinaryIO

import typer
from typer import Option

from relocd.cli.daemon_options import DataDir, Region, until_stopped
from relocd.cli.options import ConfigFile


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(record)


def record(
    region: Region = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Added to. Left out: standard output.")
    ] = None,
    seconds: Annotated[
        float | None, Option(min=0, help="Stop after so long. Left out: at Ctrl-C.")
    ] = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="Left out: the daemon's embedded broker.")
    ] = None,
    data_dir: DataDir = None,
    config: ConfigFile = None,
) -> None:
    """Save a region's MQTT traffic, its feeds included, as JSON Lines."""
    from relocd.region.load import load_region
    from relocd.replay.log import header
    from relocd.replay.output import appending, say
    from relocd.replay.recorder import Recorder
    from relocd.replay.sentences import counted
    from relocd.service.settings import read_settings

    settings = read_settings(config, {"region": region, "mqtt": mqtt, "data_dir": data_dir})
    place = load_region(settings.region)
    recorder = Recorder(settings, place)
    with ExitStack() as stack:

        def open_log() -> BinaryIO:
            log = stack.enter_context(appending(out))
            log.write(header(place.name))
            return log

        asyncio.run(until_stopped(recorder.run(open_log, say), seconds))
    say(f"recorded {counted(recorder.count, 'message')}")
