"""Reading the roads and landmarks out of an extract."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import osmium
from osmium.filter import IdFilter, KeyFilter
from osmium.osm import NODE, RELATION, WAY

from relocd.arrays import Floats
from relocd.errors import InputError
from relocd.importing.osm.tags import Road, Tags, blocks, landmark_of, road_of, waiting_place_of
from relocd.region.geo import middle

#: West, south, east, north.
Box = tuple[float, float, float, float]
WORLD = (-180.0, -90.0, 180.0, 90.0)


def box_of(text: str | None) -> Box:
    """The value of `--bbox`."""
    with suppress(ValueError):
        west, south, east, north = map(float, text.split(",")) if text else WORLD
        if west < east and -90 <= south < north <= 90:
            return west, south, east, north
    raise InputError(f"--bbox {text!r} is not west,south,east,north, as in 7.40,43.72,7.44,43.76")


class Landmark(NamedTuple):
    kind: str
    name: str
    at: Floats


class Candidate(NamedTuple):
    """A likely place for a post. Its id is the map's: n123, w456 or r789."""

    id: str
    kind: str
    name: str
    at: Floats


class Extract:
    """The nodes of all stretches of road, end to end. `stretch` indexes `roads` for each."""

    def __init__(self, path: Path, speeds: dict[str, float], box: Box = WORLD) -> None:
        self._path, self._box = path, box
        self.roads: list[Road] = []
        self.landmarks: list[Landmark] = []
        self.candidates: list[Candidate] = []
        self.node_ids, self.stretch, self.degrees = array("q"), array("q"), array("d")
        self._barriers: set[int] = set()
        self._locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        self._locations.ignore_errors()
        if not path.is_file():
            raise InputError(f"{path}: there is no such file")
        try:
            # A pass for each kind, since Overpass writes the ways before their nodes.
            self._read_nodes()
            self._read_ways(speeds)
            self._read_relations()
        except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
            raise InputError(f"{path}: not a readable .osm.pbf or .osm file: {error}") from None

    def _objects(self, kind: Any, *filters: Any) -> Iterator[Any]:
        objects = osmium.FileProcessor(self._path, kind)
        for each in filters:
            objects.with_filter(each)
        return iter(objects)

    def _read_nodes(self) -> None:
        wanted = KeyFilter("amenity", "emergency", "barrier")
        for node in self._objects(NODE, self._locations, wanted):
            tags = dict(node.tags)
            if blocks(tags):
                self._barriers.add(node.id)
            self._note(f"n{node.id}", tags, [self._place(node.id, node.location)])

    def _read_ways(self, speeds: dict[str, float]) -> None:
        wanted = KeyFilter("highway", "amenity", "emergency")
        for way in self._objects(WAY, wanted, self._locations):
            tags = dict(way.tags)
            if road := road_of(tags, speeds):
                self._add(road, way.nodes)
            elif _is_of_note(tags):
                self._note(f"w{way.id}", tags, self._outline(way))

    def _read_relations(self) -> None:
        outlines = {}
        for relation in self._objects(RELATION, KeyFilter("amenity", "emergency")):
            ways = [each.ref for each in relation.members if each.type == "w" and each.ref > 0]
            if ways and _is_of_note(tags := dict(relation.tags)):
                outlines[ways[0]] = f"r{relation.id}", tags
        for way in self._objects(WAY, IdFilter(outlines), self._locations) if outlines else ():
            self._note(*outlines[way.id], self._outline(way))

    def _add(self, road: Road, nodes: Any) -> None:
        """A barrier, or a node beyond the extract's edge, cuts the way in two."""
        cut = True
        for node in nodes:
            place = self._place(node.ref, node.location)
            if place is None or node.ref in self._barriers:
                cut = True
                continue
            if cut:
                self.roads.append(road)
            cut = False
            self.node_ids.append(node.ref)
            self.stretch.append(len(self.roads) - 1)
            self.degrees.extend(place)

    def _outline(self, way: Any) -> list[tuple[float, float] | None]:
        return [self._place(node.ref, node.location) for node in way.nodes]

    def _note(self, osm_id: str, tags: Tags, outline: list[tuple[float, float] | None]) -> None:
        if not (_is_of_note(tags) and (places := [place for place in outline if place])):
            return
        name, at = tags.get("name", ""), middle(np.array(places))
        if kind := landmark_of(tags):
            self.landmarks.append(Landmark(kind, name, at))
        if kind := waiting_place_of(tags):
            self.candidates.append(Candidate(osm_id, kind, name or tags.get("brand", ""), at))

    def _place(self, node: int, location: Any) -> tuple[float, float] | None:
        place = (location.lat, location.lon) if location.valid() else None
        if place is None and node < 0:
            place = self._drawn_nodes.get(node)
        west, south, east, north = self._box
        return place if place and south <= place[0] <= north and west <= place[1] <= east else None

    @cached_property
    def _drawn_nodes(self) -> dict[int, tuple[float, float]]:
        """Nodes added in an editor have negative ids, which osmium's index does not hold."""
        return {node.id: (node.lat, node.lon) for node in self._objects(NODE) if node.id < 0}


def _is_of_note(tags: Tags) -> bool:
    return bool(landmark_of(tags) or waiting_place_of(tags))
