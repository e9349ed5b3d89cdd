"""`relocd validate`"""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.cli.options import AsJson, RegionFolder
from relocd.cli.progress import progress_bar


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Test and prove")(validate)


def validate(
    region: RegionFolder,
    calls: Annotated[
        Path | None,
        Option(metavar="FILE", help="The calls.csv of an import. Left out: the held-out calls."),
    ] = None,
    policy: Annotated[
        str | None,
        Option(metavar="NAME", help="What the service did. Left out: as the import found."),
    ] = None,
    as_rostered: Annotated[
        bool, Option("--as-rostered", help="Use units.csv, not the units that worked those days.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Put recorded beside simulated response times, and say whether they match."""
    from rich.console import Console

    from relocd.region.load import load_region
    from relocd.simulation.results.standing import store_standing
    from relocd.validation import validate as validations
    from relocd.validation.terminal import print_validation

    place = load_region(region)
    with progress_bar("Validating") as on_progress:
        validation = validations.validate(place, calls, policy, as_rostered, on_progress)
    if as_json:
        print(json.dumps(validation.as_json(), indent=2))
    else:
        print_validation(validation, Console())
    try:
        store_standing(place, validation.standing)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}"
        print(f"relocd: the verdict is not kept for `simulate`: {cause}", file=sys.stderr)
