"""The connection to the broker: aiomqtt, with a message acknowledged only when we say so."""

import asyncio
import hashlib
import socket
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import aiomqtt
import msgspec

from relocd.engine.messages import DaemonStatus
from relocd.errors import InputError
from relocd.service.topics import Message, Topics

_BATCH = 200
NO_DELAY = [(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)]


def broker_address(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    try:
        if parts.scheme == "mqtt" and parts.hostname:
            return parts.hostname, parts.port or 1883
    except ValueError:
        pass
    raise InputError("the broker's address must look like mqtt://HOST:PORT")


class Broker:
    def __init__(self, client: aiomqtt.Client, topics: Topics) -> None:
        self._client, self._topics = client, topics

    @property
    def is_idle(self) -> bool:
        return not len(self._client.messages)

    async def receive(self) -> list[aiomqtt.Message]:
        """The next message, and those that have queued up behind it."""
        batch, queue = [await self._client._queue.get()], self._client._queue
        while len(batch) < _BATCH and not queue.empty():
            batch.append(queue.get_nowait())
        return batch

    def acknowledge(self, batch: Iterable[aiomqtt.Message]) -> None:
        for message in batch:
            self._client._client.ack(message.mid, message.qos)

    async def publish(self, messages: Iterable[Message]) -> None:
        """In order; returns when the broker has them all."""
        await asyncio.gather(*(self._client.publish(*message, qos=1) for message in messages))

    async def announce(self, status: DaemonStatus) -> None:
        await self._client.publish(self._topics.status, msgspec.json.encode(status), 1, retain=True)


@asynccontextmanager
async def connect(url: str, topics: Topics) -> AsyncIterator[Broker]:
    """A lasting session, so that the broker keeps the events that come while we are away."""
    will = aiomqtt.Will(topics.status, msgspec.json.encode(DaemonStatus("offline")), 1, retain=True)
    client = aiomqtt.Client(
        *broker_address(url),
        identifier="relocd-" + hashlib.sha256(topics.root.encode()).hexdigest()[:16],
        clean_session=False,
        will=will,
        keepalive=10,
        max_inflight_messages=0,
        socket_options=NO_DELAY,
    )
    client.pending_calls_threshold = 100_000
    # aiomqtt would acknowledge on receipt, and a kill would lose what was not yet stored.
    client._client.manual_ack_set(True)
    async with client:
        await client.subscribe(f"{topics.events}/#", qos=1)
        yield Broker(client, topics)
