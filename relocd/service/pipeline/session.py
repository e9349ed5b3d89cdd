"""The main loop, for as long as one connection lasts: decide, commit, publish, acknowledge."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

from relocd.service.host_clock import uptime
from relocd.service.logs import log
from relocd.service.monitoring.health import HealthState
from relocd.service.mqtt.backlog import Backlog
from relocd.service.mqtt.broker import topic_of
from relocd.service.mqtt.presence import Presence
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.batch import Batch
from relocd.service.pipeline.decider import Decider
from relocd.service.pipeline.intake import Intake
from relocd.service.pipeline.quarantine import Quarantine
from relocd.service.pipeline.verdicts import Verdicts
from relocd.service.pipeline.wakeup import Wakeup
from relocd.service.runtime import Runtime
from relocd.service.storage.store import Store
from relocd.service.tasks import is_wanted
from relocd.service.workers.refills import Refills

_MOST_MESSAGES = 500
# No order waits longer than this for the events behind it.
_BATCH_S = 0.02
# A daemon that was frozen for so long has a backlog, even if the connection held.
_FROZEN_S = 15
# The pause after a tick, and after one that failed.
_TICK_S, FAILED_TICK_S = 0.1, 30


class LeaderParts(NamedTuple):
    """The parts that one leader works with."""

    runtime: Runtime
    store: Store
    decider: Decider
    intake: Intake
    quarantine: Quarantine
    verdicts: Verdicts
    health: HealthState
    wakeup: Wakeup


class Session:
    """Decides on what one connection brings, batch by batch."""

    def __init__(self, term: LeaderParts, presence: Presence, backlog: Backlog) -> None:
        self._term, self._runtime, self._wakeup = term, term.runtime, term.wakeup
        self._presence, self._broker = presence, presence.broker
        self._backlog = backlog
        self._feeds = term.runtime.feeds
        self._on_wall_clock = term.runtime.settings.clock == "wall"
        self._refills = Refills()
        self._has_passed_event = False

    async def run(
        self,
        commit: Callable[[Batch], Awaitable[None]],
        go_online: Callable[[], None],
        on_sync: Callable[[bytes], bool],
    ) -> None:
        """Returns if a new connection is needed. `commit` stores a batch and publishes it.

        `on_sync` is given what comes on that topic, and returns whether a commit is owed for it.
        """
        term, runtime, backlog = self._term, self._runtime, self._backlog
        while is_wanted() and not self._is_outdated():
            if not self._presence.is_online and self._is_ready():
                go_online()
            if backlog.wants_marker():
                self._broker.publish([Message(runtime.topics.sync, backlog.marker)])
            if not await self._wait():
                log.warning("the daemon was frozen", why="a pause, a suspend, or a lack of CPU")
                return
            async with runtime.deciding:
                batch = await self._gather(on_sync)
                if batch.entries or batch.messages or self._wakeup.commit_owed:
                    await commit(batch)
                with term.health.incidents.guard("filling the plan table"):
                    self._refills.follow(runtime.engine, runtime.pool.table, batch.entries)
            self._broker.acknowledge(batch.received)
            term.verdicts.tell(batch.verdicts)
            await term.quarantine.passed(backlog.is_over)
            self._has_passed_event |= bool(batch.verdicts)

    def _is_outdated(self) -> bool:
        has_doubts = bool(self._term.store.memory.doubts)
        return (
            has_doubts or self._runtime.feeds is not self._feeds or self._presence.must_step_aside
        )

    def _is_ready(self) -> bool:
        """Not while the first event may be the one that has ended the last terms."""
        if self._backlog.is_over:
            return True
        is_clear = self._has_passed_event or not self._term.quarantine.is_on
        return is_clear and not self._on_wall_clock

    async def _wait(self) -> bool:
        """Until there is something to do. Returns False if that took far longer than it should."""
        began, wait_s = uptime(), min(1 if self._backlog.is_over else 0.1, self._refills.wait_s())
        if self._broker.is_idle and not (self._wakeup.commit_owed or self._broker.lost.done()):
            if self._on_wall_clock and self._backlog.is_over:
                wait_s = min(self._until_tick_s(), wait_s)
            self._wakeup.clear()
            timer = asyncio.get_running_loop().call_later(wait_s, self._wakeup.set)
            await self._wakeup.wait()
            timer.cancel()
        else:
            await asyncio.sleep(0)
        self._broker.check()
        return not self._on_wall_clock or uptime() - began < _FROZEN_S

    async def _gather(self, on_sync: Callable[[bytes], bool]) -> Batch:
        backlog, batch = self._backlog, Batch()
        began, was_over = time.monotonic(), backlog.is_over
        while len(batch.received) < _MOST_MESSAGES and (received := self._broker.take()):
            batch.received.append(received)
            await self._take(received, batch, on_sync)
            is_single = batch.verdicts and self._term.quarantine.is_on
            if is_single or time.monotonic() - began > _BATCH_S or backlog.is_over != was_over:
                break
        if not batch.received:
            backlog.note_silence()
        if self._on_wall_clock and backlog.is_over:
            is_owed = not was_over and self._runtime.engine.state.plan_owed
            # A tick can wait for the next batch, and an order cannot.
            is_idle = self._broker.is_idle and not batch.messages
            if (is_owed or is_idle) and not await self._has_time(batch):
                has_worked = await self._term.decider.tick(batch)
                self._wakeup.put_off_ticks(_TICK_S if has_worked else FAILED_TICK_S)
        return batch

    async def _take(
        self, received: MQTTMessage, batch: Batch, on_sync: Callable[[bytes], bool]
    ) -> None:
        term, topics = self._term, self._runtime.topics
        topic, payload = message = Message(topic_of(received), bytes(received.payload))
        if topic == topics.sync:
            self._backlog.note_marker(payload)
            self._wakeup.commit_owed |= on_sync(payload)
        elif topic == topics.status:
            self._presence.note_status(payload, received.retain)
            term.health.other_daemon = self._presence.other
        elif topic.startswith(f"{topics.sources}/"):
            term.health.feeds.note_report(topic, payload)
            term.health.changed.set()
        elif (
            topic in (topics.events, topics.own_events)
            or topic.startswith(f"{topics.events}/")
            or self._feeds.takes(topic)
        ):
            self._backlog.note_event()
            await term.store.rouse()
            if term.quarantine.is_on and await term.quarantine.is_culprit(message):
                await term.intake.set_aside(message, batch, None)
            else:
                await term.intake.take_message(
                    message, batch, received.retain, not self._backlog.is_over
                )

    async def _has_time(self, batch: Batch) -> bool:
        """Whether no tick is due yet, by the clock as it has been set."""
        await self._term.decider.now(batch)
        return self._until_tick_s() > 0

    def _until_tick_s(self) -> float:
        engine, now = self._runtime.engine, time.time()
        due = engine.state.fleet.now + FAILED_TICK_S
        with self._term.health.incidents.guard("looking for the next timer"):
            due = 0 if engine.state.plan_owed else engine.next_timer() + 0.002
        # A state from a machine whose clock is ahead must meet ours.
        due = 0 if engine.state.fleet.now > now + FAILED_TICK_S else due
        return max(due - now, self._wakeup.no_tick_before - time.monotonic(), 0)
