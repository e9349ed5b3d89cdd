"""Reading the journal for the console, in slices so thin that no decision waits for it."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable

import msgspec
import numpy as np

from relocd.console.answers import View
from relocd.console.history_views import timeline_view, today_view
from relocd.console.ledger import Ledger
from relocd.console.scene import Scene
from relocd.fleet.effects import Effects
from relocd.fleet.locator import Locator
from relocd.fleet.state import Fleet, SiteState
from relocd.fleet.upkeep import fit_to_region
from relocd.region.geo import apart_km
from relocd.region.region import Region
from relocd.service.daemon import Daemon
from relocd.service.monitoring.access import ApiError
from relocd.service.storage.journal import Entry

LONGEST_TIMELINE_H = 24
# A moment further back than the ledger shows the calls that came in during so long before it.
_CALLS_BACK_S = 3 * 3600
_KEPT_S = LONGEST_TIMELINE_H * 3600 + _CALLS_BACK_S
_SLICE_S, _BREATH_S = 0.001, 0.001


class History:
    """Nothing is read until somebody asks, and from then on only what is new."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._ledger = daemon, Ledger()
        self._last_id: str | None = None
        self._kept_from = 0.0
        self._reading = asyncio.Lock()
        self._answers: dict[object, bytes] = {}
        self._answered_at: tuple[str | None, int] | None = None

    async def timeline(self, now: float, span_s: float) -> bytes:
        return await self._shared(span_s, now, lambda ledger: timeline_view(ledger, now, span_s))

    async def today(self, now: float, region: Region) -> bytes:
        return await self._shared(region, now, lambda ledger: today_view(ledger, now, region))

    async def _shared(self, key: object, now: float, view: Callable[[Ledger], View]) -> bytes:
        """Consoles that ask within the same second, with nothing new between, share an answer."""
        ledger = await self._caught_up(now)
        if self._answered_at != (moment := (self._last_id, int(now))) or len(self._answers) > 8:
            self._answered_at, self._answers = moment, {}
        if key not in self._answers:
            self._answers[key] = msgspec.json.encode(view(ledger))
        return self._answers[key]

    async def _caught_up(self, now: float) -> Ledger:
        since = max(now - _KEPT_S, 0)
        async with self._reading:
            if since < self._kept_from - _CALLS_BACK_S:
                # The clock had leapt ahead, and the ledger has forgotten too much.
                self._ledger, self._last_id = Ledger(), None
            self._kept_from = since
            reading = self._daemon.journal.read(since, after=self._last_id, positions=False)
            async for self._last_id, entry in _sliced(reading):
                self._ledger.take(entry)
            self._ledger.forget_before(since)
        return self._ledger

    async def scene_at(self, then: float, present: Scene) -> Scene:
        """The fleet after the last decision up to then, with free units driven on since."""
        if then >= present.now:
            return present
        reading = self._daemon.journal.read(None, then, positions=False, newest_first=True)
        async for _, entry in _sliced(reading):
            if picture := entry.picture:
                break
        else:
            raise ApiError(404, "the journal holds nothing from before that time")
        fleet = Fleet(
            now=then,
            units={unit.id: unit for unit in picture.units + picture.bystanders},
            calls=(await self._ledger_around(then, present.now)).calls_open_at(then),
            sites={site: SiteState(False, then) for site in picture.closed_sites},
            hotspots={spot.id: spot for spot in picture.hotspots},
        )
        if not _fits(fleet, present.region):
            fit_to_region(fleet, present.region, Locator(present.region), Effects())
        return Scene(present.engine, fleet)

    async def _ledger_around(self, then: float, now: float) -> Ledger:
        if then - _CALLS_BACK_S >= now - _KEPT_S:
            return await self._caught_up(now)
        ledger = Ledger()
        reading = self._daemon.journal.read(max(then - _CALLS_BACK_S, 0), then, positions=False)
        async for _, entry in _sliced(reading):
            ledger.take(entry)
        return ledger


async def _sliced(reading: AsyncIterator[tuple[str, Entry]]) -> AsyncIterator[tuple[str, Entry]]:
    began = time.perf_counter()
    async for each in reading:
        yield each
        if time.perf_counter() - began > _SLICE_S:
            await asyncio.sleep(_BREATH_S)
            began = time.perf_counter()


def _fits(fleet: Fleet, region: Region) -> bool:
    """False if the region's sites or roads have been changed since."""
    units = fleet.units.values()
    posts = {post for unit in units for post in (unit.post, unit.target) if post}
    placed = [unit for unit in units if unit.node is not None]
    nodes = np.array([unit.node for unit in placed], int)
    if not posts <= region.sites.index.keys() or (nodes >= len(region.travel.node_at)).any():
        return False
    places = np.array([(unit.lat, unit.lon) for unit in placed]).reshape(-1, 2)
    nearest_km = region.travel.finder.nearest(places)[1]
    return bool((apart_km(places, region.travel.node_at[nodes]) <= nearest_km + 0.5).all())
