"""The journal: every event that was taken in, and what came of it."""

import zlib
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from msgspec import Struct

from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.fleet.effects import Response
from relocd.fleet.events import Event, UnitPosition
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from relocd.service.keys import Keys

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
    def is_bare_fix(self) -> bool:
        return isinstance(self.event, UnitPosition) and not (self.decision or self.cancelled)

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


class Journal:
    """Reads a region's journal."""

    def __init__(self, redis: Any, region_name: str) -> None:
        self._redis, self._keys = redis, Keys(region_name)

    async def read(
        self,
        since: float | None = None,
        until: float | None = None,
        *,
        after: str | None = None,
        positions: bool = True,
        newest_first: bool = False,
    ) -> AsyncIterator[tuple[str, Entry]]:
        """Entries with their ids, from `since` to `until` on the engine's clock, both included.

        `after` is the id at which an earlier reading stopped. Without `positions`, the fixes that
        led to nothing are left out.
        """
        read = self._redis.xrevrange if newest_first else self._redis.xrange
        begin, end = ("+", "-") if newest_first else ("-", "+")
        while page := await read(self._keys.journal, f"({after}" if after else begin, end, _PAGE):
            for place, fields in page:
                after, entry = place.decode(), _decoder.decode(fields[b"entry"])
                is_within = (since or 0) <= entry.now <= (entry.now if until is None else until)
                if is_within and (positions or not entry.is_bare_fix):
                    yield after, entry
