"""What is retained, and the persistent session that a region's leaders hand on to each other."""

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
from relocd.service.mqtt.traces import Receipt, read_status
from relocd.service.servers.addresses import Address
from relocd.service.settings import Settings

_OFFLINE = msgspec.json.encode(DaemonStatus("offline"))


class Presence:
    """Keeps the retained status and alarms true for as long as one connection lasts."""

    def __init__(self, broker: Broker, topics: Topics, online: DaemonStatus) -> None:
        self.broker = broker
        self.is_online = False
        #: The status of a daemon with another Redis that is online on the same topics.
        self.other: DaemonStatus | None = None
        self._topics, self._online = topics, online
        self._alarms: AlarmList | None = None

    @property
    def must_step_aside(self) -> bool:
        """A shadow leaves the region's topics to a daemon that gives real orders."""
        return self._online.mode == "shadow" and bool(self.other and self.other.mode != "shadow")

    def announce(self) -> None:
        """The alarms go first, so that whoever sees `online` does not go by older ones."""
        if self._alarms:
            self._retain(self._topics.alarms, self._alarms)
        self._retain(self._topics.status, self._online)
        self.is_online = True

    def tell(self, alarms: AlarmList, snapshot_wanted: bool) -> None:
        """Publishes what has changed."""
        told, self._alarms = (self._alarms, self._online.snapshot_wanted), alarms
        self._online = replace(self._online, snapshot_wanted=snapshot_wanted)
        if self.is_online and told[1] != snapshot_wanted:
            self.announce()
        elif self.is_online and told[0] != alarms:
            self._retain(self._topics.alarms, alarms)

    def leave_receipt(self, version: tuple[int, int]) -> None:
        """It needs no confirmation: the acknowledgements follow it on the same connection."""
        if not self._topics.is_aside:
            receipt = msgspec.json.encode(Receipt(self._online.session or "", version))
            self.broker.note(Message(self._topics.sync, receipt))

    def note_status(self, payload: bytes, is_retained: bool) -> None:
        """Neither a late will nor another daemon may have the last word."""
        if is_retained or not self.is_online or not (status := read_status(payload)):
            return
        if status.state == "offline":
            self.other = None
            self.announce()
        elif (status.session or "") != self._online.session and not self._topics.is_aside:
            is_new, self.other = self.other is None, status
            if (
                is_new or status.mode == "shadow" != self._online.mode
            ) and not self.must_step_aside:
                self.announce()

    def _retain(self, topic: str, body: msgspec.Struct) -> None:
        if not self.broker.lost.done():
            self.broker.publish([Message(topic, msgspec.json.encode(body))], retain=True)


@asynccontextmanager
async def persistent_session(
    address: Address,
    settings: Settings,
    topics: Topics,
    filters: list[str],
    wakeup: asyncio.Event,
    session: str,
) -> AsyncIterator[Presence]:
    """Connected, and subscribed to `filters`. The broker drops whoever held `session` before."""
    name = "relocd-" + hashlib.sha256(f"{topics.root}{session}".encode()).hexdigest()[:16]
    needed, wanted = filters, [topics.status, topics.sync, f"{topics.sources}/+"]
    if topics.is_aside:
        wanted.append(topics.own_events)
    if address.nats_port:
        await rewind(address.nats_port, name)
        # NATS keeps order only within a subscription, and makes two of one for `events/#`.
        branch = f"{topics.root}/#"
        needed, wanted = [branch, *(each for each in needed if not covers(branch, each))], []
    will = aiomqtt.Will(topics.status, _OFFLINE, 1, retain=True)
    options = {"identifier": name, "clean_session": False, "will": will}
    online = DaemonStatus("online", settings.clock, mode=settings.mode, session=session)
    async with connect(address, settings, wakeup, **options) as broker:
        await broker.subscribe(needed, wanted)
        presence = Presence(broker, topics, online)
        try:
            yield presence
        finally:
            if presence.must_step_aside:
                broker.say_goodbye()
            else:
                with suppress(ConnectionError):
                    await broker.deliver(Message(topics.status, _OFFLINE), 1, retain=True)
