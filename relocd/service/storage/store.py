"""A leader's side of Redis: state, ids, journal and unsent messages change in one fenced step."""

from typing import Any, NamedTuple

import msgspec

from relocd.engine.state import State
from relocd.service.logs import log
from relocd.service.mqtt.outbox import Outbox, as_lines
from relocd.service.mqtt.topics import Message
from relocd.service.settings import Settings
from relocd.service.storage import scripts
from relocd.service.storage.journal import Entry, Place, place_at, read_place
from relocd.service.storage.keys import Keys
from relocd.service.storage.recent_ids import RecentIds
from relocd.service.storage.stored_state import Changes, read_state


class LeaseLostError(Exception):
    """Another daemon leads now."""


class Commit(NamedTuple):
    """It may be sent any number of times, and is applied once."""

    number: int
    arguments: list[bytes]
    messages: list[Message]
    #: For each journal entry: its stream (1 or 2) and id, and its bytes.
    places: list[tuple[int, str]]
    entries: list[bytes]


class Store:
    """Every call may raise one of `REDIS_FAULTS`, or `LeaseLostError`."""

    def __init__(self, redis: Any, keys: Keys, fence: int, most_ids: int) -> None:
        self._redis, self._keys, self.fence = redis, keys, fence
        self._commit, self._renew, self._trim = map(
            redis.register_script, (scripts.COMMIT, scripts.RENEW, scripts.TRIM)
        )
        #: Fixes are many, and must not push the ids of other events out of memory.
        self.event_ids, self.fix_ids = RecentIds(most_ids), RecentIds(most_ids)
        self.outbox = Outbox()
        self._changes, self._number = Changes(), 0
        self._place: Place = (0, 0)

    async def load(self) -> tuple[State | None, str | None]:
        """The stored state, and the mode that it was made in."""
        redis, keys, most = self._redis, self._keys, self.event_ids.most
        fields = await redis.hgetall(keys.state)
        self._number = int(fields.get(b"commit", 0))
        self.event_ids, self.fix_ids = [
            RecentIds(most, map(bytes.decode, await redis.lrange(key, -most, -1)))
            for key in (keys.event_ids, keys.fix_ids)
        ]
        self.outbox = Outbox(await redis.lrange(keys.outbox, 0, -1))
        for key in (keys.journal, keys.positions):
            for place, _ in await redis.xrevrange(key, count=1):
                self._place = max(self._place, read_place(place))
        if state := read_state(fields):
            self._changes.since_last(state)
        return state, fields.get(b"mode", b"").decode() or None

    def prepare(
        self, state: State, mode: str, entries: list[Entry], messages: list[Message]
    ) -> Commit:
        """It must be sent, until that succeeds, before another is prepared."""
        places = []
        for entry in entries:
            self._place = place_at(entry.now, self._place)
            places.append((1 + entry.is_bare_fix, "{}-{}".format(*self._place)))
        commit = Commit(
            self._number + 1, [], messages, places, list(map(msgspec.msgpack.encode, entries))
        )
        ids = [self.event_ids.take_new(), self.fix_ids.take_new()]
        return self._filled(commit, state, mode, ids, messages, whole=False)

    async def send(self, commit: Commit, state: State, mode: str) -> None:
        if await self._run(commit) == scripts.BEHIND:
            self._changes = Changes()
            ids = [list(self.event_ids.in_order), list(self.fix_ids.in_order)]
            messages = [*self.outbox.unsent(), *commit.messages]
            await self._run(self._filled(commit, state, mode, ids, messages, whole=True))
            log.warning("redis refilled", why="it had lost data; the journal may have a gap")
        self._number = commit.number
        self.outbox.unsent().extend(commit.messages)

    async def renew(self, holder: msgspec.Struct, life_s: float) -> bool:
        """Returns whether Redis still has every commit."""
        keys, all_sent = self._keys, not self.outbox.unsent()
        arguments = [self.fence, self._number, msgspec.json.encode(holder), int(life_s * 1000)]
        answer = await self._renew([keys.state, keys.lease, keys.outbox], [*arguments, +all_sent])
        return _checked(answer) == scripts.OK

    async def standby(self) -> bytes | None:
        """The instance of a standby that could take over."""
        instance: bytes | None = await self._redis.get(self._keys.standby)
        return instance

    async def trim_journal(self, settings: Settings, now: float) -> None:
        keys, oldest_ms = self._keys, place_at(now - settings.journal_days * 86400)[0]
        limits = {keys.journal: settings.journal_mb, keys.positions: settings.positions_mb}
        for stream, megabytes in limits.items():
            while await self._trim([stream, keys.sizes], [int(megabytes * 1e6), oldest_ms]) > 200:
                pass

    def _filled(
        self,
        commit: Commit,
        state: State,
        mode: str,
        ids: list[list[str]],
        messages: list[Message],
        *,
        whole: bool,
    ) -> Commit:
        changed, deleted = self._changes.since_last(state)
        changed["mode"] = mode.encode()
        unsent = len(self.outbox.unsent()) + len(commit.messages)
        # Lua's msgpack knows strings but no bytes, so those are arguments of their own.
        work = (whole, deleted, ids, self.event_ids.most, as_lines(messages), unsent)
        packed = msgspec.msgpack.encode((*work, list(changed), commit.places))
        return commit._replace(arguments=[packed, *changed.values(), *commit.entries])

    async def _run(self, commit: Commit) -> int:
        keys = self._keys
        names = [keys.state, keys.outbox, keys.sizes, keys.event_ids, keys.fix_ids]
        names += [keys.journal, keys.positions]
        return _checked(await self._commit(names, [self.fence, commit.number, *commit.arguments]))


def _checked(answer: int) -> int:
    if answer == scripts.FENCED:
        raise LeaseLostError
    return answer
