"""One term as a region's leader: through every outage, until the lease is lost."""

import asyncio
import time
from contextlib import suppress
from functools import partial
from typing import Any

from msgspec.structs import replace

from relocd.engine.state import State
from relocd.service import lease
from relocd.service.addresses import Address, Addresses
from relocd.service.backlog import Backlog
from relocd.service.broker import BROKER_FAULTS, Broker
from relocd.service.core import Core
from relocd.service.intake import Batch
from relocd.service.lease import LeaseLostError
from relocd.service.logs import log, log_outcome
from relocd.service.presence import present
from relocd.service.redis_client import REDIS_FAULTS
from relocd.service.session import Session
from relocd.service.store import Commit, Store
from relocd.service.tasks import beside, is_wanted

# After so long without the broker, a leader makes way for a standby that can reach it.
_CUT_OFF_S = 3


class Leader:
    def __init__(self, core: Core, redis: Any, fence: int) -> None:
        self._core, self._redis = core, redis
        self._store = Store(redis, core.keys, fence, core.settings.remembered_ids)
        #: A batch that is decided, and of which we do not know whether Redis has it.
        self._in_doubt: tuple[Batch, Commit] | None = None

    async def lead(self, address: Address, addresses: Addresses) -> None:
        """Returns if it makes way. Raises `LeaseLostError`, or a fault of Redis while loading."""
        core = self._core
        try:
            await self._load()
            core.role, core.fence = "leader", self._store.fence
            core.heard_time, core.leading_since = None, time.monotonic()
            log.info("leading", lease=core.fence, units=len(core.engine.state.fleet.units))
            async with beside(self._keep_lease()):
                await self._serve(address, addresses)
        finally:
            core.fence = None
            with suppress(*REDIS_FAULTS, LeaseLostError, TimeoutError):
                await asyncio.wait_for(self._store.renew(core.me, life_s=0), 1)

    async def _load(self) -> None:
        """If Redis has nothing, what we have followed as a standby is better than that."""
        core = self._core
        state, mode = await self._store.load()
        if state:
            if mode == "shadow" != core.settings.mode:
                _forget_shadow_orders(state)
            core.adopt(state)
            if core.settings.clock == "wall" and (ahead_s := state.fleet.now - time.time()) > 60:
                log.error("the stored clock is ahead", ahead_s=round(ahead_s))

    async def _serve(self, address: Address, addresses: Addresses) -> None:
        core, backlog = self._core, None
        while is_wanted():
            try:
                # Only a leader may take the session, and this proves that we still lead.
                async with core.deciding:
                    if self._in_doubt:
                        await self._settle(None)
                    await self._commit(None, Batch())
                core.redis_outage.ended()
                if core.broker_outage.age_s > _CUT_OFF_S and await self._standby_is_ready():
                    log.warning("making way for the standby", why="it can reach the broker")
                    return
                self._store.outbox.start_over()
                async with present(core, address, addresses) as presence:
                    backlog = Backlog(backlog)
                    session = Session(core, self._store, presence, backlog)
                    await session.run(partial(self._commit, presence.broker))
            except REDIS_FAULTS as error:
                await core.redis_outage.failed(error)
            except BROKER_FAULTS as error:
                # The broker also drops us when a new leader connects, which is no outage.
                with suppress(*REDIS_FAULTS):
                    await self._store.renew(core.me, lease.LIFE_S)
                await core.broker_outage.failed(error)

    async def _standby_is_ready(self) -> bool:
        standby = await self._redis.get(self._core.keys.standby)
        return standby not in (None, self._core.me.instance.encode())

    async def _commit(self, broker: Broker | None, batch: Batch) -> None:
        core = self._core
        core.commit_owed = False
        state, mode = core.engine.state, core.settings.mode
        self._in_doubt = batch, self._store.prepare(state, mode, batch.entries, batch.messages)
        await self._settle(broker)

    async def _settle(self, broker: Broker | None) -> None:
        assert self._in_doubt
        core, (batch, commit), began = self._core, self._in_doubt, time.perf_counter()
        await self._store.send(commit, core.engine.state, core.settings.mode)
        self._in_doubt, commit_s = None, time.perf_counter() - began
        try:
            if broker:
                self._store.outbox.send(broker)
        finally:
            core.metrics.count(batch.entries, [took_s for _, took_s in batch.outcomes], commit_s)
            for entry, (outcome, took_s) in zip(batch.entries, batch.outcomes, strict=True):
                log_outcome(outcome, entry.event, took_s, core.settings.mode == "shadow")
            core.tell_listeners(batch.entries)

    async def _keep_lease(self) -> None:
        """Whatever is amiss, the main loop's next commit finds it and deals with it."""
        core, store = self._core, self._store
        while is_wanted():
            try:
                if not await store.renew(core.me, lease.LIFE_S):
                    core.ask_for_commit()
                await store.trim_journal(core.settings, core.engine.state.fleet.now)
            except (*REDIS_FAULTS, LeaseLostError):
                core.ask_for_commit()
            await asyncio.sleep(lease.RENEW_S)


def _forget_shadow_orders(state: State) -> None:
    """No crew has seen them, so none is to be cancelled or to count as a move made."""
    for unit in list(state.fleet.units.values()):
        if any(order.pending for order in unit.history):
            history = tuple(order for order in unit.history if not order.pending)
            order = None if unit.order and unit.order.pending else unit.order
            state.fleet.units[unit.id] = replace(unit, order=order, history=history, fatigue=0)
    state.overspent, state.plan_owed = 0, bool(state.fleet.available())
