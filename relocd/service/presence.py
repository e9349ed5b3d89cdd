"""The retained status, and the lasting session that a region's leaders hand on to each other."""

import hashlib
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

import aiomqtt
import msgspec

from relocd.engine.messages import DaemonStatus
from relocd.feeds.filters import covers
from relocd.service.addresses import Address, Addresses
from relocd.service.broker import Broker, connect
from relocd.service.core import Core
from relocd.service.jetstream import rewind
from relocd.service.logs import log
from relocd.service.topics import Message

_OFFLINE = msgspec.json.encode(DaemonStatus("offline"))


class Presence:
    def __init__(self, core: Core, broker: Broker, addresses: Addresses) -> None:
        self._core, self.broker, self._addresses = core, broker, addresses

    def go_online(self) -> None:
        core, settings = self._core, self._core.settings
        self._announce()
        # Only now, so that a broker which takes each connection and drops it is one outage.
        core.broker_outage.ended()
        core.broker = self.broker
        core.online.set()
        core.tell_listeners([])
        log.info(
            "online",
            region=core.engine.region.name,
            **msgspec.structs.asdict(self._addresses),
            events=core.topics.events,
            orders=f"{core.topics.shadow if settings.mode == 'shadow' else core.topics.root}"
            "/orders/#",
            policy=settings.policy,
            mode=settings.mode,
        )

    def note_status(self, payload: bytes) -> None:
        """The will of an earlier connection may come late, and must not have the last word."""
        if payload == _OFFLINE and self._core.online.is_set():
            self._announce()

    def _announce(self) -> None:
        status = msgspec.json.encode(DaemonStatus("online", self._core.settings.clock))
        self.broker.publish([Message(self._core.topics.status, status)], retain=True)


@asynccontextmanager
async def present(core: Core, address: Address, addresses: Addresses) -> AsyncIterator[Presence]:
    """Connected and subscribed. The broker drops whoever held the session before."""
    topics = core.topics
    name = "relocd-" + hashlib.sha256(topics.root.encode()).hexdigest()[:16]
    needed, wanted = core.feeds.filters, [topics.status, topics.sync]
    if address.nats_port:
        await rewind(address.nats_port, name)
        # NATS keeps order only within a subscription, and makes two of one for `events/#`.
        branch = f"{topics.root}/#"
        needed, wanted = [branch, *(each for each in needed if not covers(branch, each))], []
    will = aiomqtt.Will(topics.status, _OFFLINE, 1, retain=True)
    session = {"identifier": name, "clean_session": False, "will": will}
    async with connect(address, core.settings, core.stir, **session) as broker:
        await broker.subscribe(needed, wanted)
        try:
            yield Presence(core, broker, addresses)
        finally:
            core.online.clear()
            core.broker = None
            with suppress(ConnectionError):
                await broker.deliver(Message(topics.status, _OFFLINE), 1, retain=True)
