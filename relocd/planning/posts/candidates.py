"""The places that might become posts."""

from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.planning.tables import Row, read_rows
from relocd.region.geo import Finder, flattened_km
from relocd.region.parts import read_sites
from relocd.region.region import Region
from relocd.region.roads import Roads

_MOST_CORNERS = 4000
# A listed place farther than this from the region's roads or area is left out.
_FARTHEST_KM = 2
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


@dataclass(frozen=True, eq=False)
class Candidates:
    at: Floats
    #: The row of the travel tables that stands for each on the shortlist.
    anchor: Ints
    #: As their file has them. Street corners have none.
    rows: list[Row] | None = None
    #: Rows of the file that lie outside the region.
    left_out: int = 0

    def row(self, number: int, region: Region, taken: set[str], facilities: bool) -> Row:
        """For `sites.csv`, with an id that is not `taken`, in the nearest site's district."""
        sites, (lat, lon) = region.sites, self.at[number].tolist()
        nearest, km = Finder(sites.at).nearest_to(lat, lon)
        ((east, north),) = flattened_km(self.at[[number]], sites.at[nearest])
        way = _COMPASS[round(np.degrees(np.arctan2(east, north)) / 45) % 8]
        row: Row = {
            "id": "",
            "name": f"{km:.1f} km {way} of {sites.names[nearest] or sites.ids[nearest]}",
            "lat": round(lat, 7),
            "lon": round(lon, 7),
            "capacity": 2,
        }
        row |= {"district": sites.districts[nearest]} if sites.districts[nearest] else {}
        row |= {} if facilities else {"facilities": 0}
        if self.rows:
            row |= {column: cell for column, cell in self.rows[number].items() if cell != ""}
        if not row["id"] or row["id"] in taken:
            row["id"] = next(f"P{n}" for n in count(1) if f"P{n}" not in taken)
        return row


def street_corners(region: Region, roads: Roads | None) -> Candidates:
    """Evenly spread nodes where one can leave the road; with no roads, places amid the demand."""
    travel = region.travel
    if roads:
        joined = roads.join(travel.node_at[travel.anchor_node])[0]
        anchors = np.flatnonzero(joined == travel.anchor_node)
    else:
        anchors = np.unique(travel.anchor[travel.demand_node[region.demand.summed_shares > 0]])
    if len(anchors) > _MOST_CORNERS:
        anchors = anchors[np.linspace(0, len(anchors) - 1, _MOST_CORNERS).astype(int)]
    return Candidates(travel.node_at[travel.anchor_node[anchors]], anchors)


def listed_places(path: Path, region: Region, roads: Roads | None) -> Candidates:
    """A table like `sites.csv`."""
    problems: list[str] = []
    places = read_sites(DataFile(path, problems), placed=True)
    if problems:
        raise InputError(*problems)
    nodes, away_km = roads.join(places.at) if roads else region.travel.finder.nearest(places.at)
    is_inside = away_km <= _FARTHEST_KM
    usable = np.flatnonzero(is_inside & (places.capacity > 0))
    if not len(usable):
        raise InputError(
            f"{path}: no place with room for a unit lies within {_FARTHEST_KM} km of the region"
        )
    rows, anchors = read_rows(path), region.travel.anchor[nodes[usable]]
    return Candidates(
        places.at[usable], anchors, [rows[n] for n in usable], int((~is_inside).sum())
    )
