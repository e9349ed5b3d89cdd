"""From reported coordinates to a node, or to what is wrong with them."""

from functools import lru_cache

from relocd.errors import EventError
from relocd.region.region import Region

_SCATTER_KM = 0.08
# No two places in one such square are further apart.
_SQUARE_DEGREES, _SQUARE_KM = 1 / 64, 2.5


class Locator:
    """Finds the road node for a reported position, or raises `EventError` with the fault."""

    def __init__(self, region: Region) -> None:
        self._finder, self._margin_km = region.travel.finder, region.config.margin_km
        # Units report the same few places over and over.
        self.node = lru_cache(maxsize=16384)(self._node)
        self._node_at = region.travel.node_at
        keys = self._node_at[:, 0] * 1000 + self._node_at[:, 1]
        self._by_key = keys.argsort(kind="stable")
        self._keys = keys[self._by_key]
        self._passed: set[tuple[float, float]] = set()

    def check(self, lat: float, lon: float) -> None:
        """Like `node`, but most positions lie beside one that passed, and need no search."""
        square = (lat // _SQUARE_DEGREES, lon // _SQUARE_DEGREES)
        if square not in self._passed or (lat == 0 and lon == 0):
            self.node(lat, lon)
            if self._finder.nearest_to(lat, lon)[1] < self._margin_km - _SQUARE_KM:
                self._passed.add(square)

    def nodes_around(self, lat: float, lon: float) -> tuple[tuple[int, ...], float]:
        """The nodes that a position may stand for, the nearest first, and the km to that one."""
        if (node := self._very_node(lat, lon)) is not None:
            return (node,), 0.0
        node, away_km = self._finder.nearest_to(lat, lon)
        return (node, *self._finder.within(lat, lon, away_km + _SCATTER_KM)), away_km

    def _node(self, lat: float, lon: float) -> int:
        if lat == 0 and lon == 0:
            raise EventError("the position is 0, 0, which is what a GPS without a fix reports")
        if (node := self._very_node(lat, lon)) is not None:
            return node
        if (node := self._inside(lat, lon)) is not None:
            return node
        if self._inside(lon, lat) is not None:
            raise EventError(f"the position {lat}, {lon} has `lat` and `lon` swapped")
        raise EventError(
            f"the position {lat}, {lon} (`lat`, `lon`) is more than {self._margin_km:g} km "
            "outside the region"
        )

    def _very_node(self, lat: float, lon: float) -> int | None:
        """A simulated unit stands exactly on a node, which is found far faster than the nearest."""
        node: int = self._by_key.item(self._keys.searchsorted(lat * 1000 + lon, "right") - 1)
        is_it = self._node_at.item(node, 0) == lat and self._node_at.item(node, 1) == lon
        return node if is_it else None

    def _inside(self, lat: float, lon: float) -> int | None:
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return None
        node, away_km = self._finder.nearest_to(lat, lon)
        return node if away_km <= self._margin_km else None
