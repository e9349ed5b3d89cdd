"""`relocd check`"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from relocd.cli.options import AsJson, RegionFolder
from relocd.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel="Set up a region")(check)


def check(
    region: RegionFolder,
    map_file: Annotated[
        Path | None, typer.Option("--map", metavar="FILE.svg", help="Draw the region.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Report every problem in a region's files, and what its sites can cover at best."""
    from relocd.importing.check import check_region, read_whole
    from relocd.region.drawing import draw_region

    if map_file and map_file.suffix.lower() != ".svg":
        raise InputError(f"{map_file}: the map is an SVG picture, so its name must end in .svg")
    loaded, notes = read_whole(region)
    found = check_region(loaded, notes)
    if map_file:
        try:
            map_file.write_text(draw_region(loaded), encoding="utf-8")
        except OSError as error:
            raise InputError(f"{map_file}: {error.strerror}") from None
    print(json.dumps(asdict(found)) if as_json else found)
