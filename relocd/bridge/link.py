"""A feed's or a webhook's own connection to the broker, and what it says of itself there."""

import asyncio
import hashlib
from collections.abc import Awaitable, Callable
from typing import Literal

import aiomqtt
import msgspec

from relocd.feeds.bridged import SourceReport
from relocd.feeds.feeds import as_level
from relocd.service.logs import log
from relocd.service.mqtt.broker import BROKER_FAULTS, Broker, connect
from relocd.service.mqtt.jetstream import rewind
from relocd.service.mqtt.topics import Message, Topics
from relocd.service.outage import Outage
from relocd.service.servers.addresses import Address, read_address
from relocd.service.servers.children import is_alive
from relocd.service.servers.data_folder import DataFolder
from relocd.service.settings import Settings
from relocd.service.tasks import is_wanted

PATIENCE_S = 30


class Link:
    """The broker keeps its latest report, and replaces that with its will if the bridge ends."""

    def __init__(
        self,
        settings: Settings,
        folder: DataFolder,
        topics: Topics,
        kind: Literal["feed", "webhook"],
        name: str,
    ) -> None:
        self.topics, self.name, self.owner = topics, name, f"{kind}:{name}"
        #: Set when there may be something to do.
        self.wakeup = asyncio.Event()
        self._settings, self._folder, self._kind = settings, folder, kind
        self._topic = f"{topics.sources}/{kind}-{as_level(name)}"
        self._fault: str | None = None
        self._told: Message | None = None

    def note(self, fault: str | None) -> None:
        """What is wrong with the source or the webhook. The log has each outage once."""
        if fault and not self._fault:
            log.error(f"{self._kind} down", name=self.name, why=fault)
        elif self._fault and not fault:
            log.info(f"{self._kind} back", name=self.name)
        if fault != self._fault:
            self._fault = fault
            self.wakeup.set()

    async def report(self, broker: Broker, again: bool = False) -> None:
        """Unless nothing has changed. It returns when the broker has answered."""
        message = self._report(self._fault)
        if again or message != self._told:
            await broker.deliver(message, PATIENCE_S, retain=True)
            self._told = message

    async def keep(
        self,
        filters: list[str],
        work: Callable[[Broker], Awaitable[None]],
        persistent: bool = False,
    ) -> None:
        """Does `work` on one connection after another, each subscribed to `filters`."""
        outage, will = Outage("broker"), self._report("the bridge is not running")
        # A session keeps its subscriptions, and a shadow trial must not take the live one's.
        named = "\0".join([self.owner, self._settings.mode, *filters]).encode()
        identifier = f"bridge-{hashlib.sha256(named).hexdigest()[:16]}"
        session = {"identifier": identifier, "clean_session": not persistent}
        while is_wanted():
            try:
                address = self._address()
                outage.address = address.shown
                if persistent and address.nats_port:
                    await rewind(address.nats_port, identifier)
                options = session | {"will": aiomqtt.Will(*will, 1, retain=True)}
                async with connect(address, self._settings, self.wakeup, **options) as broker:
                    await broker.subscribe(filters[:1], filters[1:])
                    outage.ended()
                    self._told = None
                    await work(broker)
            except BROKER_FAULTS as error:
                # The embedded broker ends just before its daemon stops the bridge.
                await asyncio.sleep(0.5 if outage.is_up and not self._settings.mqtt else 0)
                await outage.failed(error)

    def _report(self, fault: str | None) -> Message:
        report = SourceReport("down" if fault else "up", fault, self._kind, self.name)
        return Message(self._topic, msgspec.json.encode(report))

    def _address(self) -> Address:
        if self._settings.mqtt:
            return read_address("mqtt", self._settings.mqtt)
        noted = self._folder.noted
        # The port of a daemon that has ended may be anybody's by now.
        if not (noted("mqtt.port") and noted("lock") and is_alive(noted("lock"))):
            raise ConnectionError(f"no relocd runs on {self._folder.path}; start one or set `mqtt`")
        nats = f"?nats={noted('nats.port')}" if noted("nats.port") else ""
        return read_address("mqtt", f"mqtt://127.0.0.1:{noted('mqtt.port')}{nats}")
