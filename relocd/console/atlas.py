"""What stands still on the map: a region's places, demand and roads."""

import asyncio
import hashlib

import msgspec

from relocd.console.answers import JSON, Document, View
from relocd.console.road_lines import zipped_road_lines
from relocd.errors import RelocdError
from relocd.region.places import Places
from relocd.region.region import Region
from relocd.service.monitoring.access import ApiError
from relocd.service.settings import Settings


class Atlas:
    def __init__(self, region: Region, settings: Settings, page_tag: str) -> None:
        self.region = region
        view = _region_view(region)
        view["tiles"] = settings.tile_url and {
            "url": settings.tile_url,
            "attribution": settings.tile_attribution,
        }
        contents = msgspec.json.encode([view, region.travel_key, page_tag])
        #: When it changes, an open page is out of date and loads itself again.
        self.edition = hashlib.sha256(contents).hexdigest()[:16]
        self.places = Document.of(msgspec.json.encode(view | {"edition": self.edition}))
        self._roads: asyncio.Task[bytes] | None = None

    async def roads(self) -> Document:
        self._roads = self._roads or asyncio.create_task(zipped_road_lines(self.region))
        try:
            return Document(await asyncio.shield(self._roads), JSON)
        except RelocdError as error:
            self._roads = None
            raise ApiError(503, f"the roads cannot be read: {error}") from None

    async def close(self) -> None:
        if self._roads:
            self._roads.cancel()
            await asyncio.gather(self._roads, return_exceptions=True)


def _region_view(region: Region) -> View:
    config, demand = region.config, region.demand
    sites = _places(region.sites)
    for number, site in enumerate(sites):
        site["capacity"] = int(region.sites.capacity[number])
        site["facilities"] = bool(region.sites.facilities[number])
    lat, lon = demand.at.round(5).T.tolist()
    travel = "roads" if config.travel.nodes else "matrix" if config.travel.matrix else "straight"
    return {
        "name": region.name,
        "timezone": config.timezone,
        "standards": region.standards,
        "travel": travel,
        "sites": sites,
        "hospitals": _places(region.hospitals),
        "demand": {"lat": lat, "lon": lon, "weight": demand.weight.tolist()},
    }


def _places(places: Places) -> list[View]:
    return [
        {"id": place, "name": name or place, "lat": lat, "lon": lon}
        for place, name, (lat, lon) in zip(
            places.ids, places.names, places.at.tolist(), strict=True
        )
    ]
