"""`relocd demo`"""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.options import PolicyName
from relocd.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(demo)


def demo(
    seconds: Annotated[float, Option(metavar="N", help="How long it runs, in real time.")] = 90,
    speed: Annotated[float, Option(metavar="N", help="Times faster than real time.")] = 60,
    policy: PolicyName = None,
    region: Annotated[
        Path | None, Option(metavar="DIR", help="Left out: an invented city.")
    ] = None,
    seed: Annotated[int, Option(min=0, metavar="S", help="Another city and other calls.")] = 1,
    http: Annotated[
        str | None, Option(metavar="HOST:PORT|off", help="Left out: a free port on loopback.")
    ] = None,
    save_region: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the invented city in this new folder.")
    ] = None,
) -> None:
    """Watch the real daemon relocate the ambulances of a simulated city."""
    if not (0.1 <= seconds <= 86400 and 1 <= speed <= 10000):
        raise InputError(
            "--seconds must lie between 0.1 and 86400, and --speed between 1 and 10000"
        )
    if region and save_region:
        raise InputError("--save-region keeps the invented city, so it does not go with --region")
    from relocd.demo.setting import Demo
    from relocd.demo.show import run_demo
    from relocd.policies.registry import DEFAULT_POLICY

    policy, http = policy or DEFAULT_POLICY, http or "127.0.0.1:0"
    run_demo(Demo(region, save_region, policy, seconds, speed, seed, http))
