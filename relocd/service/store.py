"""Redis: the state, the ids seen, the journal and the unsent messages, changed in one step."""

from typing import Any

import msgspec
from redis.asyncio import Redis

from relocd.engine.state import State
from relocd.errors import InputError
from relocd.service.journal import Entry
from relocd.service.keys import Keys
from relocd.service.stored_state import Changes, read_state
from relocd.service.topics import Message

REMEMBERED_IDS = 200_000
JOURNAL_ENTRIES = 500_000

_COMMIT = """
local state, seen, journal, outbox = KEYS[1], KEYS[2], KEYS[3], KEYS[4]
local changed, deleted, ids, entries, messages = unpack(cmsgpack.unpack(ARGV[1]))
for field, value in pairs(changed) do redis.call('HSET', state, field, value) end
for _, field in ipairs(deleted) do redis.call('HDEL', state, field) end
for _, id in ipairs(ids) do redis.call('RPUSH', seen, id) end
redis.call('LTRIM', seen, -tonumber(ARGV[2]), -1)
for i = 1, entries do
  redis.call('XADD', journal, 'MAXLEN', '~', ARGV[3], '*', 'entry', ARGV[3 + i])
end
for _, message in ipairs(messages) do redis.call('RPUSH', outbox, message) end
"""


def open_redis(url: str) -> Redis:
    try:
        client: Redis = Redis.from_url(url, socket_timeout=5, socket_connect_timeout=5)
    except ValueError:
        raise InputError("Redis's address must look like redis://HOST:PORT/0") from None
    return client


class Store:
    def __init__(self, redis: Any, region_name: str) -> None:
        self.redis, self.keys = redis, Keys(region_name)
        self._commit = redis.register_script(_COMMIT)
        self._changes = Changes()

    async def load(self) -> tuple[State | None, list[str]]:
        """The state, and the ids of the latest events, oldest first."""
        state = read_state(await self.redis.hgetall(self.keys.state))
        if state:
            self._changes.since_last(state)
        return state, [each.decode() for each in await self.redis.lrange(self.keys.seen, 0, -1)]

    async def commit(self, state: State, entries: list[Entry], messages: list[Message]) -> None:
        changed, deleted = self._changes.since_last(state)
        # Lua's msgpack knows strings but no bytes.
        work = (
            {field: value.decode() for field, value in changed.items()},
            deleted,
            [entry.event.id for entry in entries],
            len(entries),
            [f"{message.topic}\n{message.payload.decode()}" for message in messages],
        )
        keys = self.keys
        await self._commit(
            [keys.state, keys.seen, keys.journal, keys.outbox],
            [
                msgspec.msgpack.encode(work),
                REMEMBERED_IDS,
                JOURNAL_ENTRIES,
                *map(msgspec.msgpack.encode, entries),
            ],
        )

    async def unsent(self) -> list[Message]:
        lines = await self.redis.lrange(self.keys.outbox, 0, -1)
        return [
            Message(t.decode(), payload) for t, _, payload in (x.partition(b"\n") for x in lines)
        ]

    async def mark_sent(self) -> None:
        await self.redis.delete(self.keys.outbox)
