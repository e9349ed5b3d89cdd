"""How a daemon is doing, as `/healthz`, the console and `relocd status` tell it."""

from typing import Literal

from msgspec import Struct

Role = Literal["starting", "leader", "standby"]
AlarmName = Literal[
    "broker_down", "redis_down", "feed_silent", "unit_quiet", "standard_lost", "no_workers"
]


class Alarm(Struct, frozen=True):
    name: AlarmName
    #: A sentence for the operator. It may hold a unit's id, which is the CAD's text.
    text: str
    #: The unit or the standard that it is about.
    subject: str | None = None


class Health(Struct, frozen=True):
    role: Role
    #: It leads, is subscribed, and can store what it decides.
    online: bool
    broker: bool
    redis: bool
    #: The lease's fencing token, while it leads. It grows with each new leader.
    lease: int | None
    #: Wall-clock seconds since the last message from the CAD; None if none has come yet.
    feed_age_s: float | None
    table_ready: int
    table_rows: int
    workers: int
    alarms: tuple[Alarm, ...]
