"""From reported coordinates to a node, or to what is wrong with them."""

from functools import lru_cache

from relocd.errors import EventError
from relocd.region.region import Region


class Locator:
    """Finds the road node for a reported position, or raises `EventError` with the fault."""

    def __init__(self, region: Region) -> None:
        self._finder, self._margin_km = region.travel.finder, region.config.margin_km
        # Units report the same few places over and over.
        self.node = lru_cache(maxsize=16384)(self._node)

    def _node(self, lat: float, lon: float) -> int:
        if lat == 0 and lon == 0:
            raise EventError("the position is 0, 0, which is what a GPS without a fix reports")
        if (node := self._inside(lat, lon)) is not None:
            return node
        if self._inside(lon, lat) is not None:
            raise EventError(f"the position {lat}, {lon} has `lat` and `lon` swapped")
        raise EventError(
            f"the position {lat}, {lon} (`lat`, `lon`) is more than {self._margin_km:g} km "
            "outside the region"
        )

    def _inside(self, lat: float, lon: float) -> int | None:
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return None
        node, away_km = self._finder.nearest_to(lat, lon)
        return node if away_km <= self._margin_km else None
