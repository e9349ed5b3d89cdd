"""Travel over a road network."""

from pathlib import Path

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, dijkstra

from relocd.arrays import Floats, Ints
from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.region.config import TravelConfig
from relocd.region.geo import Finder
from relocd.region.travel import UNREACHABLE_S, Travel

_MOST_ANCHORS = 8000
_SOURCES_AT_ONCE = 64


class Roads:
    """The largest part of the network in which every node can reach every other."""

    def __init__(self, nodes_file: Path, edges_file: Path, config: TravelConfig) -> None:
        problems: list[str] = []
        nodes, edges = DataFile(nodes_file, problems), DataFile(edges_file, problems)
        index = {node: number for number, node in enumerate(nodes.ids())}
        node_at, access = nodes.places(), nodes.numbers("access", 0, 1, default=1) > 0
        tail, head = (_node_numbers(edges, column, index) for column in ("from", "to"))
        times = [edges.numbers(column) for column in ("emergency_s", "normal_s")]
        if not len(edges):
            problems.append(f"{edges_file}: there are no edges")
        if problems:
            raise InputError(*problems)
        emergency, normal = (_graph(tail, head, each, len(nodes)) for each in times)
        _, part = connected_components(normal, connection="strong")
        kept = np.flatnonzero(part == np.bincount(part).argmax())
        self.config = config
        self.stranded_nodes = len(nodes) - len(kept)
        self.node_at = node_at[kept]
        self.emergency, self.normal = emergency[kept][:, kept], normal[kept][:, kept]
        self._access = np.flatnonzero(access[kept])
        if not len(self._access):
            raise InputError(f"{nodes_file}: no connected node has `access` 1")
        self._finder = Finder(self.node_at[self._access])

    def join(self, places: Floats) -> tuple[Ints, Floats]:
        """The nearest access node of each place, and how many km away it is."""
        nearest, away_km = self._finder.nearest(places)
        return self._access[nearest], away_km

    def emergency_s(self, origins: Floats, targets: Floats) -> Floats:
        """From each origin to each target, with the stretch off the road at both ends."""
        (starts, out_km), (ends, in_km) = self.join(origins), self.join(targets)
        off_road_s = (out_km[:, None] + in_km) / self.config.off_road_emergency_kmh * 3600
        return np.asarray(_between(self.emergency, starts, ends) + off_road_s)

    def travel(self, sites: Floats, hospitals: Floats, demand: Floats) -> Travel:
        site_node, hospital_node = self.join(sites)[0], self.join(hospitals)[0]
        demand_node, away_km = self.join(demand)
        backwards = self.normal.T.tocsr()
        to_site_s, next_hop = dijkstra(backwards, indices=site_node, return_predecessors=True)
        anchor_node, anchor = self._anchors(np.concatenate([site_node, hospital_node]))
        to_demand_s = _between(self.emergency.T.tocsr(), demand_node, anchor_node).T
        to_demand_s += away_km / self.config.off_road_emergency_kmh * 3600
        return Travel(
            node_at=self.node_at,
            site_node=site_node,
            hospital_node=hospital_node,
            demand_node=demand_node,
            demand_exit_s=away_km / self.config.off_road_normal_kmh * 3600,
            to_site_s=to_site_s.astype(np.float32),
            next_hop=next_hop.astype(np.int32),
            to_hospital_s=_between(backwards, hospital_node, np.arange(len(self.node_at))),
            anchor=anchor,
            anchor_node=anchor_node,
            to_demand_s=np.ascontiguousarray(to_demand_s.round().clip(0, UNREACHABLE_S), np.uint16),
        )

    def _anchors(self, required: Ints) -> tuple[Ints, Ints]:
        """Nodes spread evenly over the network, and each node's nearest of them by road."""
        nodes, wanted = np.unique(required), min(_MOST_ANCHORS, len(self.node_at))
        while True:
            # Ahead or behind alike, so that the errors in time cancel.
            away_s, _, nearest = dijkstra(
                self.emergency, False, nodes, return_predecessors=True, min_only=True
            )
            if len(nodes) >= wanted:
                return nodes, np.searchsorted(nodes, nearest).astype(np.int32)
            # Split the widest cells at their farthest nodes.
            by_distance = np.argsort(-away_s, kind="stable")
            firsts = np.sort(np.unique(nearest[by_distance], return_index=True)[1])
            added = min(len(nodes) // 4 + 1, wanted - len(nodes))
            nodes = np.union1d(nodes, by_distance[firsts[:added]])


def _node_numbers(edges: DataFile, column: str, index: dict[str, int]) -> Ints:
    names = edges.texts(column)
    numbers = np.array([index.get(name, -1) for name in names], int)
    for row in np.flatnonzero(numbers < 0):
        edges.fault(int(row), f"`{column}` is {names[row]!r}, which is not among the nodes")
    return numbers


def _graph(tail: Ints, head: Ints, seconds: Floats, size: int) -> csr_matrix:
    """Of parallel edges the quickest is kept: a sparse matrix would add them up."""
    order = np.argsort(seconds, kind="stable")
    kept = order[np.unique(tail[order] * size + head[order], return_index=True)[1]]
    # A sparse graph takes a zero for no edge at all.
    return csr_matrix((np.maximum(seconds[kept], 1e-3), (tail[kept], head[kept])), (size, size))


def _between(graph: csr_matrix, starts: Ints, ends: Ints) -> Floats:
    distinct, position = np.unique(starts, return_inverse=True)
    seconds = np.empty((len(distinct), len(ends)), np.float32)
    for first in range(0, len(distinct), _SOURCES_AT_ONCE):
        part = slice(first, first + _SOURCES_AT_ONCE)
        seconds[part] = dijkstra(graph, indices=distinct[part])[:, ends]
    return seconds[position]
