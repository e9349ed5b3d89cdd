"""From messages to a batch of work to commit: read, drop duplicates, decide."""

import hashlib
import time
from collections.abc import Mapping
from dataclasses import dataclass, field

import msgspec
from msgspec.structs import replace
from paho.mqtt.client import MQTTMessage

from relocd.engine.messages import Rejection, moment
from relocd.engine.outcome import Outcome
from relocd.engine.plan_requests import PlanRequest, PlanResult
from relocd.errors import EventError
from relocd.fleet.events import OWN_FEED, ClockTick, DemandHotspot, Event, SiteStatus, UnitPosition
from relocd.service.logs import log
from relocd.service.monitoring.health import HealthState
from relocd.service.monitoring.metrics import Metrics
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.verdicts import Verdict, Verdicts
from relocd.service.runtime import Runtime
from relocd.service.storage.journal import Entry, entry_for
from relocd.service.storage.store import Store
from relocd.service.storage.stored_state import checkpoint

# The broker hands out a retained message at each subscription, for ever.
OLDEST_RETAINED_S = 3600
# An event that the console made says nothing about the CAD's feed.
_OUR_OWN = "console-"

#: By an event's id: the wall clock that it met, and whether it was held and met the fallback.
Recorded = Mapping[str, tuple[float, bool, bool]]


@dataclass
class Batch:
    """What one commit stores, publishes and acknowledges."""

    received: list[MQTTMessage] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    #: For each entry, its outcome and the seconds that it took to decide.
    outcomes: list[tuple[Outcome, float]] = field(default_factory=list)
    verdicts: list[tuple[Message, list[Verdict]]] = field(default_factory=list)


class Intake:
    """Takes one message at a time through the feeds and the engine, into a batch."""

    def __init__(
        self,
        runtime: Runtime,
        store: Store,
        health: HealthState,
        metrics: Metrics,
        recorded: Recorded,
        verdicts: Verdicts,
    ) -> None:
        self._runtime = runtime
        self._store = store
        self._health = health
        self._metrics = metrics
        self._recorded = recorded
        self.verdicts = verdicts

    def take_report(self, message: MQTTMessage) -> None:
        self._health.feeds.note_report(message.topic, bytes(message.payload))
        self._health.changed.set()

    async def take_message(self, message: MQTTMessage, batch: Batch, in_backlog: bool) -> None:
        runtime, topic = self._runtime, message.topic
        on_wall_clock = runtime.settings.clock == "wall"
        now = time.time() if on_wall_clock else runtime.engine.state.fleet.now
        try:
            found = runtime.feeds.read(topic, bytes(message.payload), now)
        except Exception as error:
            found = [self._internal(error, None)]
        feed, verdicts = runtime.feeds.name_of(topic), list[Verdict]()
        batch.verdicts.append((Message(topic, bytes(message.payload)), verdicts))
        for event in found:
            try:
                if isinstance(event, EventError):
                    raise event
                if feed and not event.feed:
                    event = replace(event, feed=feed)
                if event.id in self._store.event_ids or event.id in self._store.fix_ids:
                    self._metrics.duplicates.inc()
                    log.debug("duplicate dropped", id=event.id)
                    verdicts.append(Verdict(event.id, "duplicate"))
                    continue
                if message.retain and on_wall_clock:
                    _check_retained(event, now)
                await self._take_once(event, batch, in_backlog)
                verdicts.append(Verdict(event.id, "accepted"))
                if not event.id.startswith(_OUR_OWN):
                    self._health.feeds.note_event(feed, isinstance(event, UnitPosition))
            except EventError as error:
                verdicts.append(Verdict(error.event_id, "rejected", str(error)))
                self._metrics.rejected.inc()
                log.warning("event rejected", why=str(error), id=error.event_id, topic=topic[:300])
                rejection = msgspec.json.encode(Rejection(str(error), topic, error.event_id))
                batch.messages.append(Message(runtime.topics.rejected, rejection))

    async def tick(self, batch: Batch) -> bool:
        """Runs the timers, on the wall clock. Returns whether that worked."""
        now = time.time()
        try:
            await self._take(
                ClockTick(f"tick-{now:.6f}", moment(now), feed=OWN_FEED), batch, hold=False
            )
        except EventError:
            return False
        return True

    async def _take_once(self, event: Event, batch: Batch, in_backlog: bool) -> None:
        """A rejected event may be sent again when it has become possible. But if the broker
        repeats it after a lost connection, it must not succeed behind the events that followed it.
        """
        recent_ids = (
            self._store.fix_ids if isinstance(event, UnitPosition) else self._store.event_ids
        )
        if in_backlog and _mark_of_rejection(event) in recent_ids:
            raise EventError("this event has been rejected before", event.id)
        try:
            await self._take(
                event, batch, hold=in_backlog and self._runtime.settings.clock == "wall"
            )
        except EventError:
            recent_ids.add(_mark_of_rejection(event))
            raise
        recent_ids.add(event.id)

    async def _take(self, event: Event, batch: Batch, hold: bool) -> None:
        runtime, began = self._runtime, time.perf_counter()
        before = checkpoint(runtime.engine.state)
        try:
            outcome, hold = await self._decide(event, hold)
            took_s = time.perf_counter() - began
            entry = entry_for(event, outcome, hold, runtime.engine)
            messages = runtime.topics.messages(outcome, runtime.settings.mode == "shadow")
        except EventError:
            raise
        except Exception as error:
            runtime.adopt(before)
            raise self._internal(error, event.id) from None
        batch.entries.append(entry)
        batch.outcomes.append((outcome, took_s))
        batch.messages += messages

    async def _decide(self, event: Event, hold: bool) -> tuple[Outcome, bool]:
        runtime = self._runtime
        present = (time.time() if runtime.settings.clock == "wall" else None, hold, False)
        now, hold, falls_back = self._recorded.get(event.id, present)
        deciding = runtime.engine.decide(event, now, hold)
        # One event may make two requests, and the deadline is for both.
        deadline = time.monotonic() + runtime.settings.deadline_s
        try:
            request = next(deciding)
            while True:
                answer = None if falls_back else await self._answer(request, deadline)
                request = deciding.send(answer or runtime.engine.fallback(request))
        except StopIteration as done:
            return done.value, hold

    async def _answer(self, request: PlanRequest, deadline: float) -> PlanResult | None:
        runtime = self._runtime
        answer = await runtime.pool.table.answer(request, max(deadline - time.monotonic(), 0))
        if answer is None:
            log.warning("no plan in time", deadline_s=runtime.settings.deadline_s)
        return answer

    def _internal(self, error: Exception, event_id: str | None) -> EventError:
        self._metrics.errors.inc()
        log.error("internal error", doing="taking an event", id=event_id, exc_info=error)
        return EventError(f"relocd failed on this event ({type(error).__name__})", event_id)


def _check_retained(event: Event, now: float) -> None:
    """A site stays closed and a hot spot has its own end; all else goes stale."""
    age_s = now - event.time.timestamp()
    if age_s > OLDEST_RETAINED_S and not isinstance(event, SiteStatus | DemandHotspot):
        raise EventError(
            f"a retained message that is {age_s / 3600:.0f} h old; clear it on the broker", event.id
        )


def _mark_of_rejection(event: Event) -> str:
    return "\0" + hashlib.sha256(msgspec.json.encode(event)).hexdigest()[:24]
