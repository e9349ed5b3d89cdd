"""A leader's side of Redis: state, ids, journal and unsent messages change in one fenced step."""

import time
from collections.abc import Iterable
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace
from redis.exceptions import NoScriptError

from relocd.engine.state import State
from relocd.service.logs import log
from relocd.service.mqtt.outbox import Outbox, as_lines
from relocd.service.mqtt.topics import Message
from relocd.service.storage import scripts
from relocd.service.storage.journal import Entry
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Memory, Notes, Version, version_in
from relocd.service.storage.places import Place, next_place, read_place, time_of
from relocd.service.storage.recent_ids import RecentIds
from relocd.service.storage.redis_client import PlainRedis
from relocd.service.storage.stored_state import Changes, checkpoint

_encode = msgspec.msgpack.encode
_IDLE_S = 0.05
# Below every leader's token, so that the script ends at its first check.
_NO_FENCE = -1


class LeaseLostError(Exception):
    """Another daemon leads now."""


class Commit(NamedTuple):
    """It may be sent any number of times, and is applied once."""

    number: int
    arguments: list[bytes]
    messages: list[Message]
    #: Each journal entry's stream (1 or 2) and id, and its bytes.
    entries: list[tuple[tuple[int, str], bytes]]


class Store:
    """For one term. Every call may raise one of `REDIS_FAULTS`, or `LeaseLostError`."""

    def __init__(self, redis: Any, keys: Keys, fence: int, memory: Memory) -> None:
        self._redis, self._keys, self.fence, self.memory = redis, keys, fence, memory
        self._commit, self._renew = map(redis.register_script, (scripts.COMMIT, scripts.RENEW))
        #: Each commit stores them as they are then.
        self.notes = Notes()
        self.loaded_version = Version()
        self._changes, self._is_behind = Changes(), False
        self._place: Place = (0, 0)
        self._sent_time = 0.0

    async def load(self) -> State | None:
        """The newer of the state in Redis and that in memory."""
        redis, keys, memory = self._redis, self._keys, self.memory
        fields = await redis.hgetall(keys.state)
        self._is_behind = version_in(fields.get(b"term"), fields.get(b"commit")) < memory.version
        if self._is_behind and memory.is_whole:
            memory.event_ids.undo_new()
            memory.fix_ids.undo_new()
        else:
            await self._load_lists()
        if not self._is_behind:
            memory.follow(fields)
        elif not memory.is_whole:
            memory.doubts.append("Redis had lost its last commits when the standby took over.")
        memory.is_whole, self.notes = True, replace(memory.notes)
        self.loaded_version = memory.version
        self._place = max(self._place, await self._last_stored_place())
        if memory.entries:
            self._place = max(self._place, read_place(memory.entries[-1][0][1].encode()))
        if state := memory.copy_of_state():
            self._changes.take_as_written(state)
        return state

    async def rouse(self) -> None:
        """An idle Redis takes twice as long over a commit. It can wake while we decide."""
        if isinstance(self._redis, PlainRedis) and time.monotonic() - self._sent_time > _IDLE_S:
            self._sent_time = time.monotonic()
            await self._redis.rouse(self._commit.sha, 1, self._keys.state, _NO_FENCE, 0)

    def prepare(
        self, state: State, mode: str, entries: list[Entry], messages: list[Message]
    ) -> Commit:
        """It must be sent, until that succeeds, before another is prepared."""
        memory, rows = self.memory, []
        for entry in entries:
            if self.notes.aging_time is None and entry.now > 0:
                self.notes.aging_time = entry.now
            rows.append(((1 + entry.is_bare_fix, self._take_id(entry.now)), _encode(entry)))
        commit = Commit(memory.version.number + 1, [], messages, rows)
        return commit._replace(arguments=self._arguments(commit, state, mode, whole=False))

    async def send(self, commit: Commit, state: State, mode: str) -> None:
        memory = self.memory
        if self._is_behind or await self._run(commit) == scripts.BEHIND:
            self._changes, self._is_behind = Changes(), True
            await self._place_after_the_stored(commit)
            await self._run(commit._replace(arguments=self._arguments(commit, state, mode, True)))
            self._is_behind = False
            log.warning("redis refilled", why="it had lost data; the journal may have a gap")
        memory.version, memory.highest_term = Version(self.fence, commit.number), self.fence
        memory.state, memory.mode, memory.notes = checkpoint(state), mode, replace(self.notes)
        memory.event_ids.new, memory.fix_ids.new = [], []
        memory.outbox.unsent().extend(commit.messages)
        memory.entries.extend(commit.entries)

    async def renew(self, holder: msgspec.Struct, life_s: float) -> bool:
        """Returns whether Redis still has every commit."""
        keys, memory = self._keys, self.memory
        arguments = [self.fence, memory.version.number, msgspec.json.encode(holder)]
        arguments += [int(life_s * 1000), int(memory.is_whole and not memory.outbox.unsent())]
        answer = await self._renew([keys.state, keys.lease, keys.outbox], arguments)
        return _checked(answer) == scripts.OK

    async def standby(self) -> bytes | None:
        """The instance of a standby that could take over."""
        instance: bytes | None = await self._redis.get(self._keys.standby)
        return instance

    def _take_id(self, now: float) -> str:
        self._place = next_place(now, self._place)
        return "{}-{}".format(*self._place)

    async def _last_stored_place(self) -> Place:
        streams = (self._keys.journal, self._keys.positions)
        rows = [row for key in streams for row in await self._redis.xrevrange(key, count=1)]
        return max((read_place(place) for place, _ in rows), default=(0, 0))

    async def _place_after_the_stored(self, commit: Commit) -> None:
        """A restored Redis may end with a later id than ours, and would refuse every entry."""
        if (last := await self._last_stored_place()) <= self._place:
            return
        self._place = last
        for number, ((stream, place), entry) in enumerate(commit.entries):
            now = time_of(read_place(place.encode()))
            commit.entries[number] = ((stream, self._take_id(now)), entry)

    async def _load_lists(self) -> None:
        redis, keys, memory = self._redis, self._keys, self.memory
        most = memory.event_ids.most
        ids = [await redis.lrange(key, -most, -1) for key in (keys.event_ids, keys.fix_ids)]
        unsent = await redis.lrange(keys.outbox, 0, -1)
        memory.is_whole = False
        memory.event_ids, memory.fix_ids = (RecentIds(most, map(bytes.decode, i)) for i in ids)
        memory.outbox = Outbox(unsent)
        memory.entries.clear()

    def _arguments(self, commit: Commit, state: State, mode: str, whole: bool) -> list[bytes]:
        """With `whole`, all that Redis may have lost. It passes over entries that it has."""
        memory = self.memory
        changed, deleted = self._changes.since_last(state)
        changed |= {"mode": mode.encode(), "notes": msgspec.json.encode(self.notes)}
        ids = [list(i.in_order) if whole else i.new for i in (memory.event_ids, memory.fix_ids)]
        unsent = memory.outbox.unsent()
        messages: Iterable[Message] = [*unsent, *commit.messages] if whole else commit.messages
        entries = [*memory.entries, *commit.entries] if whole else commit.entries
        # Lua's msgpack knows strings but no bytes, so those are arguments of their own.
        work = (
            *(whole, deleted, ids, memory.event_ids.most, as_lines(messages)),
            *(len(unsent) + len(commit.messages), list(changed), [place for place, _ in entries]),
        )
        return [_encode(work), *changed.values(), *(entry for _, entry in entries)]

    async def _run(self, commit: Commit) -> int:
        keys, self._sent_time = self._keys, time.monotonic()
        names = [keys.state, keys.outbox, keys.sizes, keys.event_ids, keys.fix_ids]
        names += [keys.journal, keys.positions]
        arguments = [self.fence, commit.number, *commit.arguments]
        try:
            # The script's own call would first import and test for kinds of client, every time.
            answer = await self._redis.evalsha(self._commit.sha, len(names), *names, *arguments)
        except NoScriptError:
            answer = await self._commit(names, arguments)
        return _checked(answer)


def _checked(answer: int) -> int:
    if answer == scripts.FENCED:
        raise LeaseLostError
    return answer
