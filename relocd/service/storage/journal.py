"""The journal: every event that was taken in, and what came of it.

Fixes that led to nothing have a stream of their own, so that they cannot crowd out the rest.
"""

import math
import zlib
from collections.abc import AsyncIterator
from typing import Any

import msgspec
from msgspec import Struct

from relocd.engine.advice_messages import Advice
from relocd.engine.engine import DECISION_REVISION, Engine
from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.engine.outcome import Outcome
from relocd.fleet.effects import Response
from relocd.fleet.events import ClockTick, Event, UnitPosition
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from relocd.service.logs import log
from relocd.service.storage import scripts
from relocd.service.storage.keys import Keys
from relocd.service.storage.packing import EVIDENCE, FOR_PLANS, UnitEncoder, pack
from relocd.service.storage.places import Place, read_place, spans

_PAGE = 100
# Past orders would be most of a picture, and have entries of their own.
_IN_PICTURE = UnitEncoder(EVIDENCE | {"history": (), "fatigue": 0})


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
    def is_routine(self) -> bool:
        return isinstance(self.event, UnitPosition | ClockTick)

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
    grounds = picture = None
    if outcome.decision:
        picture = pack(_IN_PICTURE.encoded_in(engine.state.snapshot))
    if outcome.issued and outcome.request:
        situation = FOR_PLANS.encoded_in(outcome.request.situation(engine.region))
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
        packed_picture=picture,
        packed_grounds=grounds,
        advice=outcome.advice,
        shadow=engine.mode == "shadow",
    )


_decoder = msgspec.msgpack.Decoder(Entry)


def _readable(place: str, packed: bytes) -> Entry | None:
    try:
        return _decoder.decode(packed)
    except msgspec.DecodeError as error:
        log.error("journal entry passed over", id=place, why=str(error))
        return None


class Journal:
    """Reads a region's journal."""

    def __init__(self, redis: Any, region_name: str) -> None:
        self._redis = redis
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
        keys = [self._keys.journal, *([self._keys.positions] if positions else [])]
        names = await self._redis.hkeys(self._keys.sizes)
        runs = [int(name[4:]) for name in names if name.startswith(b"run:")]
        last = read_place(after.encode()) if after else None
        end = math.inf if until is None else until
        for span in sorted(spans(since, until, runs), reverse=newest_first):
            low, high = ("{}-{}".format(*end) for end in span)
            if last and (last <= span[0] if newest_first else last >= span[1]):
                continue
            if last and span[0] <= last <= span[1]:
                low, high = (low, f"({after}") if newest_first else (f"({after}", high)
            while rows := await self._page(keys, low, high, newest_first):
                for _, place, packed in rows:
                    entry = _readable(place, packed)
                    if entry and (since or 0) <= entry.now <= end:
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
