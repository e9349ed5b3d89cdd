"""Waiting for the lease, warm and with the leader's state at hand."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from relocd.engine.state import State
from relocd.service.leadership import lease
from relocd.service.logs import log
from relocd.service.monitoring.health import HealthState
from relocd.service.mqtt.broker import BROKER_FAULTS, connect
from relocd.service.outage import LONGEST_PAUSE_S
from relocd.service.servers.addresses import Address
from relocd.service.settings import Settings
from relocd.service.storage.keys import Keys
from relocd.service.storage.redis_client import REDIS_FAULTS, TIMEOUT_S
from relocd.service.storage.stored_state import read_state
from relocd.service.tasks import in_background, is_wanted

_POLL_S = 0.2
_FOLLOW_S = 1
# A leader that lives knows more than a Redis that has come back, and gets the time to say so.
_GRACE_S = TIMEOUT_S + LONGEST_PAUSE_S + 1
# When the broker comes back for everyone, the leader must not be taken for cut off.
_STEADY_S = 2 * LONGEST_PAUSE_S


class Standby:
    """Follows the stored state, which it hands to `on_state`, until it gets the lease."""

    def __init__(
        self,
        settings: Settings,
        redis: Any,
        keys: Keys,
        health: HealthState,
        holder: Callable[[], lease.Holder],
        on_state: Callable[[State], None],
    ) -> None:
        self._settings = settings
        self._redis = redis
        self._keys = keys
        self._health = health
        self._holder = holder
        self._on_state = on_state
        self._leader: str | None = None
        self._followed: list[bytes | None] = [None, None]
        self._follow_time = self._hold_back_until = 0.0
        self._connected_time: float | None = None

    async def wait(self, broker: Address, http: str | None, has_led: bool) -> int:
        """Returns the fencing token. One that has just led lets another go first."""
        if has_led:
            self._hold_back_until = time.monotonic() + 1
        async with in_background(self._watch_broker(broker)):
            fence = None
            while is_wanted() and not fence:
                try:
                    if not (fence := await self._try(http)):
                        await asyncio.sleep(_POLL_S)
                except REDIS_FAULTS as error:
                    await self._health.redis_outage.failed(error)
        assert fence
        return fence

    async def _try(self, http: str | None) -> int | None:
        redis, keys = self._redis, self._keys
        version = await redis.hmget(keys.state, "fence", "commit")
        was_emptied = self._followed[0] is not None and version[0] is None
        if self._leader and (was_emptied or self._health.redis_outage.cause):
            self._hold_back_until, self._followed = time.monotonic() + _GRACE_S, [None, None]
        self._health.redis_outage.ended()
        now = time.monotonic()
        if now >= self._hold_back_until:
            answer = await lease.acquire(redis, keys, self._holder())
            if isinstance(answer, int):
                return answer
            if answer and answer.instance != self._leader:
                self._greet(answer, http)
        if version != self._followed and now >= self._follow_time:
            self._followed, self._follow_time = version, now + _FOLLOW_S
            if state := read_state(await redis.hgetall(keys.state)):
                self._on_state(state)
        if self._connected_time and now - self._connected_time > _STEADY_S:
            await redis.set(keys.standby, self._holder().instance, px=1000)
        return None

    def _greet(self, leader: lease.Holder, http: str | None) -> None:
        self._leader = leader.instance
        self._health.role = "standby"
        log.info("standby", leader_host=leader.host, leader_pid=leader.pid, http=http)
        for key in ("mode", "policy", "clock"):
            if (theirs := getattr(leader, key)) != (ours := getattr(self._holder(), key)):
                log.warning("the leader's settings differ", key=key, leader=theirs, standby=ours)

    async def _watch_broker(self, address: Address) -> None:
        """A wrong password must show now, and not at the moment of taking over."""
        # Most daemons get the lease at once, and need no second connection.
        await asyncio.sleep(_POLL_S)
        while is_wanted():
            try:
                name = f"relocd-{self._holder().instance[:16]}"
                options = {"identifier": name, "clean_session": True}
                async with connect(address, self._settings, asyncio.Event(), **options) as broker:
                    self._health.broker_outage.ended()
                    self._connected_time = time.monotonic()
                    await asyncio.wait([broker.lost])
                    broker.check()
            except BROKER_FAULTS as error:
                self._connected_time = None
                await self._health.broker_outage.failed(error)
