"""One feed, from its source to the broker.

What a poll finds is saved together with the place that the source has reached, and is sent from
there until the broker has it. After a kill an event may go again, as it was: the daemon drops it.
"""

import asyncio
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

import msgspec

from relocd.bridge.link import PATIENCE_S, Link
from relocd.bridge.sources.source import FeedSource, Found, Poll, SourceError
from relocd.bridge.state import Notebook, SavedState
from relocd.engine.messages import DaemonStatus, Rejection
from relocd.errors import EventError
from relocd.service.logs import log
from relocd.service.mqtt.broker import Broker
from relocd.service.mqtt.topics import Message
from relocd.service.tasks import is_wanted

_AT_ONCE = 200
# A connection that is made again at once is no outage.
_GRACE_S = 1
_MOST_HUNG = 3
_SNAPSHOT_AGAIN_S = 30


class Relay:
    """`open_source` makes the source from its saved notes: at the start, and after any fault."""

    def __init__(
        self,
        link: Link,
        state: SavedState,
        topic: str,
        open_source: Callable[[Notebook], FeedSource],
    ) -> None:
        self._link, self._state, self._topic, self._open_source = link, state, topic, open_source
        #: By topic: the daemon's, and that of a shadow daemon beside it.
        self._statuses: dict[str, DaemonStatus] = {}
        self._has_daemon = asyncio.Event()
        self._next_snapshot = 0.0
        self._hung: list[Future[Found]] = []

    async def run(self) -> None:
        filters = [self._link.topics.status, f"{self._link.topics.shadow}/status"]
        async with asyncio.TaskGroup() as group:
            group.create_task(self._link.keep(filters, self._send))
            group.create_task(self._read())

    async def _read(self) -> None:
        failing_since: float | None = None
        # The first snapshot needs to know which clock the daemon keeps.
        await self._has_daemon.wait()
        while is_wanted():
            memory = self._state.memory(self._link.owner)
            try:
                source = self._open_source(memory)
                while is_wanted():
                    await self._poll(source, memory)
                    failing_since = None
            except Exception as error:
                if not isinstance(error, SourceError) and failing_since is None:
                    log.exception("internal error", doing="reading a source", name=self._link.name)
                failing_since = failing_since or time.monotonic()
                failing_s = time.monotonic() - failing_since
                if failing_s >= _GRACE_S:
                    self._link.note(str(error)[:300] or type(error).__name__)
                await asyncio.sleep(min(0.2 + failing_s / 4, 5))

    async def _poll(self, source: FeedSource, memory: Notebook) -> None:
        began = time.monotonic()
        is_asked = self._is_snapshot_wanted() and began >= self._next_snapshot
        clocks = {status.clock for status in self._statuses.values()}
        poll = Poll(time.time(), is_asked, "events" in clocks)
        found = await self._in_thread(source, poll)
        self._state.save(self._link.owner, memory, [self._message(each) for each in found])
        if is_asked:
            self._next_snapshot = began + _SNAPSHOT_AGAIN_S
        self._link.note(None)
        if found:
            self._link.wakeup.set()
        # A slow source is left alone for half of the time.
        await asyncio.sleep(max(source.poll_s, min(time.monotonic() - began, 5)))

    async def _in_thread(self, source: FeedSource, poll: Poll) -> Found:
        """A query or a network share that hangs cannot be stopped, only left behind."""
        self._hung = [each for each in self._hung if not each.done()]
        if len(self._hung) >= _MOST_HUNG:
            raise SourceError(f"no answer within {source.timeout_s:g} s")
        result = Future[Found]()
        result.set_running_or_notify_cancel()

        def work() -> None:
            try:
                result.set_result(source.poll(poll))
            except Exception as error:
                result.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        try:
            async with asyncio.timeout(source.timeout_s):
                return await asyncio.wrap_future(result)
        except BaseException:
            result.add_done_callback(lambda _: source.close())
            if result.done() or not is_wanted():
                raise
            self._hung.append(result)
            raise SourceError(f"no answer within {source.timeout_s:g} s") from None

    def _message(self, found: msgspec.Struct | EventError) -> Message:
        if not isinstance(found, EventError):
            return Message(self._topic, msgspec.json.encode(found))
        log.warning("event rejected", why=str(found), id=found.event_id)
        rejection = Rejection(str(found), self._topic, found.event_id)
        return Message(self._link.topics.rejected, msgspec.json.encode(rejection))

    async def _send(self, broker: Broker) -> None:
        """Nothing goes before a daemon's status shows that the broker keeps a queue for it."""
        link, self._statuses, self._next_snapshot = self._link, {}, 0.0
        while is_wanted():
            link.wakeup.clear()
            broker.check()
            while message := broker.take():
                broker.acknowledge([message])
                self._note_status(message.topic, bytes(message.payload))
            await link.report(broker)
            if not (self._statuses and (unsent := self._state.unsent(link.owner, _AT_ONCE))):
                await link.wakeup.wait()
                continue
            *earlier, last = unsent.values()
            receipts = broker.publish(earlier)
            await broker.deliver(last, PATIENCE_S)
            if not all(receipt.done() for receipt in receipts):
                raise ConnectionError("the broker did not confirm a message")
            self._state.mark_sent(link.owner, max(unsent))

    def _note_status(self, topic: str, payload: bytes) -> None:
        self._statuses.pop(topic, None)
        with suppress(msgspec.DecodeError, UnicodeError):
            self._statuses[topic] = status = msgspec.json.decode(payload, type=DaemonStatus)
            if status.state == "online":
                self._has_daemon.set()
        if not self._is_snapshot_wanted():
            self._next_snapshot = 0.0

    def _is_snapshot_wanted(self) -> bool:
        return any(status.snapshot_wanted for status in self._statuses.values())
