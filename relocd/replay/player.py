"""Sending a script through a broker, and gathering what the daemon makes of it."""

import asyncio
import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import aiomqtt
import msgspec
from msgspec.structs import replace

from relocd.engine.messages import DaemonStatus, Decision, OrderIssued, Rejection, Source
from relocd.errors import InputError
from relocd.fleet.events import Event, OrderReply
from relocd.replay.script import Refusal, Script, ScriptLine
from relocd.replay.traffic import Order, branch, order_decoder
from relocd.service.mqtt.topics import Topics

# Brokers drop messages silently when a queue is full: Mosquitto's holds 1,000 by default.
_WINDOW = 250
_PATIENCE_S = 600


@dataclass
class Result:
    sent: int = 0
    orders: dict[str, Order] = field(default_factory=dict)
    #: Where each decision's plan came from, by its cause or, for a timer, its time.
    decisions: dict[object, Source] = field(default_factory=dict)
    refusals: list[Refusal] = field(default_factory=list)
    #: Replies that were left out, because the replay gave no order like the one they answer.
    idle_replies: int = 0


class Player:
    def __init__(
        self,
        client: aiomqtt.Client,
        topics: Topics,
        script: Script,
        on_order: Callable[[Order], None] | None,
    ) -> None:
        self._client, self._topics, self._script = client, topics, script
        self._topic, self._on_order = f"{topics.events}/replay", on_order
        self.result = Result(refusals=list(script.refusals))
        self._lines = {step.event.id: step.line for step in reversed(script.steps)}
        self._latest: dict[tuple[str, str], str] = {}
        self._unsent: list[bytes] = []
        self._mark, self._mark_is_back, self._unconfirmed = "", asyncio.Event(), 0

    async def play(self, speed: float | None, on_step: Callable[[], None]) -> Result:
        """Flat out without a `speed`."""
        # One subscription, since only within one does a broker keep the order.
        await self._client.subscribe(f"{self._topics.root}/#", qos=1)
        tasks = [asyncio.create_task(work) for work in (self._listen(), self._send(speed, on_step))]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
        self.result.refusals.sort(key=lambda refusal: refusal.line)
        return self.result

    async def _send(self, speed: float | None, on_step: Callable[[], None]) -> None:
        began, steps = time.monotonic(), self._script.steps
        for step in steps:
            if speed and (due := began + (step.due - steps[0].due) / speed) > time.monotonic():
                await self._flush()
                await asyncio.sleep(due - time.monotonic())
            if event := await self._event(step):
                self._unsent.append(msgspec.json.encode(event))
                self.result.sent += 1
                self._unconfirmed += 1
            if self._unconfirmed >= _WINDOW:
                await self._catch_up()
            on_step()
        await self._catch_up()

    async def _event(self, step: ScriptLine) -> Event | None:
        """A reply goes to this replay's latest order of the same unit to the same site."""
        event, orders = step.event, self.result.orders
        if not isinstance(event, OrderReply) or event.order not in self._script.issued:
            return event
        if event.order not in orders and self._unconfirmed:
            await self._catch_up()
        if event.order in orders:
            return event
        recorded = self._script.issued[event.order]
        if order := self._latest.get((recorded.unit, recorded.to)):
            return replace(event, order=order)
        self.result.idle_replies += 1
        return None

    async def _flush(self) -> None:
        payloads, self._unsent = self._unsent, []
        await asyncio.gather(
            *(self._client.publish(self._topic, each, 1, timeout=_PATIENCE_S) for each in payloads)
        )

    async def _catch_up(self) -> None:
        """A message that is no event changes nothing, and its rejection follows all before it."""
        self._mark, self._unconfirmed = f"replay-mark-{secrets.token_hex(8)}", 0
        self._mark_is_back.clear()
        self._unsent.append(msgspec.json.encode({"id": self._mark, "type": "replay.mark"}))
        await self._flush()
        try:
            await asyncio.wait_for(self._mark_is_back.wait(), _PATIENCE_S)
        except TimeoutError:
            raise InputError(f"the daemon has not answered for {_PATIENCE_S} s") from None

    async def _listen(self) -> None:
        async for message in self._client.messages:
            name, payload = branch(message.topic.value), message.payload
            if name == "orders":
                self._take_order(order_decoder.decode(payload))
            elif name == "decisions":
                # In shadow mode each comes on two topics.
                decision = msgspec.json.decode(payload, type=Decision)
                self.result.decisions[decision.cause or decision.time] = decision.source
            elif name == "status":
                if msgspec.json.decode(payload, type=DaemonStatus).state == "offline":
                    raise InputError("the daemon went offline during the replay")
            elif name == "rejected":
                rejection = msgspec.json.decode(payload, type=Rejection)
                if rejection.id == self._mark:
                    self._mark_is_back.set()
                elif rejection.id in self._lines:
                    self.result.refusals.append(Refusal(self._lines[rejection.id], rejection.error))

    def _take_order(self, order: Order) -> None:
        if order.id not in self.result.orders:
            self.result.orders[order.id] = order
            if isinstance(order, OrderIssued):
                self._latest[order.unit, order.to] = order.id
            if self._on_order:
                self._on_order(order)
