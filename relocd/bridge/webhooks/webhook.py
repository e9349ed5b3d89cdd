"""One webhook: from the broker, through the saved queue, to the user's address."""

import asyncio
import time
from contextlib import suppress

import aiohttp
import msgspec

from relocd.bridge.link import Link
from relocd.bridge.state import SavedState
from relocd.bridge.webhooks.queue import OrderQueue
from relocd.bridge.webhooks.shaping import CANCELLED, Order, Shaper
from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.errors import EventError
from relocd.feeds.bridged import WebhookConfig
from relocd.service.logs import log
from relocd.service.mqtt.broker import Broker
from relocd.service.tasks import is_wanted

# A backlog on the broker is over when nothing has come for so long.
_QUIET_S = 0.5
_FIRST_PAUSE_S, _LONGEST_PAUSE_S, _LONGEST_ASKED_S = 0.25, 10, 60
#: These say nothing against the order itself, nor does a redirect or a server's error.
_TRY_AGAIN = (401, 403, 404, 405, 407, 408, 409, 423, 425, 429)


class Webhook:
    def __init__(
        self, config: WebhookConfig, shaper: Shaper, link: Link, state: SavedState, wall: bool
    ) -> None:
        self._config, self._shaper, self._link, self._state = config, shaper, link, state
        # What a shadow trial left unsent must not go out as a real order.
        self._owner = f"shadow {link.owner}" if config.shadow else link.owner
        self._memory = state.memory(self._owner)
        self._queue = OrderQueue(link.name, self._memory, config.expire_s, wall)
        #: By id: when to try again, and the pause before that.
        self._retries: dict[str, tuple[float, float]] = {}
        self.subscribed = asyncio.Event()

    async def run(self) -> None:
        topics = self._link.topics
        root = topics.shadow if self._config.shadow else topics.root
        timeout = aiohttp.ClientTimeout(total=self._config.timeout_s)
        async with aiohttp.ClientSession(timeout=timeout) as self._http:
            await self._link.keep([f"{root}/orders/+"], self._work, persistent=True)

    async def _work(self, broker: Broker) -> None:
        self.subscribed.set()
        await self._catch_up(broker, _QUIET_S)
        while is_wanted():
            self._link.wakeup.clear()
            self._take(broker)
            await self._link.report(broker)
            if self._next_order():
                # What makes it obsolete may be on its way.
                await self._catch_up(broker, 0)
                if order := self._next_order():
                    await self._send(order)
                continue
            with suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_PAUSE_S if self._retries else None):
                    await self._link.wakeup.wait()

    async def _catch_up(self, broker: Broker, quiet_s: float) -> None:
        while is_wanted():
            await self._link.report(broker, again=True)
            await asyncio.sleep(quiet_s)
            if not self._take(broker):
                return

    def _take(self, broker: Broker) -> bool:
        """Saves what has come, and only then acknowledges it."""
        broker.check()
        messages = list(iter(broker.take, None))
        for message in messages:
            try:
                said = msgspec.json.decode(message.payload, type=OrderIssued | OrderCancelled)
            except msgspec.DecodeError as error:
                log.warning("not an order", topic=message.topic[:300], why=str(error))
                continue
            self._queue.add(msgspec.to_builtins(said), time.time())
        self._save()
        broker.acknowledge(messages)
        return bool(messages)

    def _next_order(self) -> Order | None:
        due = {order["id"]: order for order in self._queue.due(time.time())}
        self._retries = {key: retry for key, retry in self._retries.items() if key in due}
        key = min(due, key=lambda key: self._retries.get(key, (0, 0))[0], default=None)
        is_time = key is not None and self._retries.get(key, (0, 0))[0] <= time.monotonic()
        return due[str(key)] if is_time else None

    async def _send(self, order: Order) -> None:
        if order["type"] != CANCELLED or self._shaper.sends_cancellations:
            try:
                fault, asked_s = await self._request(order)
            except EventError as error:
                log.error("order refused", webhook=self._link.name, id=order["id"], why=str(error))
                self._link.note(f"the message for {order['unit']} was given up: {error}")
            else:
                self._link.note(fault)
                if fault:
                    return self._try_later(order, asked_s)
                log.info("order sent", webhook=self._link.name, id=order["id"], unit=order["unit"])
        self._queue.remove(order)
        return self._save()

    async def _request(self, order: Order) -> tuple[str | None, float]:
        """A fault that may pass, and the wait that was asked for. `EventError` is for good."""
        url, headers, body = self._shaper.request(order)
        options = {"headers": headers, "data": body, "ssl": self._shaper.tls}
        was_tried = self._queue.was_tried(order)
        self._queue.note_try(order)
        self._save()
        try:
            request = self._http.request(self._config.method, url, allow_redirects=False, **options)  # type: ignore[arg-type]
            async with request as response:
                status, asked = response.status, response.headers.get("Retry-After", "")
        except TimeoutError:
            return f"no answer within {self._config.timeout_s:g} s", 0
        except aiohttp.ClientConnectorError as error:
            self._queue.note_try(order, was_tried)
            return str(error.os_error)[:200], 0
        except aiohttp.ClientError as error:
            # Its text may quote the address, and with it a secret.
            return type(error).__name__, 0
        if 400 <= status < 500 and status not in _TRY_AGAIN:
            raise EventError(f"it answered {status}")
        fault = None if 200 <= status < 300 else f"it answered {status}"
        return fault, min(float(asked), _LONGEST_ASKED_S) if asked.isdecimal() else 0

    def _try_later(self, order: Order, asked_s: float) -> None:
        before_s = self._retries.get(order["id"], (0, _FIRST_PAUSE_S / 2))[1]
        pause_s = min(2 * before_s, _LONGEST_PAUSE_S)
        self._retries[order["id"]] = time.monotonic() + max(pause_s, asked_s), pause_s

    def _save(self) -> None:
        self._state.save(self._owner, self._memory)
