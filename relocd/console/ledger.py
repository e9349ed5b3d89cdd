"""What the console remembers of the journal: coverage over time, calls and orders."""

from collections import deque
from dataclasses import dataclass
from typing import Literal, NamedTuple

from msgspec.structs import replace

from relocd.engine.messages import OrderIssued
from relocd.fleet import events
from relocd.fleet.effects import Response
from relocd.fleet.state import Call, Unit
from relocd.policies.zones import Coverage
from relocd.service.storage.journal import Entry

Fate = Literal["issued", "accepted", "rejected", "lapsed", "cancelled"]


class Sample(NamedTuple):
    time: float
    coverage: Coverage
    free_units: int


class Arrival(NamedTuple):
    time: float
    response: Response
    unit: str | None


@dataclass
class Given:
    order: OrderIssued
    time: float
    fate: Fate = "issued"

    @property
    def was_followed(self) -> bool:
        """One that was cancelled on the way has still sent the crew out."""
        if self.order.reply_by is not None:
            return self.fate == "accepted"
        return self.fate not in ("rejected", "lapsed")


class Ledger:
    def __init__(self) -> None:
        self.samples: deque[Sample] = deque()
        self.arrivals: deque[Arrival] = deque()
        self.orders: dict[str, Given] = {}
        self.calls: dict[str, Call] = {}

    def take(self, entry: Entry) -> None:
        self._note_calls(entry)
        for order in entry.issued:
            self.orders[order.id] = Given(order, entry.now)
        for cancelled in entry.cancelled:
            if (given := self.orders.get(cancelled.order)) and given.fate == "issued":
                reply_by = given.order.reply_by
                given.fate = "lapsed" if reply_by and cancelled.time >= reply_by else "cancelled"
        if entry.decision and (picture := entry.picture):
            free = [unit for unit in picture.units if unit.status == "available"]
            self.samples.append(Sample(entry.now, entry.decision.coverage, len(free)))
            self._note_replies(free, entry.event)

    def forget_before(self, time: float) -> None:
        # The last sample before it says how things stood at that time.
        while len(self.samples) > 1 and self.samples[1].time < time:
            self.samples.popleft()
        while self.arrivals and self.arrivals[0].time < time:
            self.arrivals.popleft()
        for table in (self.orders, self.calls):
            while table and table[oldest := next(iter(table))].time < time:
                del table[oldest]

    def calls_open_at(self, time: float) -> dict[str, Call]:
        def as_it_was(call: Call) -> Call:
            was_reached = call.reached_time is not None and call.reached_time <= time
            reached_time = call.reached_time if was_reached else None
            return replace(call, closed_time=None, reached_time=reached_time)

        return {
            call.id: as_it_was(call)
            for call in self.calls.values()
            if call.time <= time and (call.closed_time is None or call.closed_time > time)
        }

    def _note_calls(self, entry: Entry) -> None:
        event, calls = entry.event, self.calls
        if isinstance(event, events.CallReceived | events.CallClosed):
            call = calls.get(event.call) or Call(event.call, min(event.time.timestamp(), entry.now))
            if isinstance(event, events.CallClosed):
                calls[call.id] = replace(call, closed_time=entry.now)
            else:
                calls[call.id] = replace(
                    call, lat=event.lat, lon=event.lon, priority=event.priority
                )
        for response in entry.responses:
            unit = event.unit if isinstance(event, events.UnitStatus) else None
            self.arrivals.append(Arrival(entry.now, response, unit))
            if response.call in calls:
                calls[response.call] = replace(calls[response.call], reached_time=entry.now)

    def _note_replies(self, free: list[Unit], event: events.Event) -> None:
        """The fleet says what came of a reply: it may have been too late, or only implied."""
        for unit in free:
            if unit.order and unit.order.accepted and unit.order.id in self.orders:
                self.orders[unit.order.id].fate = "accepted"
            if isinstance(event, events.OrderReply) and unit.refusals:
                given = self.orders.get(event.order)
                if given and given.fate != "lapsed" and unit.refusals[-1].id == event.order:
                    given.fate = "rejected"
