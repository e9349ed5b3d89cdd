"""From messages to a batch of work to commit: read, drop duplicates, decide."""

import asyncio
import time
from collections import deque
from dataclasses import dataclass, field

import msgspec

from relocd.engine.engine import Engine
from relocd.engine.messages import Rejection
from relocd.engine.outcome import Outcome
from relocd.engine.questions import Answer, Question
from relocd.errors import EventError
from relocd.fleet.events import Event
from relocd.fleet.reader import read_event
from relocd.service.journal import Entry, Grounds, pack
from relocd.service.logs import log
from relocd.service.settings import Settings
from relocd.service.store import REMEMBERED_IDS
from relocd.service.table import PlanTable
from relocd.service.topics import Message, Topics


@dataclass
class Batch:
    entries: list[Entry] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    #: Each outcome with its event and the milliseconds that it took.
    outcomes: list[tuple[Outcome, Event, float]] = field(default_factory=list)


class Intake:
    def __init__(
        self, engine: Engine, table: PlanTable, settings: Settings, seen: list[str]
    ) -> None:
        self._engine, self._table, self._settings = engine, table, settings
        self._topics = Topics(engine.region.name)
        self._seen, self._seen_in_order = set(seen), deque(seen)

    async def take_message(self, topic: str, payload: bytes, batch: Batch) -> None:
        try:
            await self.take_event(read_event(payload), batch)
        except EventError as error:
            log.warning("event rejected", why=str(error), id=error.event_id, topic=topic)
            rejection = Rejection(str(error), topic, error.event_id)
            batch.messages.append(Message(self._topics.rejected, msgspec.json.encode(rejection)))

    async def take_event(self, event: Event, batch: Batch) -> None:
        if event.id in self._seen:
            log.debug("duplicate dropped", id=event.id)
            return
        began = time.perf_counter()
        outcome = await self._decide(event)
        self._seen.add(event.id)
        self._seen_in_order.append(event.id)
        if len(self._seen_in_order) > REMEMBERED_IDS:
            self._seen.discard(self._seen_in_order.popleft())
        batch.entries.append(self._entry(event, outcome))
        batch.messages += self._topics.messages(outcome)
        batch.outcomes.append((outcome, event, (time.perf_counter() - began) * 1000))

    async def _decide(self, event: Event) -> Outcome:
        deciding = self._engine.decide(
            event, time.time() if self._settings.clock == "wall" else None
        )
        try:
            question = next(deciding)
            while True:
                question = deciding.send(await self._answer(question))
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome

    async def _answer(self, question: Question) -> Answer:
        try:
            async with asyncio.timeout(self._settings.deadline_s):
                return await self._table.answer(question)
        except TimeoutError:
            log.warning("no plan within the deadline", deadline_s=self._settings.deadline_s)
            return self._engine.fallback(question)

    def _entry(self, event: Event, outcome: Outcome) -> Entry:
        engine, grounds = self._engine, None
        if outcome.issued and outcome.question:
            situation = outcome.question.situation(engine.region)
            grounds = pack(Grounds(engine.policy.name, engine.policy.rules, situation))
        return Entry(
            event,
            engine.state.fleet.now,
            cancelled=outcome.cancelled,
            issued=outcome.issued,
            decision=outcome.decision,
            responses=outcome.responses,
            packed_picture=pack(engine.state.snapshot) if outcome.decision else None,
            packed_grounds=grounds,
        )
