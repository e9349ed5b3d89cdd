"""The console's eye on the daemon: what has been committed, and one frame of it for everyone."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec

from relocd.console.advice_board import AdviceBoard
from relocd.console.alarms import AlarmBoard
from relocd.console.answers import View
from relocd.console.atlas import Atlas
from relocd.console.faults import Faults
from relocd.console.fleet_view import fleet_view
from relocd.console.scene import Scene
from relocd.service.daemon import Daemon
from relocd.service.storage.journal import Entry

# With nothing committed, a frame is still only so fresh: units drive on, and health changes.
_FRAME_LIFE_S = 0.2


class Watch:
    def __init__(self, daemon: Daemon, page_tag: str) -> None:
        self.daemon, self._page_tag = daemon, page_tag
        self.changed = asyncio.Event()
        # Between commits the engine's state may hold half a decision, which nobody should see.
        self._committed = Scene.of(daemon.engine)
        self._atlas = Atlas(daemon.region, daemon.settings, page_tag)
        self._advice, self._alarms, self.faults = AdviceBoard(), AlarmBoard(), Faults()
        self._awaited: dict[str, asyncio.Future[Entry]] = {}
        self._frame, self._frame_expires = b"", 0.0

    def on_commit(self, entries: list[Entry]) -> None:
        """This runs between decisions, so it only takes note."""
        self._committed, self._frame_expires = Scene.of(self.daemon.engine), 0
        self.changed.set()
        for entry in entries:
            self._advice.take(entry.advice)
            if (waiter := self._awaited.get(entry.event.id)) and not waiter.done():
                waiter.set_result(entry)

    @contextmanager
    def expecting(self, event_id: str) -> Iterator[asyncio.Future[Entry]]:
        self._awaited[event_id] = asyncio.get_running_loop().create_future()
        try:
            yield self._awaited[event_id]
        finally:
            del self._awaited[event_id]

    @property
    def scene(self) -> Scene:
        is_on_wall_clock = self.daemon.settings.clock == "wall"
        return self._committed.at(time.time()) if is_on_wall_clock else self._committed

    @property
    def atlas(self) -> Atlas:
        if self._atlas.region is not self._committed.region:
            self._atlas = Atlas(self._committed.region, self.daemon.settings, self._page_tag)
        return self._atlas

    def frame(self) -> bytes:
        if time.monotonic() >= self._frame_expires:
            self._frame = msgspec.json.encode(self.state_view(self.scene))
            self._frame_expires = time.monotonic() + _FRAME_LIFE_S
        return self._frame

    def acknowledge(self, body: bytes, by: str) -> View:
        self._frame_expires = 0
        self.changed.set()
        standing = (*self.daemon.health().alarms, *self.faults.alarms())
        return self._alarms.acknowledge(body, by, standing, self.scene)

    def state_view(self, scene: Scene) -> View:
        """The health, the alarms and the advice are the present ones, whatever the scene."""
        health, present, faults = self.daemon.health(), self.scene, self.faults
        fleet = fleet_view(scene, faults)
        advice = faults.spared(lambda: self._advice.standing(present))
        return {
            "region": scene.region.name,
            "edition": self.atlas.edition,
            "policy": scene.engine.policy.name,
            "mode": scene.engine.mode,
            "clock": self.daemon.settings.clock,
            "health": health,
            "alarms": self._alarms.view((*health.alarms, *faults.alarms()), present),
            "clock_offsets": faults.spared(scene.engine.clock_offsets) or {},
            "advice": advice or [],
            **fleet,
        }
