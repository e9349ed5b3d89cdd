"""`relocd bridge`"""

import asyncio
import signal
import sys
from typing import Annotated

import typer
from typer import Option

from relocd.cli.daemon_options import DataDir, Region, until_stopped
from relocd.cli.options import ConfigFile
from relocd.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Connect a CAD")(bridge)


def bridge(
    config: ConfigFile = None,
    region: Region = None,
    mqtt: Annotated[
        str | None, Option(metavar="URL", help="Left out: the daemon's embedded broker.")
    ] = None,
    data_dir: DataDir = None,
) -> None:
    """Read the config's SQL and folder feeds into the broker, and send orders to its webhooks.

    `relocd run` starts one itself. To run it elsewhere, such as near the CAD, give the daemon
    `bridge = false`.
    """
    flags = dict(locals())
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    from relocd.bridge.bridge import Bridge
    from relocd.region.load import load_region
    from relocd.service.logs import configure_logs, log
    from relocd.service.settings import read_settings

    settings = read_settings(config, flags)
    configure_logs(settings.log_level)
    work = Bridge(settings, load_region(settings.region))
    if not work.has_work:
        raise InputError("the config has no feed with `sql` or `folder`, and no [[webhooks]]")
    asyncio.run(until_stopped(work.run()))
    log.info("bridge stopped")
