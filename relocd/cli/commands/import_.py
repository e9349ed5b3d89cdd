"""`relocd import osm` and `relocd import calls`"""

import gc
import json
import math
import shlex
from dataclasses import fields
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from relocd.cli.options import AsJson
from relocd.errors import InputError

if TYPE_CHECKING:
    from relocd.importing.report import Report
    from relocd.importing.request import Request


class Swapped(StrEnum):
    calls = "calls"
    stations = "stations"
    hospitals = "hospitals"


def _reading(*names: str, **details: Any) -> Any:
    return Option(*names, rich_help_panel="Reading your files", **details)


Out = Annotated[Path, Option(metavar="DIR", help="The region's folder, to be written.")]
Force = Annotated[bool, Option("--force", help="Replace the region that is in that folder.")]
Name = Annotated[str | None, Option(help="For topics. Left out: the folder's name.")]
Zone = Annotated[str | None, Option(metavar="ZONE", help="Such as America/New_York.")]
Stations = Annotated[Path | None, Option(metavar="FILE", help="Your stations and posts.")]
Hospitals = Annotated[Path | None, Option(metavar="FILE", help="Your hospitals.")]
R1 = Annotated[float | None, Option("--r1", min=1, metavar="S", help="The target drive (480).")]
R2 = Annotated[float | None, Option("--r2", min=1, metavar="S", help="The longest (twice r1).")]
Units = Annotated[int | None, Option(min=1, max=2000, metavar="N", help="Units on the roster.")]
Encoding = Annotated[str | None, _reading(metavar="NAME", help="Of files not in Unicode: cp1250.")]
Crs = Annotated[str | None, _reading(metavar="EPSG:N", help="Of projected coordinates.")]
Swap = Annotated[list[Swapped] | None, _reading(help="This file's lat and lon are exchanged.")]


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, help="Make a region from a map or a CAD export.")
    group.command()(osm)
    group.command()(calls)
    app.add_typer(group, name="import", rich_help_panel="Set up a region")


def osm(
    file: Annotated[Path, Argument(help="An OpenStreetMap extract: .osm.pbf or .osm.")],
    out: Out,
    stations: Stations = None,
    hospitals: Hospitals = None,
    timezone: Zone = None,
    name: Name = None,
    r1_s: R1 = None,
    r2_s: R2 = None,
    units: Units = None,
    posts: Annotated[int | None, Option(min=0, metavar="N", help="Posts to propose.")] = None,
    speed: Annotated[
        list[str] | None, Option(metavar="CLASS=KMH", help="Emergency speed: primary=49. Repeats.")
    ] = None,
    bbox: Annotated[str | None, Option(metavar="W,S,E,N", help="Use only this part.")] = None,
    candidates: Annotated[
        bool, Option("--candidates", help="List likely places for posts in candidates.csv.")
    ] = False,
    encoding: Encoding = None,
    crs: Crs = None,
    swap: Swap = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Make a road network from a map, and propose hospitals, posts and a stand-in demand."""
    request = _request(locals())
    from relocd.importing.osm.extract import box_of
    from relocd.importing.osm.importer import import_osm
    from relocd.importing.osm.tags import class_speeds

    speeds = class_speeds(speed or [])
    _show(import_osm(file, request, speeds, box_of(bbox), posts, candidates), out, as_json)


def calls(
    files: Annotated[list[Path], Argument(help="A CAD export: CSV, TSV, xlsx or GeoJSON.")],
    out: Out,
    region: Annotated[
        Path | None, Option(metavar="DIR", help="Keep this region's roads, places and settings.")
    ] = None,
    stations: Stations = None,
    hospitals: Hospitals = None,
    timezone: Zone = None,
    name: Name = None,
    r1_s: R1 = None,
    r2_s: R2 = None,
    units: Units = None,
    target_s: Annotated[
        float | None,
        Option("--target", min=1, max=86400, metavar="S", help="From call to scene; it sets r1."),
    ] = None,
    hold_out: Annotated[
        float,
        Option(min=0, max=0.9, metavar="SHARE", help="The latest calls, left out of the fit."),
    ] = 0.25,
    column: Annotated[
        list[str] | None, _reading(metavar="ROLE=NAME", help="As in on_scene=Arrived. Repeats.")
    ] = None,
    only: Annotated[
        list[str] | None,
        _reading(metavar="NAME=A,B", help="Rows that have these; * is any. Repeats."),
    ] = None,
    priorities: Annotated[
        str | None, _reading(metavar="CODES", help="Most urgent first, as in 3+E,2.")
    ] = None,
    dates: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        _reading(metavar="ORDER", help="day-first, month-first or year-first."),
    ] = None,
    encoding: Encoding = None,
    crs: Crs = None,
    swap: Swap = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Fit a service to its past calls, and say how well its simulation matches the record."""
    request = _request(locals())
    from relocd.importing.calls.importer import import_calls
    from relocd.importing.calls.request import CallsRequest

    if math.isnan(hold_out):
        raise InputError("--hold-out is not a number")
    if target_s and r1_s:
        raise InputError("give --target or --r1, not both")
    # Rows come by the million and make no cycles, so frequent collections only cost time.
    gc.set_threshold(50_000)
    stated = (tuple(column or ()), tuple(only or ()), priorities, dates, hold_out)
    _show(import_calls(CallsRequest(tuple(files), region, *stated), request), out, as_json)


def _request(flags: dict[str, Any]) -> "Request":
    from relocd.importing.request import Request

    given: dict[str, Any] = flags | {"swap": tuple(map(str, flags["swap"] or ()))}
    return Request(
        **{each.name: given[each.name] for each in fields(Request) if each.name in given}
    )


def _show(report: "Report", out: Path, as_json: bool) -> None:
    if as_json:
        print(json.dumps(report.facts | {"warnings": report.warnings}))
    else:
        print(f"{report}\nNext: relocd check --region {shlex.quote(str(out))}")
