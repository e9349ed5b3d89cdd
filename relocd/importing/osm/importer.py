"""`relocd import osm`, step by step."""

from pathlib import Path

import numpy as np

from relocd.importing.draft import drafted, write_settings
from relocd.importing.grid import Grid
from relocd.importing.lists import PlaceList, check_same_area, no_places, read_list
from relocd.importing.osm.candidates import write_candidates
from relocd.importing.osm.extract import WORLD, Box, Extract, Landmark
from relocd.importing.osm.network import network_of
from relocd.importing.proposals import Siting, add_posts, write_fleet
from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region.config import TravelConfig
from relocd.region.geo import apart_km
from relocd.region.roads import Roads

_NODES, _EDGES = "nodes.csv.gz", "edges.csv.gz"
_SAME_PLACE_KM, _NEAR_ROAD_KM = 0.2, 1
_CALLS_PER_UNIT_DAY = 8


def import_osm(
    source: Path,
    request: Request,
    speeds: dict[str, float],
    box: Box = WORLD,
    posts: int | None = None,
    candidates: bool = False,
) -> Report:
    """Writes a region from a map extract."""
    report = Report()
    settings = request.settings({}, report)
    settings["travel"] = {"nodes": _NODES, "edges": _EDGES}
    r1_s = settings["standards"]["r1_s"]
    with drafted(request, source) as draft:
        given = {"stations": request.stations, "hospitals": request.hospitals}
        own = {kind: read_list(path, kind, request, report) for kind, path in given.items() if path}
        extract = Extract(source, speeds, box)
        network = network_of(extract, source, report)
        for kind, listed in own.items():
            check_same_area(listed.at, kind, network.at, "map", request)
        network.write(draft / _NODES, draft / _EDGES)
        roads = Roads(draft / _NODES, draft / _EDGES, TravelConfig(_NODES, _EDGES))

        street = network.demand if network.demand.any() else np.ones(len(network.at))
        grid = Grid.over(network.at[street > 0])
        weight = grid.totals(10_000 * street[street > 0] / street.sum())
        grid.write(draft / "demand.csv", {"weight": weight})
        report.say(
            f"Demand: a stand-in, proposed from the length of streets in {len(weight):,} cells of "
            f"{grid.side_km:g} km; `relocd import calls` replaces it",
            demand_points=len(weight),
        )

        near = [each for each in extract.landmarks if roads.join(each.at)[1] <= _NEAR_ROAD_KM]
        hospitals = own.get("hospitals") or _hospitals(near, report)
        if hospitals.ids:
            hospitals.write(draft / "hospitals.csv")
        siting = Siting(grid.centres, weight, r1_s, roads)
        sites = own.get("stations") or _stations(near, report)
        if posts is not None or not request.stations:
            add_posts(sites, siting, posts, report)
        units = request.units or max(2, round(0.6 * len(sites.ids)))
        write_fleet(draft, sites, siting, [""] * units)
        settings["workload"] = {"calls_per_day": _CALLS_PER_UNIT_DAY * units}
        report.say(
            f"Fleet: {units} units and {_CALLS_PER_UNIT_DAY * units} calls a day are proposals",
            sites=len(sites.ids),
            hospitals=len(hospitals.ids),
            units=units,
        )
        if candidates:
            write_candidates(draft / "candidates.csv", extract.candidates, roads, report)
        if not request.timezone:
            report.warnings.append("no --timezone was given, so hours of the day are in UTC")
        report.say("Map data © OpenStreetMap contributors, under the Open Database Licence")
        write_settings(draft, settings, report)
    return report


def _hospitals(landmarks: list[Landmark], report: Report) -> PlaceList:
    """Where mappers have marked those that take emergencies, only these."""
    found = _proposed(landmarks, {"emergency hospital": "H"})
    if len(found.ids) < 3:
        found = _proposed(landmarks, {"emergency hospital": "H", "hospital": "H"})
    report.say(f"Hospitals: {len(found.ids)} proposed from the map; --hospitals gives your own")
    return found


def _stations(landmarks: list[Landmark], report: Report) -> PlaceList:
    found = _proposed(landmarks, {"ambulance station": "A", "fire station": "F"})
    report.say(f"Stations: {len(found.ids)} proposed from the map; --stations gives your own")
    return found


def _proposed(landmarks: list[Landmark], prefixes: dict[str, str]) -> PlaceList:
    """One place is often mapped twice, as a point and as an outline."""
    found = no_places()
    for kind, prefix in prefixes.items():
        for _, name, at in sorted(
            (e for e in landmarks if e.kind == kind), key=lambda e: not e.name
        ):
            if not (apart_km(found.at, at) < _SAME_PLACE_KM).any():
                found.add_proposals(prefix, [name], at[None], f"{kind} on the map")
    return found
