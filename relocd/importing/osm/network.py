"""From stretches of road to a routable network."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from relocd.arrays import Bools, Floats, Ints
from relocd.datafiles import write_data_file
from relocd.errors import InputError
from relocd.importing.osm.extract import Extract
from relocd.importing.report import Report
from relocd.region.geo import apart_km, middle
from relocd.region.straight import NORMAL_SHARE_OF_EMERGENCY_SPEED

# Bends are dropped, but a node stays about this often, so that places join the road nearby.
_NODE_EVERY_KM = 0.15


@dataclass(frozen=True)
class Network:
    at: Floats
    access: Bools
    #: [node] the stand-in demand of the streets that meet there.
    demand: Floats
    tail: Ints
    head: Ints
    emergency_s: Floats

    def write(self, nodes_file: Path, edges_file: Path) -> None:
        lat, lon = self.at.round(6).T.tolist()
        access = self.access.astype(int).tolist()
        write_data_file(
            nodes_file, {"id": range(len(lat)), "lat": lat, "lon": lon, "access": access}
        )
        normal_s = self.emergency_s / NORMAL_SHARE_OF_EMERGENCY_SPEED
        columns = {"from": self.tail, "to": self.head}
        times = {"emergency_s": self.emergency_s.round(2), "normal_s": normal_s.round(2)}
        write_data_file(
            edges_file, {name: each.tolist() for name, each in (columns | times).items()}
        )


def network_of(extract: Extract, source: Path, report: Report) -> Network:
    """The largest part in which every node can reach every other."""
    ids, stretch = np.array(extract.node_ids), np.array(extract.stretch)
    at = np.array(extract.degrees).reshape(-1, 2)
    joined = np.diff(stretch) == 0
    if not joined.any():
        raise InputError(f"{source}: it has no road that an ambulance can drive (within --bbox)")
    along_km = np.concatenate([[0], (apart_km(at[:-1], at[1:]) * joined).cumsum()])
    _, same, uses = np.unique(ids, return_inverse=True, return_counts=True)
    kept = (uses[same] > 1) | np.append(True, ~joined) | np.append(~joined, True)
    own_km = along_km - along_km[np.searchsorted(stretch, stretch)]
    kept[1:] |= np.diff(own_km // _NODE_EVERY_KM) > 0
    _, first, node = np.unique(ids[kept], return_index=True, return_inverse=True)
    links = np.flatnonzero((np.diff(stretch[kept]) == 0) & (np.diff(node) != 0))
    start, end, km = node[links], node[links + 1], np.diff(along_km[kept])[links]
    forward, backward, access, demand = np.array(extract.roads)[stretch[kept][links]].T

    tail, head, kmh = np.append(start, end), np.append(end, start), np.append(forward, backward)
    size, drivable = len(first), kmh > 0
    graph = csr_matrix((kmh[drivable], (tail[drivable], head[drivable])), (size, size))
    part = connected_components(graph, connection="strong")[1]
    main = part == np.bincount(part).argmax()
    edges, at = drivable & main[tail] & main[head], at[kept][first]
    if not edges.any():
        raise InputError(f"{source}: its roads are all one-way, with no way back")
    inside = main[start] & main[end]
    _report(report, km, inside, at, part[start], start)
    number = main.cumsum() - 1
    reachable = np.bincount(tail, np.tile(access, 2), size)[main] > 0
    return Network(
        at[main],
        reachable if reachable.any() else ~reachable,
        np.bincount(tail, np.tile(demand * km / 2, 2), size)[main],
        number[tail[edges]],
        number[head[edges]],
        np.tile(km, 2)[edges] / kmh[edges] * 3600,
    )


def _report(report: Report, km: Floats, inside: Bools, at: Floats, part: Ints, start: Ints) -> None:
    kept_km, lost_km = float(km[inside].sum()), float(km[~inside].sum())
    report.say(f"Roads: {kept_km:,.1f} km", road_km=round(kept_km, 1), dropped_km=round(lost_km, 1))
    if inside.all():
        return
    island_km = np.bincount(part[~inside], km[~inside])
    lat, lon = middle(at[start[~inside & (part == island_km.argmax())]])
    report.say(
        f"Dropped: {lost_km:,.1f} km on islands and one-way ends, which cannot be both reached and "
        f"left; the largest is {island_km.max():,.1f} km near {lat:.4f}, {lon:.4f}"
    )
    if lost_km > 0.2 * kept_km:
        report.warnings.append("much of the road is cut off; a wider extract may connect it")
