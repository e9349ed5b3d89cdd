"""Waiting for the lease, warm and with the leader's state at hand."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from relocd.service.leadership import lease
from relocd.service.logs import log
from relocd.service.monitoring.health import HealthState
from relocd.service.mqtt.broker import BROKER_FAULTS, connect
from relocd.service.outage import LONGEST_PAUSE_S
from relocd.service.servers.addresses import Address
from relocd.service.settings import Settings
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Memory, Version, version_in
from relocd.service.storage.redis_client import REDIS_FAULTS
from relocd.service.tasks import in_background, is_wanted

_POLL_S = 0.2
_FOLLOW_S = 1
# When the broker comes back for everyone, the leader must not be taken for cut off.
_STEADY_S = 2 * LONGEST_PAUSE_S


class Standby:
    """Follows the stored state into memory, telling `on_state`, until it gets the lease."""

    def __init__(
        self,
        settings: Settings,
        redis: Any,
        keys: Keys,
        health: HealthState,
        holder: Callable[[], lease.Holder],
        memory: Memory,
        on_state: Callable[[], None],
    ) -> None:
        self._settings = settings
        self._redis = redis
        self._keys = keys
        self._health = health
        self._holder = holder
        self._on_state = on_state
        self._leader: str | None = None
        self._memory = memory
        #: What Redis had at the last look.
        self._seen: Version | None = None
        #: The lease as we last saw it, and since when it has been so.
        self._lease: tuple[lease.Holder | None, float] = (None, 0)
        self._follow_time = self._hold_back_until = 0.0
        self._connected_time: float | None = None

    async def wait(self, broker: Address, http: str | None, hold_back_s: float) -> int:
        """Returns the fencing token."""
        self._hold_back_until = time.monotonic() + hold_back_s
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
        redis, keys, memory = self._redis, self._keys, self._memory
        version = version_in(*await redis.hmget(keys.state, "term", "commit"))
        seen, self._seen, now = self._seen or version, version, time.monotonic()
        if self._leader and (version < seen or self._health.redis_outage.cause):
            self._hold_back_until = now + lease.GRACE_S
        self._health.redis_outage.ended()
        if now >= self._hold_back_until:
            # Redis would keep it for as long as its own clock has been set back.
            last, since = self._lease
            expired = last if last and last.beat and now - since > lease.LIFE_S + 1 else None
            answer = await lease.acquire(redis, keys, self._holder(), memory.highest_term, expired)
            if isinstance(answer, int):
                return answer
            if answer != last:
                self._lease = answer, now
            if answer and answer.instance != self._leader:
                self._greet(answer, http)
        # A state that a leader is adding to is the newest, whatever its token.
        is_growing = version.term == seen.term != memory.version.term and version > seen
        if is_growing or (version > memory.version and now >= self._follow_time):
            self._follow_time, fields = now + _FOLLOW_S, await redis.hgetall(keys.state)
            if version_in(fields.get(b"term"), fields.get(b"commit")) >= version:
                memory.follow(fields)
                self._on_state()
        if self._connected_time and now - self._connected_time > _STEADY_S:
            await redis.set(keys.standby, self._holder().instance, px=1000)
        return None

    def _greet(self, leader: lease.Holder, http: str | None) -> None:
        self._leader = leader.instance
        self._health.role, self._health.leaders_mode = "standby", leader.mode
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
