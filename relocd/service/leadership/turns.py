"""A daemon's life: standby and leader in turn."""

import time
from typing import Any

from msgspec.structs import asdict, replace

from relocd.errors import InputError
from relocd.service.leadership.continuity import Continuity
from relocd.service.leadership.leader import Hooks, Leader
from relocd.service.leadership.lease import TURN_S, Holder
from relocd.service.leadership.standby import Standby
from relocd.service.logs import log, log_outcome
from relocd.service.monitoring.alarms import as_message, standing_alarms
from relocd.service.monitoring.health import Alarm, HealthState
from relocd.service.monitoring.metrics import Metrics
from relocd.service.mqtt.broker import Broker
from relocd.service.mqtt.presence import Presence
from relocd.service.pipeline.batch import Batch
from relocd.service.pipeline.decider import Decider, Recorded
from relocd.service.pipeline.intake import Intake
from relocd.service.pipeline.listeners import Listeners
from relocd.service.pipeline.quarantine import Quarantine
from relocd.service.pipeline.session import LeaderParts
from relocd.service.pipeline.verdicts import Verdicts
from relocd.service.pipeline.wakeup import Wakeup
from relocd.service.runtime import Runtime
from relocd.service.servers.addresses import Address, Addresses
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Memory
from relocd.service.storage.redis_client import REDIS_FAULTS
from relocd.service.storage.retention import Retention
from relocd.service.storage.store import LeaseLostError, Store

_AFTER_A_BUG_S = 0.1


class Turns:
    """Holds what outlives a term, builds each term's parts, and passes on what a leader tells."""

    def __init__(
        self, runtime: Runtime, health: HealthState, metrics: Metrics, recorded: Recorded
    ) -> None:
        self.wakeup = Wakeup()
        self.verdicts = Verdicts()
        self.listeners = Listeners(health.incidents)
        self._runtime = runtime
        self._health = health
        self._metrics = metrics
        self._recorded = recorded
        self._keys = Keys(runtime.engine.region.name)
        self._memory = Memory(runtime.settings.remembered_ids)
        self._identity = Holder.new()
        self._leader: Leader | None = None

    @property
    def broker(self) -> Broker:
        """Raises `ConnectionError` unless the daemon is online."""
        if not (self._leader and self._leader.presence):
            raise ConnectionError("this daemon is not online")
        return self._leader.presence.broker

    async def take(self, redis: Any, broker: Address, addresses: Addresses) -> None:
        """Until it is cancelled, or Redis holds a state that cannot be read."""
        runtime, health, memory, hold_back_s = self._runtime, self._health, self._memory, 0.0
        continuity = Continuity(runtime, memory, addresses.redis)
        hooks = Hooks(self._holder, self._on_commit, lambda: self._on_online(addresses), self._tell)
        while True:
            standby = Standby(
                runtime.settings, redis, self._keys, health, self._holder, memory, self._follow
            )
            fence = await standby.wait(broker, addresses.http, hold_back_s)
            retention, hold_back_s = Retention(redis, self._keys), TURN_S
            self._leader = Leader(self._new_term(redis, fence), continuity, retention, hooks)
            try:
                hold_back_s = await self._leader.lead(broker)
            except LeaseLostError:
                log.warning("lease lost", why="another daemon leads now")
            except REDIS_FAULTS as error:
                await health.redis_outage.failed(error)
            except InputError:
                raise
            except Exception as error:
                # The next term starts from the last commit.
                health.incidents.failed("leading", error)
                hold_back_s = _AFTER_A_BUG_S
            health.role = "standby"
            self._follow()

    def publish_alarms(self) -> None:
        """As they were last looked at, if the daemon is online."""
        if self._leader and self._leader.presence:
            self._tell(self._leader.presence, self._health.alarms)

    def _new_term(self, redis: Any, fence: int) -> LeaderParts:
        runtime, health = self._runtime, self._health
        store = Store(redis, self._keys, fence, self._memory)
        decider = Decider(runtime, store, health.incidents, self._recorded)
        intake = Intake(runtime, self._memory, decider, health, self._metrics)
        quarantine = Quarantine(redis, self._keys)
        return LeaderParts(
            runtime, store, decider, intake, quarantine, self.verdicts, health, self.wakeup
        )

    def _holder(self) -> Holder:
        settings = self._runtime.settings
        return replace(
            self._identity,
            mode=settings.mode,
            policy=settings.policy,
            clock=settings.clock,
            online=self._health.online.is_set(),
            alarms=self._health.alarms[:50],
            beat=time.monotonic(),
        )

    def _tell(self, presence: Presence, alarms: tuple[Alarm, ...] | None = None) -> None:
        with self._health.incidents.guard("publishing the alarms"):
            if alarms is None:
                alarms = standing_alarms(self._health, self._runtime)
            is_in_doubt = any(alarm.name == "picture_in_doubt" for alarm in alarms)
            presence.tell(as_message(alarms), is_in_doubt or self._runtime.engine.snapshot_wanted)

    def _follow(self) -> None:
        """Takes up the newest commit that we know of."""
        self._runtime.pool.table.refill([])
        if state := self._memory.copy_of_state():
            self._runtime.adopt(state)
        self.listeners.notify([])

    def _on_commit(self, batch: Batch, commit_s: float) -> None:
        guard, in_shadow = self._health.incidents.guard, self._runtime.settings.mode == "shadow"
        with guard("counting"):
            self._metrics.count(batch.entries, [took_s for _, took_s in batch.outcomes], commit_s)
        for entry, (outcome, took_s) in zip(batch.entries, batch.outcomes, strict=True):
            if outcome.notices or not entry.is_bare_fix:
                with guard("logging"):
                    log_outcome(outcome, entry.event, took_s, in_shadow)
        self.listeners.notify(batch.entries)
        if batch.matters:
            self._health.changed.set()

    def _on_online(self, addresses: Addresses) -> None:
        settings, topics = self._runtime.settings, self._runtime.topics
        self.listeners.notify([])
        self._health.changed.set()
        log.info(
            "online",
            region=self._runtime.engine.region.name,
            **asdict(addresses),
            events=topics.events,
            orders=f"{topics.shadow if settings.mode == 'shadow' else topics.root}/orders/#",
            policy=settings.policy,
            mode=settings.mode,
        )
