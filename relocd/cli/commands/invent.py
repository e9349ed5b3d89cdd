"""`relocd invent region` and `relocd invent export`"""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from relocd.errors import InputError

Out = Annotated[Path, Option(metavar="DIR", help="A new folder.")]
Kind = Annotated[str, Option(metavar="NAME", help="town, dense, sprawling, shifts or metro.")]
Seed = Annotated[int, Option(min=0, metavar="S", help="Another city of that kind.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        no_args_is_help=True, help="Invent a city, or a CAD export, to try things on."
    )
    group.command()(region)
    group.command()(export)
    app.add_typer(group, name="invent", rich_help_panel="Set up a region")


def region(out: Out, kind: Kind = "town", seed: Seed = 1) -> None:
    """Write an invented city as a region folder, with roads, demand and a roster."""
    _make_new_folder(out)
    _write_city(out, kind, seed)
    print(f"Wrote an invented city to {out}.")


def export(
    out: Out,
    kind: Kind = "town",
    seed: Seed = 1,
    days: Annotated[float, Option(metavar="N", help="Days of calls.")] = 28,
    region: Annotated[
        Path | None, Option(metavar="DIR", help="Simulate this region in place of an invented one.")
    ] = None,
) -> None:
    """Write what the CAD of a simulated service would export: calls, stations and hospitals."""
    from relocd.region.load import load_region
    from relocd.simulation.city.export import write_export
    from relocd.simulation.scenario import Scenario

    scenario = Scenario(days=days, seed=seed)
    _make_new_folder(out)
    with tempfile.TemporaryDirectory() as scratch:
        city = load_region(region or _write_city(Path(scratch), kind, seed))
        rows = write_export(out, city, scenario)
    print(f"Wrote {rows:,} simulated responses, the stations and the hospitals to {out}.")
    print(f"Their times are in the zone {city.config.timezone}.")


def _write_city(folder: Path, kind: str, seed: int) -> Path:
    from relocd.simulation.city import CITY_KINDS, write_city

    if kind not in CITY_KINDS:
        raise InputError(f"there is no kind {kind!r}; choose from {', '.join(CITY_KINDS)}")
    return write_city(folder, replace(CITY_KINDS[kind], seed=seed))


def _make_new_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder}: it is not empty; name a new folder")
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
