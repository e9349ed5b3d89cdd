"""How a daemon is doing, as `/healthz`, the console and `relocd status` tell it."""

import asyncio
from typing import Literal

from msgspec import Struct

from relocd.engine.messages import ENGINE_ALARMS, DaemonStatus
from relocd.service.monitoring.feed_watch import FeedWatch
from relocd.service.monitoring.incidents import Incidents
from relocd.service.outage import Outage

Role = Literal["starting", "leader", "standby"]
ALARM_NAMES = (
    *ENGINE_ALARMS,
    *("broker_down", "redis_down", "no_workers", "feed_silent", "webhook_failing"),
    *("event_set_aside", "internal_error", "log_failing", "second_daemon"),
)


class Alarm(Struct, frozen=True):
    """Something that is wrong now, and that somebody should act on."""

    name: str
    #: A sentence for the operator. It may hold a unit's id, which is the CAD's text.
    text: str
    #: The unit, the feed or the standard that it is about.
    subject: str | None = None
    #: In seconds since 1970.
    since: float = 0


class Health(Struct, frozen=True):
    """The body of `/healthz`, which the console's header also shows."""

    role: Role
    #: It leads, is subscribed, and can store what it decides.
    online: bool
    broker: bool
    redis: bool
    #: The lease's fencing token, while it leads. It grows with each new leader.
    lease: int | None
    #: Seconds since the CAD's last event that was no GPS fix; None if none has come yet.
    feed_age_s: float | None
    table_ready: int
    table_rows: int
    workers: int
    alarms: tuple[Alarm, ...]


class HealthState:
    """What the leader and the standby note about the daemon, for alarms and health to read."""

    def __init__(self) -> None:
        self.role: Role = "starting"
        self.online = asyncio.Event()
        #: The lease's fencing token, while it leads.
        self.fence: int | None = None
        self.broker_outage = Outage("broker")
        self.redis_outage = Outage("redis")
        self.feeds = FeedWatch()
        self.incidents = Incidents()
        #: One with another Redis that is online on the same topics.
        self.other_daemon: DaemonStatus | None = None
        #: On a standby: the mode of the leader.
        self.leaders_mode: str | None = None
        #: Set to have `watch_alarms` look soon.
        self.changed = asyncio.Event()
        #: As of the last look by `watch_alarms`.
        self.alarms: tuple[Alarm, ...] = ()
