"""`relocd replay`"""

import asyncio
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from relocd.cli.daemon_options import Region, until_stopped
from relocd.cli.options import AsJson, ConfigFile, PolicyName
from relocd.errors import InputError

_MQTT = "Send to the daemon on this broker. Only the flag counts, not the config or a variable."


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(replay)


def replay(
    file: Annotated[Path, Argument(help="A recording, an export, or one event on each line.")],
    region: Region = None,
    expect: Annotated[
        Path | None, Option(metavar="FILE", help="Exit with 1 unless the orders are this log's.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write the orders, for a later --expect.")
    ] = None,
    speed: Annotated[
        float | None, Option(metavar="N", help="N times real speed. Left out: flat out.")
    ] = None,
    policy: PolicyName = None,
    mode: Annotated[str | None, Option(metavar="live|approval|shadow")] = None,
    workers: Annotated[int | None, Option(help="Processes that fill the plan table.")] = None,
    mqtt: Annotated[str | None, Option(metavar="URL", help=_MQTT)] = None,
    force: Annotated[
        bool, Option("--force", help="With --mqtt: even to a daemon on the wall clock.")
    ] = False,
    config: ConfigFile = None,
    as_json: AsJson = False,
) -> None:
    """Send a log through a broker to a throwaway daemon, and print or check its orders."""
    import msgspec

    from relocd.replay.output import replacing, say, show
    from relocd.replay.run import Replay
    from relocd.replay.sentences import order_line
    from relocd.service.logs import configure_logs
    from relocd.service.settings import read_settings

    flags: dict[str, object] = {"policy": policy, "mode": mode, "workers": workers}
    if speed is not None and not speed > 0:
        raise InputError("--speed must be above 0; leave it out to replay flat out")
    if mqtt and (given := [name for name, value in flags.items() if value is not None]):
        raise InputError(f"--{given[0]} cannot change a daemon that already runs, as with --mqtt")
    if out and out.resolve() in [each.resolve() for each in (file, expect) if each]:
        raise InputError(f"--out {out} would overwrite a file that this replay reads")
    run = Replay(file, read_settings(config, {"region": region, "mqtt": mqtt, **flags}), expect)
    configure_logs("error")
    lists_orders = not (as_json or expect or out)
    on_order = (lambda order: show([order_line(order, run.region.zone)])) if lists_orders else None
    with replacing(out) if out else nullcontext() as orders_file:
        playing = run.play(speed, to_broker=bool(mqtt), force=force, on_order=on_order)
        if not asyncio.run(until_stopped(playing)):
            raise typer.Exit(130)
        if orders_file:
            run.write_orders(orders_file)
    for warning in run.warnings():
        say(warning)
    if as_json:
        print(msgspec.json.encode(run.summary()).decode())
    else:
        show(run.verdict())
    raise typer.Exit(1 if run.stretches else 0)
