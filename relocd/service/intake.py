"""From messages to a batch of work to commit: read, drop duplicates, decide."""

import hashlib
import time
from dataclasses import dataclass, field

import msgspec
from paho.mqtt.client import MQTTMessage

from relocd.engine.messages import Rejection, moment
from relocd.engine.outcome import Outcome
from relocd.engine.questions import Answer, Question
from relocd.errors import EventError
from relocd.fleet.events import ClockTick, DemandHotspot, Event, SiteStatus, UnitPosition
from relocd.service.core import Core
from relocd.service.journal import Entry, entry_for
from relocd.service.logs import log
from relocd.service.store import Store
from relocd.service.stored_state import checkpoint
from relocd.service.topics import Message

# The broker hands out a retained message at each subscription, for ever.
OLDEST_RETAINED_S = 3600
# An event that the console made says nothing about the CAD's feed.
_OUR_OWN = "console-"


@dataclass
class Batch:
    received: list[MQTTMessage] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    #: For each entry, its outcome and the seconds that it took to decide.
    outcomes: list[tuple[Outcome, float]] = field(default_factory=list)


class Intake:
    def __init__(self, core: Core, store: Store) -> None:
        self._core, self._store = core, store

    async def take_message(self, message: MQTTMessage, batch: Batch, in_backlog: bool) -> None:
        core, topic = self._core, message.topic
        on_wall_clock = core.settings.clock == "wall"
        now = time.time() if on_wall_clock else core.engine.state.fleet.now
        try:
            found = core.feeds.read(topic, bytes(message.payload), now)
        except Exception as error:
            found = [self._internal(error, None)]
        if not any(getattr(each, "id", "").startswith(_OUR_OWN) for each in found):
            core.heard_time = time.monotonic()
        for event in found:
            try:
                if isinstance(event, EventError):
                    raise event
                if event.id in self._store.event_ids or event.id in self._store.fix_ids:
                    core.metrics.duplicates.inc()
                    log.debug("duplicate dropped", id=event.id)
                    continue
                if message.retain and on_wall_clock:
                    _check_retained(event, now)
                await self._take_once(event, batch, in_backlog)
            except EventError as error:
                core.metrics.rejected.inc()
                log.warning("event rejected", why=str(error), id=error.event_id, topic=topic[:300])
                rejection = msgspec.json.encode(Rejection(str(error), topic, error.event_id))
                batch.messages.append(Message(core.topics.rejected, rejection))

    async def tick(self, batch: Batch) -> bool:
        """Runs the timers, on the wall clock. Returns whether that worked."""
        now = time.time()
        try:
            await self._take(ClockTick(f"tick-{now:.6f}", moment(now)), batch, hold=False)
        except EventError:
            return False
        return True

    async def _take_once(self, event: Event, batch: Batch, in_backlog: bool) -> None:
        """A rejected event may be sent again when it has become possible. But if the broker
        repeats it after a lost connection, it must not succeed behind the events that followed it.
        """
        seen = self._store.fix_ids if isinstance(event, UnitPosition) else self._store.event_ids
        if in_backlog and _mark_of_rejection(event) in seen:
            raise EventError("this event has been rejected before", event.id)
        try:
            await self._take(event, batch, hold=in_backlog and self._core.settings.clock == "wall")
        except EventError:
            seen.add(_mark_of_rejection(event))
            raise
        seen.add(event.id)

    async def _take(self, event: Event, batch: Batch, hold: bool) -> None:
        core, began = self._core, time.perf_counter()
        before = checkpoint(core.engine.state)
        try:
            outcome, hold = await self._decide(event, hold)
            took_s = time.perf_counter() - began
            entry = entry_for(event, outcome, hold, core.engine)
            messages = core.topics.messages(outcome, core.settings.mode == "shadow")
        except EventError:
            raise
        except Exception as error:
            core.adopt(before)
            raise self._internal(error, event.id) from None
        batch.entries.append(entry)
        batch.outcomes.append((outcome, took_s))
        batch.messages += messages

    async def _decide(self, event: Event, hold: bool) -> tuple[Outcome, bool]:
        core = self._core
        present = (time.time() if core.settings.clock == "wall" else None, hold, False)
        now, hold, falls_back = core.recorded.get(event.id, present)
        deciding = core.engine.decide(event, now, hold)
        # One event may ask two questions, and the deadline is for both.
        deadline = time.monotonic() + core.settings.deadline_s
        try:
            question = next(deciding)
            while True:
                answer = None if falls_back else await self._answer(question, deadline)
                question = deciding.send(answer or core.engine.fallback(question))
        except StopIteration as done:
            return done.value, hold

    async def _answer(self, question: Question, deadline: float) -> Answer | None:
        core = self._core
        answer = await core.pool.table.answer(question, max(deadline - time.monotonic(), 0))
        if answer is None:
            log.warning("no plan in time", deadline_s=core.settings.deadline_s)
        return answer

    def _internal(self, error: Exception, event_id: str | None) -> EventError:
        self._core.metrics.errors.inc()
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
