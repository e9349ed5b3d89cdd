"""The retained status, and the persistent session that a region's leaders hand on to each other."""

import asyncio
import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import aiomqtt
import msgspec
from msgspec.structs import replace

from relocd.engine.messages import AlarmList, DaemonStatus
from relocd.feeds.filters import covers
from relocd.service.mqtt.broker import Broker, connect
from relocd.service.mqtt.jetstream import rewind
from relocd.service.mqtt.topics import Message, Topics
from relocd.service.servers.addresses import Address
from relocd.service.settings import Settings

_OFFLINE = msgspec.json.encode(DaemonStatus("offline"))


class Presence:
    """Keeps the retained status true for as long as one connection lasts."""

    def __init__(self, broker: Broker, topics: Topics, online: DaemonStatus) -> None:
        self.broker = broker
        self.is_online = False
        self._online = online
        self._topics = topics
        self._alarms: AlarmList | None = None

    def tell(self, alarms: AlarmList, snapshot_wanted: bool) -> None:
        """Publishes them if they have changed."""
        if alarms != self._alarms and not self.broker.lost.done():
            self._alarms = alarms
            message = Message(self._topics.alarms, msgspec.json.encode(alarms))
            self.broker.publish([message], retain=True)
        if snapshot_wanted != self._online.snapshot_wanted and not self.broker.lost.done():
            self._online = replace(self._online, snapshot_wanted=snapshot_wanted)
            self.announce()

    def announce(self) -> None:
        message = Message(self._topics.status, msgspec.json.encode(self._online))
        self.broker.publish([message], retain=True)
        self.is_online = True

    def note_status(self, payload: bytes) -> None:
        """The will of an earlier connection may come late, and must not have the last word."""
        if payload == _OFFLINE and self.is_online:
            self.announce()


@asynccontextmanager
async def persistent_session(
    address: Address, settings: Settings, topics: Topics, filters: list[str], wakeup: asyncio.Event
) -> AsyncIterator[Presence]:
    """Connected, and subscribed to `filters`. The broker drops whoever held the session before."""
    name = "relocd-" + hashlib.sha256(topics.root.encode()).hexdigest()[:16]
    needed, wanted = filters, [topics.status, topics.sync, f"{topics.sources}/+"]
    if address.nats_port:
        await rewind(address.nats_port, name)
        # NATS keeps order only within a subscription, and makes two of one for `events/#`.
        branch = f"{topics.root}/#"
        needed, wanted = [branch, *(each for each in needed if not covers(branch, each))], []
    will = aiomqtt.Will(topics.status, _OFFLINE, 1, retain=True)
    session = {"identifier": name, "clean_session": False, "will": will}
    async with connect(address, settings, wakeup, **session) as broker:
        await broker.subscribe(needed, wanted)
        try:
            yield Presence(broker, topics, DaemonStatus("online", settings.clock))
        finally:
            with suppress(ConnectionError):
                await broker.deliver(Message(topics.status, _OFFLINE), 1, retain=True)
