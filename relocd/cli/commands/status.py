"""`relocd status`"""

import asyncio
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.options import AsJson, ConfigFile


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Operate")(status)


def status(
    region: Annotated[Path | None, Option(metavar="DIR", help="The daemon's region.")] = None,
    redis: Annotated[str | None, Option(metavar="URL", help="Its Redis, unless embedded.")] = None,
    data_dir: Annotated[Path | None, Option(metavar="DIR", help="Its own --data-dir.")] = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """Show who leads, the alarms, the fleet and the open orders."""
    import msgspec

    from relocd.region.load import load_region
    from relocd.service.settings import read_settings
    from relocd.service.status import read_overview
    from relocd.service.status_text import show

    settings = read_settings(config, {"region": region, "redis": redis, "data_dir": data_dir})
    loaded = load_region(settings.region)
    overview = asyncio.run(read_overview(settings, loaded))
    if as_json:
        print(msgspec.json.encode(overview).decode())
    else:
        show(overview, loaded)
