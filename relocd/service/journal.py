"""The journal: every event that was taken in, and what came of it."""

import zlib
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from msgspec import Struct

from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.fleet.effects import Response
from relocd.fleet.events import Event
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation

_PAGE = 1000


class Grounds(Struct, frozen=True):
    """What a plan was made from: enough to make it again."""

    policy: str
    rules: Rules
    situation: Situation


class Entry(Struct, frozen=True, omit_defaults=True):
    event: Event
    #: The engine's clock after the event, and whether orders were held back for a backlog.
    now: float
    hold: bool = False
    cancelled: list[OrderCancelled] = []
    issued: list[OrderIssued] = []
    decision: Decision | None = None
    responses: list[Response] = []
    #: With a decision, the fleet after it; with orders, also their grounds. Both are packed.
    packed_picture: bytes | None = None
    packed_grounds: bytes | None = None

    @property
    def picture(self) -> Situation | None:
        packed = self.packed_picture
        return msgspec.msgpack.decode(zlib.decompress(packed), type=Situation) if packed else None

    @property
    def grounds(self) -> Grounds | None:
        packed = self.packed_grounds
        return msgspec.msgpack.decode(zlib.decompress(packed), type=Grounds) if packed else None


def pack(value: Situation | Grounds) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(value), 1)


_decoder = msgspec.msgpack.Decoder(Entry)


async def read_journal(
    redis: Any, key: str, after: str | None = None
) -> AsyncIterator[tuple[str, Entry]]:
    """Entries with their stream ids, oldest first, from the start or from after an id."""
    while page := await redis.xrange(key, f"({after}" if after else "-", "+", count=_PAGE):
        for position, fields in page:
            after = position.decode()
            yield after, _decoder.decode(fields[b"entry"])
