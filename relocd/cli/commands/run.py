"""`relocd run`"""

import asyncio
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.options import ConfigFile, PolicyName


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Operate")(run)


def run(
    region: Annotated[Path | None, Option(metavar="DIR", help="A region's folder.")] = None,
    mqtt: Annotated[str | None, Option(metavar="URL", help="Broker. Left out: embedded.")] = None,
    redis: Annotated[str | None, Option(metavar="URL", help="Redis. Left out: embedded.")] = None,
    policy: PolicyName = None,
    mode: Annotated[
        str | None,
        Option("--mode", metavar="MODE", help="live (the default), approval or shadow."),
    ] = None,
    clock: Annotated[
        str | None,
        Option("--clock", metavar="CLOCK", help="wall (the default), or events to replay a log."),
    ] = None,
    http: Annotated[
        str | None,
        Option(metavar="HOST:PORT", help="Console, health and metrics: 127.0.0.1:8470, or off."),
    ] = None,
    workers: Annotated[int | None, Option(help="Processes that fill the plan table.")] = None,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="A Dask scheduler whose workers help them.")
    ] = None,
    data_dir: Annotated[Path | None, Option(metavar="DIR", help="For embedded servers.")] = None,
    log_level: Annotated[
        str | None, Option(metavar="LEVEL", help="debug, info (the default), warning or error.")
    ] = None,
    config: ConfigFile = None,
) -> None:
    """Run the daemon: follow a region's events and publish relocation orders.

    Each flag is also a key of the config file and a RELOCD_* variable. SIGHUP reloads the region
    and the rules.
    """
    flags = dict(locals())
    # For the seconds of starting up, before the event loop takes the signals over.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, lambda *_: None)
    from aiohttp.web import Application

    from relocd import console
    from relocd.bridge import http as inlet
    from relocd.bridge.keeper import Keeper
    from relocd.service.daemon import Daemon
    from relocd.service.logs import configure_logs
    from relocd.service.settings import read_settings
    from relocd.service.signals import until_stopped
    from relocd.service.tasks import in_background

    def attach(app: Application, daemon: Daemon) -> None:
        console.attach(app, daemon)
        inlet.attach(app, daemon)

    async def serve(daemon: Daemon) -> None:
        async with in_background(Keeper(daemon, config).run()):
            await until_stopped(daemon, lambda: read_settings(config, flags))

    settings = read_settings(config, flags)
    configure_logs(settings.log_level)
    asyncio.run(serve(Daemon(settings, attach)))
