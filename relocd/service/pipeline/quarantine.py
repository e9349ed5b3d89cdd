"""Finding a message on which relocd fails where no handler can tell, even if the process dies."""

import hashlib
from typing import Any

from relocd.service.logs import log
from relocd.service.mqtt.topics import Message
from relocd.service.storage.keys import Keys

# So many terms may end on one message, once messages are taken singly.
_TRIES = 3


class Quarantine:
    """For one term. It counts in Redis, so that restarts and the standby count on."""

    def __init__(self, redis: Any, keys: Keys) -> None:
        self._redis, self._key = redis, keys.suspects
        #: Whether messages are taken singly, each noted in Redis before it is read.
        self.is_on = False
        self._has_begun = self._has_ended = False
        self._suspect: str | None = None

    async def begin(self) -> None:
        """It is on if the last term, too, has ended before its backlog did."""
        if not self._has_begun:
            self._has_begun = True
            self.is_on = await self._redis.hincrby(self._key, "terms", 1) > 1
            if self.is_on:
                log.warning("taking events singly", why="the last leader failed on this backlog")

    async def is_culprit(self, message: Message) -> bool:
        name = hashlib.sha256(message.topic.encode() + b"\0" + message.payload).hexdigest()[:32]
        # After a lost connection it comes again, which is no new try.
        if name != self._suspect and await self._redis.hincrby(self._key, name, 1) > _TRIES:
            return True
        self._suspect = name
        return False

    async def passed(self, whole_backlog: bool) -> None:
        """A batch has gone all the way."""
        if whole_backlog and not self._has_ended:
            await self._redis.delete(self._key)
            self.is_on, self._has_ended = False, True
        elif self._suspect:
            await self._redis.hdel(self._key, self._suspect)
        self._suspect = None
