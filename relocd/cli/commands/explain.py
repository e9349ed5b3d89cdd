"""`relocd explain`"""

import asyncio
from typing import Annotated

import typer

from relocd.cli.daemon_options import DataDir, Redis, Region, until_stopped
from relocd.cli.options import AsJson, ConfigFile


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Operate")(explain)


def explain(
    order: Annotated[str, typer.Argument(help="An order's id, or its part before the dash.")],
    region: Region = None,
    redis: Redis = None,
    data_dir: DataDir = None,
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """Tell why an order was given: what was known, what it bought, and the alternatives."""
    import msgspec

    from relocd.region.load import load_region
    from relocd.replay.account import account
    from relocd.replay.explain import explain as rebuild
    from relocd.replay.output import show
    from relocd.service.clients import connect_redis
    from relocd.service.settings import read_settings
    from relocd.service.storage.journal import Journal

    settings = read_settings(config, {"region": region, "redis": redis, "data_dir": data_dir})
    place = load_region(settings.region)

    async def tell() -> None:
        async with connect_redis(settings) as client:
            story = await rebuild(order, Journal(client, place.name), place)
        if as_json:
            print(msgspec.json.encode(story).decode())
        else:
            show(account(story, place))

    if not asyncio.run(until_stopped(tell())):
        raise typer.Exit(130)
