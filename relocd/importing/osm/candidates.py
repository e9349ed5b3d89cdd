"""Likely places for new posts, among which `relocd plan posts` can choose."""

from pathlib import Path

import numpy as np

from relocd.datafiles import write_data_file
from relocd.importing.osm.extract import Candidate
from relocd.importing.report import Report
from relocd.region.geo import apart_km
from relocd.region.roads import Roads

#: By kind, what one without a name is called. A crew would rather wait at an earlier one.
_KINDS = {"fire_station": "fire station", "fuel": "fuel station", "parking": "car park"}
_NEAR_ROAD_KM, _APART_KM = 0.3, 0.2


def write_candidates(path: Path, found: list[Candidate], roads: Roads, report: Report) -> None:
    """Of several that lie together, only the best is listed."""
    kept: list[Candidate] = []
    places = np.empty((len(found), 2))
    for each in sorted(found, key=lambda each: (list(_KINDS).index(each.kind), not each.name)):
        is_apart = not (apart_km(places[: len(kept)], each.at) < _APART_KM).any()
        if is_apart and roads.join(each.at)[1] <= _NEAR_ROAD_KM:
            places[len(kept)] = each.at
            kept.append(each)
    lat, lon = places[: len(kept)].round(6).T.tolist()
    columns = {"id": [e.id for e in kept], "name": [e.name or _KINDS[e.kind] for e in kept]}
    write_data_file(path, {**columns, "lat": lat, "lon": lon, "kind": [e.kind for e in kept]})
    report.say(
        f"Candidates: {len(kept):,} fire stations, fuel stations and car parks in {path.name}",
        candidates=len(kept),
    )
