"""The simulated service as a CAD: it knows the daemon only through the broker."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import aiomqtt
import msgspec

from relocd.engine.messages import Decision, OrderCancelled, OrderIssued, Rejection
from relocd.errors import EventError, RelocdError
from relocd.fleet import events
from relocd.fleet.reader import read_event
from relocd.service.clients import connect_broker
from relocd.service.daemon import Daemon
from relocd.service.mqtt.topics import Topics
from relocd.simulation.service import SimulatedService

#: What the CAD sends and hears.
Traffic = events.Event | OrderIssued | OrderCancelled | Decision

# The daemon owes these no decision.
_UNANSWERED = (events.CallReceived, events.CallClosed, events.UnitPosition, events.ClockTick)
_PATIENCE_S = 60
_orders: msgspec.json.Decoder[OrderIssued | OrderCancelled] = msgspec.json.Decoder(
    OrderIssued | OrderCancelled
)


class Cad:
    def __init__(
        self, service: SimulatedService, client: aiomqtt.Client, watch: Callable[[Traffic], object]
    ) -> None:
        self._service, self._client, self._watch = service, client, watch
        self._topics = Topics(service.region.name)
        self._awaited: dict[str | None, asyncio.Event] = {}

    async def play(self, lead_in_s: float, speed: float) -> None:
        """At `speed` times real time; flat out in the lead-in, and for calls left at the end."""
        service = self._service
        while service.due < service.start + lead_in_s:
            for event in service.advance():
                if not isinstance(event, events.UnitPosition):
                    await self._send(event)
        zero = time.monotonic() - (service.start + lead_in_s) / speed
        while not service.is_over:
            await asyncio.sleep(zero + min(service.due, service.end) / speed - time.monotonic())
            for event in service.advance():
                await self._send(event)

    async def listen(self) -> None:
        topics = self._topics
        async for message in self._client.messages:
            topic, payload = message.topic.value, message.payload
            if topic == topics.decisions:
                self._watch(decision := msgspec.json.decode(payload, type=Decision))
                self._answered(decision.cause)
            elif topic == topics.rejected:
                self._answered(msgspec.json.decode(payload, type=Rejection).id)
            elif topic.startswith(topics.events):
                self._overhear(payload)
            elif topic.startswith(topics.orders("")):
                self._watch(order := _orders.decode(payload))
                self._service.take(order)

    async def _send(self, event: events.Event) -> None:
        """Waits for the decision: a millisecond of ours would be a long wait for a fast crew."""
        self._watch(event)
        if not isinstance(event, _UNANSWERED):
            self._awaited[event.id] = asyncio.Event()
        await self._client.publish(self._topics.events, msgspec.json.encode(event), qos=1)
        if answered := self._awaited.get(event.id):
            try:
                async with asyncio.timeout(_PATIENCE_S):
                    await answered.wait()
            except TimeoutError:
                raise RelocdError(f"the daemon has not answered for {_PATIENCE_S} s") from None

    def _answered(self, event_id: str | None) -> None:
        if answered := self._awaited.pop(event_id, None):
            answered.set()

    def _overhear(self, payload: bytes) -> None:
        """A dispatcher's rejection, from the console or from anywhere else, binds the crew."""
        try:
            event = read_event(payload)
        except EventError:
            return
        if not isinstance(event, events.OrderReply) or event.answer != "rejected":
            return
        if self._service.overrule(event.order):
            self._watch(event)


@asynccontextmanager
async def connected_cad(
    daemon: Daemon, service: SimulatedService, watch: Callable[[Traffic], object]
) -> AsyncIterator[Cad]:
    async with connect_broker(daemon.settings) as client:
        # One subscription, so that a decision cannot overtake its orders.
        await client.subscribe(f"{daemon.topics.root}/#", qos=1)
        yield Cad(service, client, watch)
