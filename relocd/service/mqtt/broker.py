"""The connection to the broker: the one place that reaches into aiomqtt's and paho's insides.

aiomqtt would acknowledge on receipt, so that a kill lost what was not yet stored, and would pass
each packet through several turns of the event loop. It connects; the rest is paho's.
"""

import asyncio
import io
import socket
from collections import deque
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTMessage

from relocd.service.mqtt.topics import Message
from relocd.service.servers.addresses import Address
from relocd.service.servers.credentials import login, tls_context
from relocd.service.settings import Settings

#: A broker that has been silent for twice as long is given up.
KEEPALIVE_S = 4
BROKER_FAULTS = (aiomqtt.MqttError, OSError)
# Beyond so many unread messages, the broker is left to hold the rest.
_MOST_WAITING = 2000
# More than a TLS record holds, so nothing stays decrypted behind a socket that seems idle.
_READ_BYTES = 65536
_ACK_HEAD = bytes([PUBACK, 2])


def new_client(address: Address, settings: Settings, **options: Any) -> aiomqtt.Client:
    """A client with the settings' login and TLS, not yet connected."""
    username, password = login("mqtt", address, settings)
    return aiomqtt.Client(
        *address.hosts[0],
        username=username,
        password=password,
        tls_context=tls_context("mqtt", address, settings),
        max_inflight_messages=0,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        **options,
    )


def topic_of(message: MQTTMessage) -> str:
    """Not every broker insists on UTF-8."""
    return message._topic.decode(errors="replace")


class Broker:
    """One connection. `wakeup` is set when a message arrives and when the connection is lost."""

    def __init__(self, client: aiomqtt.Client, wakeup: asyncio.Event, keeps_order: bool) -> None:
        #: Whether a client gets the messages of all its subscriptions in the order of publishing.
        self.keeps_order = keeps_order
        self._paho, self._wakeup = client._client, wakeup
        self._loop, self.lost = asyncio.get_running_loop(), client._disconnected
        self._inbox: deque[MQTTMessage] = deque()
        self._receipts: dict[int, asyncio.Future[None]] = {}
        self._noted: Message | None = None
        self._is_throttled, self._filled = False, self._loop.create_future()
        self._is_clogged = False
        self._paho.manual_ack_set(True)
        self._paho.disable_logger()
        self._paho.on_message, self._paho.on_publish = self._on_message, self._on_publish
        self.lost.add_done_callback(self._on_lost)
        #: Whether the broker still had a session of this name.
        self.has_session = False
        self._tell_aiomqtt: Any = self._paho.on_connect
        self._paho.on_connect = self._on_connect

    @property
    def is_idle(self) -> bool:
        return not self._inbox

    def check(self) -> None:
        if self.lost.done():
            raise ConnectionError("the connection was lost")

    def take(self) -> MQTTMessage | None:
        if self._is_throttled and len(self._inbox) < _MOST_WAITING / 2:
            self._listen()
        return self._inbox.popleft() if self._inbox else None

    def acknowledge(self, messages: Iterable[MQTTMessage]) -> None:
        """In one write, where paho would make one for each. Nothing is subscribed above QoS 1."""
        self._queue_note()
        if acks := [_ACK_HEAD + each.mid.to_bytes(2) for each in messages if each.qos]:
            self._paho._packet_queue(PUBACK, b"".join(acks), 0, 1)
        self._flush()

    def publish(
        self, messages: Iterable[Message], retain: bool = False
    ) -> list[asyncio.Future[None]]:
        """In order, and at once. Each receipt is done when the broker has its message."""
        self.check()
        receipts = []
        for topic, payload in messages:
            receipts.append(self._loop.create_future())
            try:
                self._receipts[self._paho.publish(topic, payload, 1, retain).mid] = receipts[-1]
            except ValueError as error:
                raise ConnectionError(f"a message cannot be sent: {error}") from None
        self._flush()
        self._queue_note()
        self._flush()
        return receipts

    def note(self, message: Message) -> None:
        """Retained and unconfirmed. It goes after the next messages, or before the next acks."""
        self._noted = message

    def say_goodbye(self) -> None:
        """So that the broker does not send the will."""
        self._paho.disconnect()
        self._flush()

    async def deliver(self, message: Message, patience_s: float, retain: bool = False) -> None:
        (receipt,) = self.publish([message], retain)
        await asyncio.wait([receipt, self.lost], timeout=patience_s, return_when="FIRST_COMPLETED")
        if not receipt.done():
            raise ConnectionError("the broker did not confirm a message")

    async def subscribe(self, needed: list[str], wanted: list[str]) -> None:
        """If the broker refuses one that is needed, the connection is dropped.

        A persistent session's backlog comes before the answer, and may be more than we hold. So
        this also returns when the inbox is full, and the answer is heeded when it is reached.
        """
        answered = self._loop.create_future()

        def on_answer(_client: object, _data: object, _mid: int, codes: Any, *_: object) -> None:
            refused = [each for each, code in zip(needed, codes, strict=False) if code.is_failure]
            if refused:
                raise ConnectionError(f"the broker refused the subscription to {refused[0]}")
            answered.set_result(None)

        self._paho.on_subscribe = on_answer
        self._paho.subscribe([(each, 1) for each in (*needed, *wanted)])
        self._flush()
        ends = [answered, self._filled, self.lost]
        if not (await asyncio.wait(ends, timeout=KEEPALIVE_S, return_when="FIRST_COMPLETED"))[0]:
            raise ConnectionError("the broker did not answer the subscription")
        if self.lost.done():
            raise ConnectionError(str(self.lost.exception() or "the connection was lost"))

    def _queue_note(self) -> None:
        if noted := self._noted:
            self._noted = None
            self._paho.publish(noted.topic, noted.payload, 0, retain=True)

    def _take_over(self) -> None:
        self._socket: Any = self._paho.socket()
        if self._socket is None:
            raise ConnectionError("the broker closed the connection")
        # paho reads each packet in three or four pieces, which would be as many system calls.
        self._receive, self._arrived = self._paho._sock_recv, io.BytesIO()
        self._paho._sock_recv = self._next_bytes  # type: ignore[method-assign]
        self._paho.on_socket_register_write = self._on_wants_to_write
        self._paho.on_socket_unregister_write = self._on_written
        self._listen()

    def _listen(self) -> None:
        self._is_throttled = False
        if self._paho.socket():
            self._loop.add_reader(self._socket, self._read)

    def _read(self) -> None:
        """All that has arrived, so that it is committed together."""
        try:
            if not (data := self._receive(_READ_BYTES)):
                raise ConnectionError("the broker closed the connection")
            self._arrived = io.BytesIO(data)
            while self._arrived.tell() < len(data):
                if self._paho.loop_read() or not self._paho.socket():
                    return
            if len(self._inbox) >= _MOST_WAITING:
                self._is_throttled = self._loop.remove_reader(self._socket)
                if not self._filled.done():
                    self._filled.set_result(None)
        except BlockingIOError:
            pass
        except Exception as error:
            self._drop(error)

    def _next_bytes(self, bufsize: int) -> bytes:
        if data := self._arrived.read(bufsize):
            return data
        raise BlockingIOError

    def _flush(self) -> None:
        try:
            if self._paho.want_write():
                self._paho.loop_write()
            if self._paho.want_write() and self._paho.socket() and not self._is_clogged:
                self._is_clogged = True
                self._loop.add_writer(self._socket, self._flush)
        except Exception as error:
            self._drop(error)

    def _drop(self, error: Exception) -> None:
        self._paho._sock_close()
        if not self.lost.done():
            self.lost.set_exception(error)

    def _on_connect(self, client: object, data: object, flags: Any, *rest: object) -> None:
        self.has_session = flags.session_present
        self._tell_aiomqtt(client, data, flags, *rest)

    def _on_wants_to_write(self, *_: object) -> None:
        # Most packets have gone by then. To watch the socket for each would hold up the orders.
        self._loop.call_soon(self._flush)

    def _on_written(self, *_: object) -> None:
        if self._is_clogged:
            self._is_clogged = False
            self._loop.remove_writer(self._socket)

    def _on_message(self, _client: object, _data: object, message: MQTTMessage) -> None:
        # The answer to a ping may be far back in a backlog; any message shows as much.
        self._paho._ping_t = 0.0
        self._inbox.append(message)
        self._wakeup.set()

    def _on_publish(self, _client: object, _data: object, mid: int, *_: object) -> None:
        if receipt := self._receipts.pop(mid, None):
            receipt.set_result(None)

    def _on_lost(self, lost: asyncio.Future[None]) -> None:
        lost.exception()
        self._wakeup.set()


@asynccontextmanager
async def connect(
    address: Address, settings: Settings, wakeup: asyncio.Event, **options: Any
) -> AsyncIterator[Broker]:
    """Raises one of `BROKER_FAULTS`. It ends without a goodbye, so the broker sends the will."""
    client = new_client(address, settings, keepalive=KEEPALIVE_S, timeout=KEEPALIVE_S, **options)
    broker = Broker(client, wakeup, keeps_order=not address.nats_port)
    # Part of it runs in a thread, which cannot be cancelled and must not leave a socket behind.
    connecting = asyncio.create_task(client.__aenter__())

    def close(_: object = None) -> None:
        with suppress(asyncio.CancelledError):
            connecting.exception()
        broker._drop(ConnectionError("closed"))

    try:
        await asyncio.shield(connecting)
        broker._take_over()
        yield broker
    finally:
        if connecting.done():
            close()
        else:
            connecting.add_done_callback(close)
