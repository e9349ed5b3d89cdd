"""What `import calls` starts from: the user's lists, over the region given with --region."""

import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from relocd.datafiles import find_data_file
from relocd.errors import InputError
from relocd.importing.calls.edits import Edits
from relocd.importing.lists import PlaceList, check_same_area, no_places, read_list
from relocd.importing.report import Report
from relocd.importing.request import Request, name_of
from relocd.region.load import RegionFiles
from relocd.region.region import Region
from relocd.region.roads import Roads


@dataclass
class Base:
    settings: dict[str, Any] = field(default_factory=dict)
    roads: Roads | None = None
    sites: PlaceList = field(default_factory=no_places)
    hospitals: PlaceList = field(default_factory=no_places)
    #: The user's own roster, as opposed to a proposed one.
    roster: Path | None = None
    edits: Edits | None = None


def read_base(folder: Path | None, request: Request, draft: Path, report: Report) -> Base:
    base = _from_region(folder, request, draft, report) if folder else Base()
    if request.stations:
        base.sites = read_list(request.stations, "stations", request, report)
    if request.hospitals:
        base.hospitals = read_list(request.hospitals, "hospitals", request, report)
    for kind, listed in (("stations", base.sites), ("hospitals", base.hospitals)):
        if base.roads:
            check_same_area(listed.at, kind, base.roads.node_at, "map", request)
    return base


def _from_region(folder: Path, request: Request, draft: Path, report: Report) -> Base:
    files = RegionFiles(folder)
    region, base = files.region(), Base(dict(files.settings or {}))
    if region.name == name_of(folder):
        del base.settings["name"]
    if region.config.travel.matrix:
        raise InputError(f"{folder}: its matrix is tied to its demand points, which calls replace")
    if region.config.travel.nodes:
        base.roads, travel = region.roads(), base.settings["travel"]
        for key in ("nodes", "edges"):
            source = folder / travel[key]
            travel[key] = key + "".join(source.suffixes[-2:])
            shutil.copyfile(source, draft / travel[key])
    if candidates := find_data_file(folder, "candidates"):
        shutil.copyfile(candidates, draft / candidates.name)
    as_given = replace(request, swap=(), timezone=None)
    if not request.stations and (path := find_data_file(folder, "sites")):
        base.sites = read_list(path, "stations", as_given, report)
    if not request.hospitals and region.hospitals and (path := find_data_file(folder, "hospitals")):
        base.hospitals = read_list(path, "hospitals", as_given, report)
    base.edits = Edits(folder)
    if region.roster:
        base.roster = _kept_roster(region, base.edits, request, report)
    return base


def _kept_roster(region: Region, edits: Edits, request: Request, report: Report) -> Path | None:
    path = find_data_file(region.folder, "units")
    is_own = edits.has_own_roster or not all(u.is_proposed for u in region.roster.values())
    if is_own and not (request.stations or request.units):
        report.say(f"Kept your roster of {len(region.roster)} units")
        return path
    if is_own:
        flag = "--units" if request.units else "--stations"
        report.warnings.append(f"your roster in {path} is not carried over, as {flag} is given")
    elif not edits.is_known:
        report.say(
            f"Replaced the roster, which is marked as proposed; to keep it, delete the column "
            f"`source` in {path}"
        )
    return None
