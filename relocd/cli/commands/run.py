"""`relocd run`"""

import asyncio
import signal
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.options import ConfigFile


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Operate")(run)


def run(
    region: Annotated[Path | None, Option(metavar="DIR", help="A region's folder.")] = None,
    mqtt: Annotated[str | None, Option(metavar="URL", help="Left out: embedded.")] = None,
    redis: Annotated[str | None, Option(metavar="URL", help="Left out: embedded.")] = None,
    policy: Annotated[str | None, Option(metavar="NAME", help="How posts are chosen.")] = None,
    mode: Annotated[str | None, Option(metavar="live|approval|shadow")] = None,
    clock: Annotated[str | None, Option(metavar="wall|events")] = None,
    http: Annotated[str | None, Option(metavar="HOST:PORT|off")] = None,
    workers: Annotated[int | None, Option(help="Processes that fill the plan table.")] = None,
    data_dir: Annotated[Path | None, Option(metavar="DIR", help="For embedded servers.")] = None,
    config: ConfigFile = None,
) -> None:
    """Run the daemon: follow a region's events and publish relocation orders."""
    flags = dict(locals())
    from relocd.service.daemon import Daemon
    from relocd.service.logs import configure_logs
    from relocd.service.settings import read_settings

    settings = read_settings(config, flags)
    configure_logs(settings.log_level)

    async def until_stopped() -> None:
        running = asyncio.create_task(Daemon(settings).run())
        for stop in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(stop, running.cancel)
        with suppress(asyncio.CancelledError):
            await running

    asyncio.run(until_stopped())
