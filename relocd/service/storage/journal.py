"""The journal: every event that was taken in, and what came of it.

Fixes that led to nothing have a stream of their own, so that they cannot crowd out the rest.
"""

import zlib
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from relocd.engine.advice_messages import Advice
from relocd.engine.engine import DECISION_REVISION, Engine
from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.engine.outcome import Outcome
from relocd.fleet.effects import Response
from relocd.fleet.events import Event, UnitPosition
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from relocd.service.storage import scripts
from relocd.service.storage.keys import Keys

_PAGE = 100

#: An entry's id in its stream: the engine's clock in milliseconds, and a count within them.
Place = tuple[int, int]


def place_at(now: float, last: Place = (0, 0)) -> Place:
    milliseconds = int(min(max(now, 0), 1e11) * 1000)
    return (milliseconds, 0) if milliseconds > last[0] else (last[0], last[1] + 1)


def read_place(text: bytes) -> Place:
    milliseconds, count = text.split(b"-")
    return int(milliseconds), int(count)


class Grounds(Struct, frozen=True):
    """What a plan was made from: enough to make it again."""

    policy: str
    rules: Rules
    situation: Situation
    #: The `DECISION_REVISION` of the release that made the plan.
    revision: int = 1


class Entry(Struct, frozen=True, omit_defaults=True):
    """One event in the journal, with all that came of it."""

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
    advice: list[Advice] = []
    #: It was made in shadow mode, so that no crew saw its orders.
    shadow: bool = False

    @property
    def is_bare_fix(self) -> bool:
        has_effects = self.decision or self.cancelled or self.advice
        return isinstance(self.event, UnitPosition) and not has_effects

    @property
    def picture(self) -> Situation | None:
        packed = self.packed_picture
        return msgspec.msgpack.decode(zlib.decompress(packed), type=Situation) if packed else None

    @property
    def grounds(self) -> Grounds | None:
        packed = self.packed_grounds
        return msgspec.msgpack.decode(zlib.decompress(packed), type=Grounds) if packed else None


def entry_for(event: Event, outcome: Outcome, hold: bool, engine: Engine) -> Entry:
    """The journal's entry for an event that the engine has just decided on."""
    grounds = None
    if outcome.issued and outcome.request:
        situation = outcome.request.situation(engine.region)
        grounds = pack(
            Grounds(engine.policy.name, engine.policy.rules, situation, DECISION_REVISION)
        )
    return Entry(
        event,
        engine.state.fleet.now,
        hold,
        outcome.cancelled,
        outcome.issued,
        outcome.decision,
        outcome.responses,
        packed_picture=pack(_picture(engine.state.snapshot)) if outcome.decision else None,
        packed_grounds=grounds,
        advice=outcome.advice,
        shadow=engine.mode == "shadow",
    )


def _picture(snapshot: Situation) -> Situation:
    """Without the units' past orders, which would be most of it and have entries of their own."""
    units = (replace(unit, history=(), fatigue=0) for unit in snapshot.units)
    return replace(snapshot, units=tuple(units))


def pack(value: Situation | Grounds) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(value), 1)


_decoder = msgspec.msgpack.Decoder(Entry)


class Journal:
    """Reads a region's journal."""

    def __init__(self, redis: Any, region_name: str) -> None:
        self._read, self._keys = redis.register_script(scripts.READ), Keys(region_name)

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
        low = "-" if since is None else str(place_at(since)[0])
        high = "+" if until is None else str(place_at(until)[0])
        if after:
            low, high = (low, f"({after}") if newest_first else (f"({after}", high)
        keys = [self._keys.journal, *([self._keys.positions] if positions else [])]
        while rows := await self._page(keys, low, high, newest_first):
            for _, place, packed in rows:
                entry = _decoder.decode(packed)
                if (since or 0) <= entry.now <= (entry.now if until is None else until):
                    yield place, entry
            low, high = (low, f"({place}") if newest_first else (f"({place}", high)

    async def _page(
        self, keys: list[str], low: str, high: str, newest_first: bool
    ) -> list[tuple[Place, str, bytes]]:
        """The next entries of the streams, which share one sequence of ids."""
        # In one step, or a commit between two readings would leave a gap.
        command, ends = ("XREVRANGE", (high, low)) if newest_first else ("XRANGE", (low, high))
        pages = await self._read(keys, [command, *ends, _PAGE])
        rows = [(read_place(at), at.decode(), fields[1]) for page in pages for at, fields in page]
        return sorted(rows, reverse=newest_first)[:_PAGE]
