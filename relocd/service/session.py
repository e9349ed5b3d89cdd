"""The main loop, for as long as one connection lasts: decide, commit, publish, acknowledge."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from relocd.feeds.filters import covers
from relocd.service.backlog import Backlog
from relocd.service.core import Core
from relocd.service.intake import Batch, Intake
from relocd.service.logs import log
from relocd.service.presence import Presence
from relocd.service.refills import Refills
from relocd.service.store import Store
from relocd.service.tasks import is_wanted
from relocd.service.topics import Message

_MOST_MESSAGES = 500
# No order waits longer than this for the events behind it.
_BATCH_S = 0.02
# A daemon that was frozen for so long has a backlog, even if the connection held.
_FROZEN_S = 15


class Session:
    def __init__(self, core: Core, store: Store, presence: Presence, backlog: Backlog) -> None:
        self._core, self._store, self._presence = core, store, presence
        self._intake, self._feeds = Intake(core, store), core.feeds
        self._broker, self._backlog = presence.broker, backlog
        self._on_wall_clock = core.settings.clock == "wall"
        self._no_tick_before = 0.0
        self._refills = Refills()

    async def run(self, commit: Callable[[Batch], Awaitable[None]]) -> None:
        """Returns if a new connection is needed. `commit` stores a batch and publishes it."""
        core, broker = self._core, self._broker
        self._store.outbox.send(broker)
        if not self._on_wall_clock:
            self._presence.go_online()
        while is_wanted() and core.feeds is self._feeds:
            if self._backlog.wants_marker():
                broker.publish([Message(core.topics.sync, self._backlog.marker)])
            if not await self._wait():
                log.warning("the daemon was frozen", why="a pause, a suspend, or a lack of CPU")
                return
            async with core.deciding:
                batch = await self._gather()
                if batch.entries or batch.messages or core.commit_owed:
                    await commit(batch)
                self._refills.follow(core.engine, core.pool.table, batch.entries)
            broker.acknowledge(batch.received)
            if self._backlog.is_over and not core.online.is_set():
                self._presence.go_online()

    async def _wait(self) -> bool:
        """Until there is something to do. Returns False if that took far longer than it should."""
        core, wait_s = self._core, 1.0 if self._backlog.is_over else 0.1
        wait_s = min(wait_s, self._refills.wait_s())
        if self._on_wall_clock and self._backlog.is_over:
            wait_s = min(max(self._tick_time() - time.time(), 0), wait_s)
        began = time.time()
        if self._broker.is_idle and not (core.commit_owed or self._broker.lost.done()):
            core.stir.clear()
            timer = asyncio.get_running_loop().call_later(wait_s, core.stir.set)
            await core.stir.wait()
            timer.cancel()
        else:
            await asyncio.sleep(0)
        self._broker.check()
        return not self._on_wall_clock or time.time() - began < _FROZEN_S

    async def _gather(self) -> Batch:
        core, backlog, batch = self._core, self._backlog, Batch()
        topics, began, was_over = core.topics, time.monotonic(), backlog.is_over
        while len(batch.received) < _MOST_MESSAGES and (message := self._broker.take()):
            batch.received.append(message)
            if (topic := message.topic) == topics.sync:
                backlog.note_marker(bytes(message.payload))
            elif topic == topics.status:
                self._presence.note_status(bytes(message.payload))
            elif covers(f"{topics.events}/#", topic) or core.feeds.takes(topic):
                backlog.note_event()
                await self._intake.take_message(message, batch, not backlog.is_over)
            if time.monotonic() - began > _BATCH_S or backlog.is_over != was_over:
                break
        if not batch.received:
            backlog.note_silence()
        if self._on_wall_clock and backlog.is_over:
            is_due = time.time() >= self._tick_time() and self._broker.is_idle
            if is_due or (not was_over and core.engine.state.plan_owed):
                self._no_tick_before = time.time() + (0.1 if await self._intake.tick(batch) else 30)
        return batch

    def _tick_time(self) -> float:
        engine = self._core.engine
        due = 0 if engine.state.plan_owed else engine.next_timer() + 0.002
        return max(due, self._no_tick_before)
