"""Waiting for the lease, warm and with the leader's state at hand."""

import asyncio
import time
from typing import Any

from relocd.service import lease
from relocd.service.addresses import Address, Addresses
from relocd.service.broker import BROKER_FAULTS, connect
from relocd.service.core import Core
from relocd.service.logs import log
from relocd.service.outage import LONGEST_PAUSE_S
from relocd.service.redis_client import REDIS_FAULTS, TIMEOUT_S
from relocd.service.stored_state import read_state
from relocd.service.tasks import beside, is_wanted

_POLL_S = 0.2
_FOLLOW_S = 1
# A leader that lives knows more than a Redis that has come back, and gets the time to say so.
_GRACE_S = TIMEOUT_S + LONGEST_PAUSE_S + 1
# When the broker comes back for everyone, the leader must not be taken for cut off.
_STEADY_S = 2 * LONGEST_PAUSE_S


class Standby:
    def __init__(self, core: Core, redis: Any, address: Address, addresses: Addresses) -> None:
        self._core, self._redis, self._address, self._addresses = core, redis, address, addresses
        self._leader: str | None = None
        self._followed: list[bytes | None] = [None, None]
        self._follow_time = self._hold_back_until = 0.0
        self._connected_time: float | None = None

    async def wait(self, has_led: bool) -> int:
        """Returns the fencing token. One that has just led lets another go first."""
        core = self._core
        if has_led:
            self._hold_back_until = time.monotonic() + 1
        async with beside(self._watch_broker()):
            fence = None
            while is_wanted() and not fence:
                try:
                    if not (fence := await self._try()):
                        await asyncio.sleep(_POLL_S)
                except REDIS_FAULTS as error:
                    await core.redis_outage.failed(error)
        assert fence
        return fence

    async def _try(self) -> int | None:
        core, redis, keys = self._core, self._redis, self._core.keys
        version = await redis.hmget(keys.state, "fence", "commit")
        was_emptied = self._followed[0] is not None and version[0] is None
        if self._leader and (was_emptied or core.redis_outage.cause):
            self._hold_back_until, self._followed = time.monotonic() + _GRACE_S, [None, None]
        core.redis_outage.ended()
        now = time.monotonic()
        if now >= self._hold_back_until:
            answer = await lease.acquire(redis, keys, core.me)
            if isinstance(answer, int):
                return answer
            if answer and answer.instance != self._leader:
                self._greet(answer)
        if version != self._followed and now >= self._follow_time:
            self._followed, self._follow_time = version, now + _FOLLOW_S
            if state := read_state(await redis.hgetall(keys.state)):
                core.adopt(state)
                core.tell_listeners([])
        if self._connected_time and now - self._connected_time > _STEADY_S:
            await redis.set(keys.standby, core.me.instance, px=1000)
        return None

    def _greet(self, leader: lease.Holder) -> None:
        core, self._leader = self._core, leader.instance
        core.role = "standby"
        log.info(
            "standby", leader_host=leader.host, leader_pid=leader.pid, http=self._addresses.http
        )
        for key in ("mode", "policy", "clock"):
            if (theirs := getattr(leader, key)) != (ours := getattr(core.settings, key)):
                log.warning("the leader's settings differ", key=key, leader=theirs, standby=ours)

    async def _watch_broker(self) -> None:
        """A wrong password must show now, and not at the moment of taking over."""
        core = self._core
        # Most daemons get the lease at once, and need no second connection.
        await asyncio.sleep(_POLL_S)
        while is_wanted():
            try:
                name = f"relocd-{core.me.instance[:16]}"
                options = {"identifier": name, "clean_session": True}
                async with connect(self._address, core.settings, core.stir, **options) as broker:
                    core.broker_outage.ended()
                    self._connected_time = time.monotonic()
                    await asyncio.wait([broker.lost])
                    broker.check()
            except BROKER_FAULTS as error:
                self._connected_time = None
                await core.broker_outage.failed(error)
