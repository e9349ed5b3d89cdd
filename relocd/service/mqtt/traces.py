"""What a region's daemons leave retained on the broker, which knows it independently of Redis."""

import asyncio
import uuid
from contextlib import suppress
from typing import NamedTuple

import msgspec

from relocd.engine.messages import DaemonStatus
from relocd.service.mqtt.broker import connect, topic_of
from relocd.service.mqtt.topics import Topics
from relocd.service.servers.addresses import Address
from relocd.service.settings import Settings


class Receipt(msgspec.Struct, frozen=True):
    """The last commit whose messages were sent and whose events were acknowledged."""

    session: str
    version: tuple[int, int]


class Traces(NamedTuple):
    """The retained status, and the receipt that is retained on `sync`."""

    status: DaemonStatus | None
    receipt: Receipt | None


async def read_traces(address: Address, settings: Settings, topics: Topics) -> Traces:
    """Over a connection of its own, which takes the session from nobody."""
    options = {"identifier": f"relocd-{uuid.uuid4().hex[:16]}", "clean_session": True}
    async with connect(address, settings, asyncio.Event(), **options) as broker:
        await broker.subscribe([], [topics.shared_status, topics.sync])
        # What is retained comes after the first answer, and before the second.
        await broker.subscribe([], [topics.shared_status])
        status = receipt = None
        while message := broker.take():
            if topic_of(message) == topics.sync:
                receipt = read_receipt(bytes(message.payload)) or receipt
            else:
                status = read_status(bytes(message.payload))
        broker.say_goodbye()
    return Traces(status, receipt)


def read_receipt(payload: bytes) -> Receipt | None:
    with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
        receipt = msgspec.json.decode(payload, type=Receipt)
        return receipt if 0 <= receipt.version[0] < 2**52 else None
    return None


def read_status(payload: bytes) -> DaemonStatus | None:
    with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
        return msgspec.json.decode(payload, type=DaemonStatus)
    return None
