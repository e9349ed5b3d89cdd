"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

RegionFolder = Annotated[
    Path, typer.Option("--region", envvar="RELOCD_REGION", metavar="DIR", help="A region's folder.")
]
ConfigFile = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="A TOML file of settings and rules.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
PolicyName = Annotated[
    str | None,
    typer.Option(
        "--policy", metavar="NAME", help="lookahead (the default), ddsm, dmexclp, table or home."
    ),
]
