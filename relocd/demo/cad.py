"""The simulated service as a CAD: it knows the daemon only through the broker."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import aiomqtt
import msgspec

from relocd.engine.advice_messages import Advice
from relocd.engine.messages import Decision, OrderCancelled, OrderIssued, Rejection
from relocd.errors import RelocdError
from relocd.fleet import events
from relocd.service.clients import connect_broker
from relocd.service.daemon import Daemon
from relocd.service.mqtt.topics import Topics
from relocd.simulation.service import SimulatedService

#: What the CAD sends and hears.
Traffic = events.Event | OrderIssued | OrderCancelled | Decision

# The daemon owes these no decision.
_UNANSWERED = (events.CallReceived, events.CallClosed, events.UnitPosition, events.ClockTick)
_PATIENCE_S = 60
_LONG_MOVE_S = 360
_advice: msgspec.json.Decoder[Advice] = msgspec.json.Decoder(Advice)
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
        self._ignores_next = False

    async def play(self, lead_in_s: float, speed: float) -> None:
        """At `speed` times real time; flat out in the lead-in, and for calls left at the end."""
        service = self._service
        while service.due < service.start + lead_in_s:
            for event in service.advance():
                await self._send(event)
        self._ignores_next = True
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
            elif topic == topics.advice:
                self._service.heed(_advice.decode(payload))
            elif topic.startswith(topics.orders("")):
                self._pass_on(_orders.decode(payload))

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

    def _pass_on(self, order: OrderIssued | OrderCancelled) -> None:
        """The first long move of the show is ignored, so that there is always one to notice."""
        self._watch(order)
        is_long_move = (
            isinstance(order, OrderIssued)
            and order.from_site is not None
            and order.travel_s >= _LONG_MOVE_S
            and order.by is None
        )
        is_ignored = is_long_move and self._ignores_next
        self._ignores_next &= not is_ignored
        self._service.take(order, is_ignored)


@asynccontextmanager
async def connected_cad(
    daemon: Daemon, service: SimulatedService, watch: Callable[[Traffic], object]
) -> AsyncIterator[Cad]:
    async with connect_broker(daemon.settings) as client:
        # One subscription, so that a decision cannot overtake its orders.
        await client.subscribe(f"{daemon.topics.root}/#", qos=1)
        yield Cad(service, client, watch)
