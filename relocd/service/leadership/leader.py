"""One term as a region's leader: through every outage, until the lease is lost."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from msgspec.structs import replace

from relocd.engine.state import State
from relocd.service.leadership import lease
from relocd.service.leadership.committer import Committer
from relocd.service.leadership.continuity import Continuity
from relocd.service.leadership.lease import Holder
from relocd.service.logs import log
from relocd.service.monitoring.feed_watch import FeedWatch
from relocd.service.mqtt.backlog import Backlog
from relocd.service.mqtt.broker import BROKER_FAULTS
from relocd.service.mqtt.presence import Presence, persistent_session
from relocd.service.mqtt.traces import read_traces
from relocd.service.pipeline.batch import Batch
from relocd.service.pipeline.session import LeaderParts, Session
from relocd.service.servers.addresses import Address
from relocd.service.storage.redis_client import REDIS_FAULTS
from relocd.service.storage.retention import Retention
from relocd.service.storage.store import LeaseLostError
from relocd.service.tasks import in_background, is_wanted

# After so long without the broker, a leader makes way for a standby that can reach it.
_CUT_OFF_S = 3


class Hooks(NamedTuple):
    """What a leader asks of its daemon, and tells it."""

    #: The lease's value.
    holder: Callable[[], Holder]
    #: Told of each stored batch, with the seconds that its commit took.
    on_commit: Callable[[Batch, float], None]
    on_online: Callable[[], None]
    #: Is to publish the alarms as they are at this moment.
    tell_alarms: Callable[[Presence], None]


class Leader:
    """Connects, commits and publishes."""

    def __init__(
        self, term: LeaderParts, continuity: Continuity, retention: Retention, hooks: Hooks
    ) -> None:
        self._term = term
        self._runtime, self._store, self._health = term.runtime, term.store, term.health
        self._continuity = continuity
        self._retention = retention
        self._hooks = hooks
        #: Its connection, while it is online.
        self.presence: Presence | None = None
        self._committer = Committer(term, hooks.on_commit)
        #: Until the broker has shown that our state is the newest, we store nothing.
        self._is_vouched_for = False
        self._backlog: Backlog | None = None

    async def lead(self, address: Address) -> float:
        """Returns if it makes way, with the seconds for which it should leave the lease to others.

        Raises `LeaseLostError`, or a fault of Redis while loading.
        """
        health = self._health
        try:
            await self._load()
            health.role, health.fence, health.feeds = "leader", self._store.fence, FeedWatch()
            health.leaders_mode = None
            units = len(self._runtime.engine.state.fleet.units)
            log.info("leading", lease=health.fence, units=units)
            async with in_background(self._keep_lease()):
                return await self._serve(address)
        finally:
            health.fence = None
            with suppress(*REDIS_FAULTS, LeaseLostError, TimeoutError):
                await asyncio.wait_for(self._store.renew(self._hooks.holder(), life_s=0), 1)

    async def _load(self) -> None:
        runtime, store = self._runtime, self._store
        if state := await store.load():
            if store.memory.mode == "shadow" != runtime.settings.mode:
                _forget_shadow_orders(state)
            if store.notes.aging_time is None and state.fleet.now > 0:
                store.notes.aging_time = state.fleet.now
            runtime.adopt(state)

    async def _serve(self, address: Address) -> float:
        runtime, store, health = self._runtime, self._store, self._health
        while is_wanted():
            try:
                # Only a leader may take the session, and either step proves that we still lead.
                if self._is_vouched_for:
                    await self._committer.catch_up()
                else:
                    await store.renew(self._hooks.holder(), lease.LIFE_S)
                health.redis_outage.ended()
                if health.broker_outage.age_s > _CUT_OFF_S and await self._standby_is_ready():
                    log.warning("making way for the standby", why="it can reach the broker")
                    break
                traces = await read_traces(address, runtime.settings, runtime.topics)
                if not self._continuity.may_connect(store, traces):
                    return lease.GRACE_S
                self._is_vouched_for = True
                await self._committer.catch_up()
                await self._connect(address)
            except REDIS_FAULTS as error:
                await health.redis_outage.failed(error)
            except BROKER_FAULTS as error:
                # The broker also drops us when a new leader connects, which is no outage.
                with suppress(*REDIS_FAULTS):
                    await store.renew(self._hooks.holder(), lease.LIFE_S)
                await health.broker_outage.failed(error)
        return lease.TURN_S

    async def _connect(self, address: Address) -> None:
        runtime, store = self._runtime, self._store
        await self._term.quarantine.begin()
        store.memory.outbox.start_over()
        async with persistent_session(
            address,
            runtime.settings,
            runtime.topics,
            runtime.feeds.filters,
            self._term.wakeup,
            store.notes.session,
        ) as presence:
            try:
                self._continuity.note_connection(store, presence.broker.has_session)
                await self._committer.catch_up()
                await self._run_session(presence)
            except REDIS_FAULTS as error:
                # Our last word, since we stay away from the broker until Redis is back.
                self._health.redis_outage.note(error)
                self._hooks.tell_alarms(presence)
                raise
            finally:
                self._health.online.clear()
                self.presence = None

    async def _run_session(self, presence: Presence) -> None:
        store = self._store
        self._backlog = backlog = Backlog(self._backlog, store.notes.has_receipt)
        if refused := store.memory.outbox.drop_refused():
            text = refused.payload[:4096].decode(errors="replace")
            log.error("message set aside", topic=refused.topic[:300], message=text)
            why = f"The broker will not take a message on {refused.topic[:300]}. It was not sent."
            self._health.incidents.note_set_aside(refused.topic[:300], why)
        publish = partial(self._publish, presence)
        publish(None)
        await Session(self._term, presence, backlog).run(
            partial(self._committer.commit, publish=publish),
            partial(self._go_online, presence),
            partial(self._continuity.note_sync, store),
        )

    def _go_online(self, presence: Presence) -> None:
        # Only now, so that a broker which takes each connection and drops it is one outage.
        self._health.broker_outage.ended()
        self._hooks.tell_alarms(presence)
        presence.announce()
        self.presence = presence
        self._health.online.set()
        self._hooks.on_online()

    async def _standby_is_ready(self) -> bool:
        return await self._store.standby() not in (None, self._hooks.holder().instance.encode())

    def _publish(self, presence: Presence, batch: Batch | None) -> None:
        memory = self._store.memory
        if (batch is None or batch.matters) and self._backlog and self._backlog.may_use_sync:
            presence.leave_receipt(memory.version)
        memory.outbox.send(presence.broker)

    async def _keep_lease(self) -> None:
        """Whatever is amiss, the main loop's next commit finds it and deals with it."""
        runtime, store = self._runtime, self._store
        while is_wanted():
            try:
                if not await store.renew(self._hooks.holder(), lease.LIFE_S):
                    self._term.wakeup.ask_for_commit()
                await self._retention.trim(
                    runtime.settings, store.notes, runtime.engine.state.fleet.now
                )
            except (*REDIS_FAULTS, LeaseLostError):
                self._term.wakeup.ask_for_commit()
            except Exception as error:
                self._health.incidents.failed("renewing the lease", error)
            await asyncio.sleep(lease.RENEW_S)


def _forget_shadow_orders(state: State) -> None:
    """No crew has seen them, so none is to be cancelled or to count as a move made."""
    for unit in list(state.fleet.units.values()):
        if any(order.pending for order in unit.history):
            history = tuple(order for order in unit.history if not order.pending)
            order = None if unit.order and unit.order.pending else unit.order
            state.fleet.units[unit.id] = replace(unit, order=order, history=history, fatigue=0)
    state.overspent, state.plan_owed = 0, bool(state.fleet.available())
