"""The lease that makes one daemon a region's leader."""

import os
import socket
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import msgspec

from relocd.service.host_clock import boot_id
from relocd.service.monitoring.health import Alarm
from relocd.service.outage import LONGEST_PAUSE_S
from relocd.service.servers.children import is_alive
from relocd.service.storage import scripts
from relocd.service.storage.keys import Keys
from relocd.service.storage.redis_client import TIMEOUT_S

LIFE_S = 3
RENEW_S = 0.5
#: One that has just led lets another go first for so long.
TURN_S = 1
#: A leader that lives knows more than a Redis that has come back, and gets so long to say so.
GRACE_S = TIMEOUT_S + LONGEST_PAUSE_S + 1


class Holder(msgspec.Struct, frozen=True):
    """The lease's value: who leads, and what `relocd status` tells of it."""

    instance: str
    host: str
    #: Equal for processes that see each other's ids; empty where that cannot be told.
    pid_space: str
    pid: int
    mode: str = ""
    policy: str = ""
    clock: str = ""
    online: bool = False
    alarms: tuple[Alarm, ...] = ()
    #: It differs at each renewal.
    beat: float = 0

    @classmethod
    def new(cls) -> "Holder":
        space = ""
        with suppress(OSError):
            space = boot_id() and f"{boot_id()} {Path('/proc/self/ns/pid').readlink()}"
        return cls(uuid.uuid4().hex, socket.gethostname(), space, os.getpid())

    def sees_dead(self, other: "Holder") -> bool:
        is_neighbour = (self.host, self.pid_space) == (other.host, other.pid_space)
        return bool(self.pid_space) and is_neighbour and not is_alive(other.pid)


def read_holder(value: bytes | None) -> Holder | None:
    """None if there is no lease, or it cannot be read."""
    with suppress(msgspec.DecodeError):
        return msgspec.json.decode(value or b"", type=Holder)
    return None


async def acquire(
    redis: Any, keys: Keys, me: Holder, seen: int = 0, expired: Holder | None = None
) -> int | Holder | None:
    """The new fencing token, which is above `seen`, or else who leads, unless that is `expired`.

    There is no waiting for the lease of a process that is known to be dead. To be wrong about that
    would cost a change of leader and no more, since the token fences the old one out.
    """
    held = await redis.get(keys.lease)
    holder = read_holder(held)
    if holder and holder != expired and holder.instance != me.instance and not me.sees_dead(holder):
        return holder
    arguments = [msgspec.json.encode(me), LIFE_S * 1000, held or b"", seen]
    fence = await redis.register_script(scripts.ACQUIRE)([keys.state, keys.lease], arguments)
    return fence or None
