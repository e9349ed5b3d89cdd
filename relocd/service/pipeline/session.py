"""The main loop, for as long as one connection lasts: decide, commit, publish, acknowledge."""

import asyncio
import time
from collections.abc import Awaitable, Callable

from relocd.feeds.filters import covers
from relocd.service.logs import log
from relocd.service.mqtt.backlog import Backlog
from relocd.service.mqtt.presence import Presence
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.intake import Batch, Intake
from relocd.service.pipeline.wakeup import Wakeup
from relocd.service.runtime import Runtime
from relocd.service.tasks import is_wanted
from relocd.service.workers.refills import Refills

_MOST_MESSAGES = 500
# No order waits longer than this for the events behind it.
_BATCH_S = 0.02
# A daemon that was frozen for so long has a backlog, even if the connection held.
_FROZEN_S = 15


class Session:
    """Decides on what one connection brings, batch by batch."""

    def __init__(
        self, runtime: Runtime, intake: Intake, presence: Presence, backlog: Backlog, wakeup: Wakeup
    ) -> None:
        self._runtime = runtime
        self._intake = intake
        self._presence = presence
        self._backlog = backlog
        self._wakeup = wakeup
        self._feeds = runtime.feeds
        self._broker = presence.broker
        self._on_wall_clock = runtime.settings.clock == "wall"
        self._no_tick_before = 0.0
        self._refills = Refills()

    async def run(
        self, commit: Callable[[Batch], Awaitable[None]], go_online: Callable[[], None]
    ) -> None:
        """Returns if a new connection is needed. `commit` stores a batch and publishes it."""
        runtime, broker = self._runtime, self._broker
        if not self._on_wall_clock:
            go_online()
        while is_wanted() and runtime.feeds is self._feeds:
            if self._backlog.wants_marker():
                broker.publish([Message(runtime.topics.sync, self._backlog.marker)])
            if not await self._wait():
                log.warning("the daemon was frozen", why="a pause, a suspend, or a lack of CPU")
                return
            async with runtime.deciding:
                batch = await self._gather()
                if batch.entries or batch.messages or self._wakeup.commit_owed:
                    await commit(batch)
                self._refills.follow(runtime.engine, runtime.pool.table, batch.entries)
            broker.acknowledge(batch.received)
            self._intake.verdicts.tell(batch.verdicts)
            if self._backlog.is_over and not self._presence.is_online:
                go_online()

    async def _wait(self) -> bool:
        """Until there is something to do. Returns False if that took far longer than it should."""
        wait_s = 1.0 if self._backlog.is_over else 0.1
        wait_s = min(wait_s, self._refills.wait_s())
        if self._on_wall_clock and self._backlog.is_over:
            wait_s = min(max(self._tick_time() - time.time(), 0), wait_s)
        began = time.time()
        if self._broker.is_idle and not (self._wakeup.commit_owed or self._broker.lost.done()):
            self._wakeup.clear()
            timer = asyncio.get_running_loop().call_later(wait_s, self._wakeup.set)
            await self._wakeup.wait()
            timer.cancel()
        else:
            await asyncio.sleep(0)
        self._broker.check()
        return not self._on_wall_clock or time.time() - began < _FROZEN_S

    async def _gather(self) -> Batch:
        runtime, backlog, batch = self._runtime, self._backlog, Batch()
        topics, began, was_over = runtime.topics, time.monotonic(), backlog.is_over
        while len(batch.received) < _MOST_MESSAGES and (message := self._broker.take()):
            batch.received.append(message)
            if (topic := message.topic) == topics.sync:
                backlog.note_marker(bytes(message.payload))
            elif topic == topics.status:
                self._presence.note_status(bytes(message.payload))
            elif topic.startswith(f"{topics.sources}/"):
                self._intake.take_report(message)
            elif covers(f"{topics.events}/#", topic) or runtime.feeds.takes(topic):
                backlog.note_event()
                await self._intake.take_message(message, batch, not backlog.is_over)
            if time.monotonic() - began > _BATCH_S or backlog.is_over != was_over:
                break
        if not batch.received:
            backlog.note_silence()
        if self._on_wall_clock and backlog.is_over:
            is_due = time.time() >= self._tick_time() and self._broker.is_idle
            if is_due or (not was_over and runtime.engine.state.plan_owed):
                self._no_tick_before = time.time() + (0.1 if await self._intake.tick(batch) else 30)
        return batch

    def _tick_time(self) -> float:
        engine = self._runtime.engine
        due = 0 if engine.state.plan_owed else engine.next_timer() + 0.002
        return max(due, self._no_tick_before)
