"""One term as a region's leader: through every outage, until the lease is lost."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from relocd.engine.state import State
from relocd.service.leadership import lease
from relocd.service.leadership.lease import Holder
from relocd.service.logs import log
from relocd.service.monitoring.feed_watch import FeedWatch
from relocd.service.monitoring.health import HealthState
from relocd.service.mqtt.backlog import Backlog
from relocd.service.mqtt.broker import BROKER_FAULTS, Broker
from relocd.service.mqtt.presence import Presence, persistent_session
from relocd.service.pipeline.intake import Batch, Intake
from relocd.service.pipeline.session import Session
from relocd.service.pipeline.wakeup import Wakeup
from relocd.service.runtime import Runtime
from relocd.service.servers.addresses import Address
from relocd.service.storage.redis_client import REDIS_FAULTS
from relocd.service.storage.store import Commit, LeaseLostError, Store
from relocd.service.tasks import in_background, is_wanted

# After so long without the broker, a leader makes way for a standby that can reach it.
_CUT_OFF_S = 3


class Leader:
    """Connects, commits and publishes. `holder` gives the lease's value, and `on_commit` is told
    of each stored batch with the seconds that its commit took.
    """

    def __init__(
        self,
        runtime: Runtime,
        store: Store,
        intake: Intake,
        health: HealthState,
        wakeup: Wakeup,
        holder: Callable[[], Holder],
        on_commit: Callable[[Batch, float], None],
        on_online: Callable[[], None],
    ) -> None:
        self._runtime = runtime
        self._store = store
        self._intake = intake
        self._health = health
        self._wakeup = wakeup
        self._holder = holder
        self._on_commit = on_commit
        self._on_online = on_online
        #: Its connection, while it is online.
        self.presence: Presence | None = None
        #: A batch that is decided, and of which we do not know whether Redis has it.
        self._in_doubt: tuple[Batch, Commit] | None = None

    async def lead(self, address: Address) -> None:
        """Returns if it makes way. Raises `LeaseLostError`, or a fault of Redis while loading."""
        runtime = self._runtime
        try:
            await self._load()
            self._health.role, self._health.fence = "leader", self._store.fence
            self._health.feeds = FeedWatch()
            log.info(
                "leading", lease=self._health.fence, units=len(runtime.engine.state.fleet.units)
            )
            async with in_background(self._keep_lease()):
                await self._serve(address)
        finally:
            self._health.fence = None
            with suppress(*REDIS_FAULTS, LeaseLostError, TimeoutError):
                await asyncio.wait_for(self._store.renew(self._holder(), life_s=0), 1)

    async def _load(self) -> None:
        """If Redis has nothing, what we have followed as a standby is better than that."""
        runtime = self._runtime
        state, mode = await self._store.load()
        if state:
            if mode == "shadow" != runtime.settings.mode:
                _forget_shadow_orders(state)
            runtime.adopt(state)
            if runtime.settings.clock == "wall" and (ahead_s := state.fleet.now - time.time()) > 60:
                log.error("the stored clock is ahead", ahead_s=round(ahead_s))

    async def _serve(self, address: Address) -> None:
        runtime, backlog = self._runtime, None
        while is_wanted():
            try:
                # Only a leader may take the session, and this proves that we still lead.
                async with runtime.deciding:
                    if self._in_doubt:
                        await self._settle(None)
                    await self._commit(None, Batch())
                self._health.redis_outage.ended()
                if self._health.broker_outage.age_s > _CUT_OFF_S and await self._standby_is_ready():
                    log.warning("making way for the standby", why="it can reach the broker")
                    return
                self._store.outbox.start_over()
                async with persistent_session(
                    address, runtime.settings, runtime.topics, runtime.feeds.filters, self._wakeup
                ) as presence:
                    backlog = Backlog(backlog)
                    await self._run_session(presence, backlog)
            except REDIS_FAULTS as error:
                await self._health.redis_outage.failed(error)
            except BROKER_FAULTS as error:
                # The broker also drops us when a new leader connects, which is no outage.
                with suppress(*REDIS_FAULTS):
                    await self._store.renew(self._holder(), lease.LIFE_S)
                await self._health.broker_outage.failed(error)

    async def _run_session(self, presence: Presence, backlog: Backlog) -> None:
        session = Session(self._runtime, self._intake, presence, backlog, self._wakeup)
        try:
            self._store.outbox.send(presence.broker)
            await session.run(
                partial(self._commit, presence.broker), partial(self._go_online, presence)
            )
        finally:
            self._health.online.clear()
            self.presence = None

    def _go_online(self, presence: Presence) -> None:
        presence.announce()
        # Only now, so that a broker which takes each connection and drops it is one outage.
        self._health.broker_outage.ended()
        self.presence = presence
        self._health.online.set()
        self._on_online()

    async def _standby_is_ready(self) -> bool:
        return await self._store.standby() not in (None, self._holder().instance.encode())

    async def _commit(self, broker: Broker | None, batch: Batch) -> None:
        runtime = self._runtime
        self._wakeup.commit_owed = False
        state, mode = runtime.engine.state, runtime.settings.mode
        self._in_doubt = batch, self._store.prepare(state, mode, batch.entries, batch.messages)
        await self._settle(broker)

    async def _settle(self, broker: Broker | None) -> None:
        assert self._in_doubt
        runtime, (batch, commit), began = self._runtime, self._in_doubt, time.perf_counter()
        await self._store.send(commit, runtime.engine.state, runtime.settings.mode)
        self._in_doubt, commit_s = None, time.perf_counter() - began
        try:
            if broker:
                self._store.outbox.send(broker)
        finally:
            self._on_commit(batch, commit_s)

    async def _keep_lease(self) -> None:
        """Whatever is amiss, the main loop's next commit finds it and deals with it."""
        runtime, store = self._runtime, self._store
        while is_wanted():
            try:
                if not await store.renew(self._holder(), lease.LIFE_S):
                    self._wakeup.ask_for_commit()
                await store.trim_journal(runtime.settings, runtime.engine.state.fleet.now)
            except (*REDIS_FAULTS, LeaseLostError):
                self._wakeup.ask_for_commit()
            await asyncio.sleep(lease.RENEW_S)


def _forget_shadow_orders(state: State) -> None:
    """No crew has seen them, so none is to be cancelled or to count as a move made."""
    for unit in list(state.fleet.units.values()):
        if any(order.pending for order in unit.history):
            history = tuple(order for order in unit.history if not order.pending)
            order = None if unit.order and unit.order.pending else unit.order
            state.fleet.units[unit.id] = replace(unit, order=order, history=history, fatigue=0)
    state.overspent, state.plan_owed = 0, bool(state.fleet.available())
