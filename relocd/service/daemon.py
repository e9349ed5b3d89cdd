"""The daemon as other code sees it: started, asked and stopped."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import msgspec
from aiohttp import web
from msgspec.structs import asdict, replace

from relocd.engine.engine import Engine
from relocd.engine.plan_requests import Change, PlanRequest
from relocd.errors import InputError, RelocdError
from relocd.feeds.feeds import Feeds
from relocd.fleet.events import Event
from relocd.policies.situation import MovePlan
from relocd.region.region import Region
from relocd.service.leadership.continuity import Continuity
from relocd.service.leadership.leader import Hooks, Leader
from relocd.service.leadership.lease import TURN_S, Holder
from relocd.service.leadership.standby import Standby
from relocd.service.logs import log, log_outcome
from relocd.service.monitoring import systemd
from relocd.service.monitoring.alarms import as_message, read_health, standing_alarms, watch_alarms
from relocd.service.monitoring.health import Alarm, Health, HealthState
from relocd.service.monitoring.metrics import Metrics
from relocd.service.monitoring.web import new_app, serving
from relocd.service.mqtt.broker import Broker
from relocd.service.mqtt.presence import Presence
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.batch import Batch
from relocd.service.pipeline.decider import Decider, Recorded
from relocd.service.pipeline.intake import Intake
from relocd.service.pipeline.listeners import Listeners
from relocd.service.pipeline.quarantine import Quarantine
from relocd.service.pipeline.session import Term
from relocd.service.pipeline.verdicts import Verdict, Verdicts
from relocd.service.pipeline.wakeup import Wakeup
from relocd.service.reload import reload
from relocd.service.runtime import Runtime
from relocd.service.servers.addresses import Address, Addresses
from relocd.service.servers.startup import check_servers, started_servers
from relocd.service.settings import Settings
from relocd.service.storage.journal import Journal
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Memory
from relocd.service.storage.redis_client import REDIS_FAULTS, open_redis
from relocd.service.storage.retention import Retention
from relocd.service.storage.store import LeaseLostError, Store
from relocd.service.tasks import finish, in_background
from relocd.service.workers.plan_table import PlanTable


class Daemon:
    """Follows one region. `attach` may add routes before the HTTP server starts.

    `recorded` makes the events of a journal meet the conditions that they met the first time.
    """

    def __init__(
        self,
        settings: Settings,
        attach: "Callable[[web.Application, Daemon], None] | None" = None,
        recorded: Recorded | None = None,
    ) -> None:
        check_servers(settings)
        self._runtime = Runtime(settings)
        self._attach = attach
        self._recorded = recorded or {}
        self._keys = Keys(self.region.name)
        self._health = HealthState()
        self._metrics = Metrics(self._health.incidents)
        self._memory = Memory(settings.remembered_ids)
        self._wakeup = Wakeup()
        self._verdicts = Verdicts()
        self._identity = Holder.new()
        self._leader: Leader | None = None
        self._started = asyncio.Event()
        self._reloading = asyncio.Lock()
        self.topics = self._runtime.topics
        self.online = self._health.online
        self.listeners = Listeners(self._health.incidents)

    @property
    def settings(self) -> Settings:
        return self._runtime.settings

    @property
    def engine(self) -> Engine:
        """A reload replaces it, and with it `region` and `table`. It is only to be read."""
        return self._runtime.engine

    @property
    def region(self) -> Region:
        return self.engine.region

    @property
    def table(self) -> PlanTable:
        return self._runtime.pool.table

    @property
    def feeds(self) -> Feeds:
        return self._runtime.feeds

    def health(self) -> Health:
        return read_health(self._health, self._runtime)

    def plan_for(self, change: Change) -> MovePlan | None:
        """The table's row, if it is ready."""
        state = self.engine.state
        return self.table.ready(PlanRequest(state.snapshot, state.snapshot_number, change))

    async def submit(self, event: Event) -> None:
        """Publishes an event through the broker. Raises `ConnectionError` unless online."""
        await self._broker().deliver(
            Message(self.topics.own_events, msgspec.json.encode(event)), 10
        )

    async def deliver(self, messages: Sequence[Message], patience_s: float) -> list[list[Verdict]]:
        """Publishes messages, and returns what became of the events in each when that is stored.

        After `ConnectionError` or `TimeoutError` they may still be applied.
        """
        return await self._verdicts.deliver(self._broker(), messages, patience_s)

    async def reload(self, read_settings: Callable[[], Settings]) -> None:
        """Reads the region and the rules again. A fault is logged and leaves the old in force."""
        await self._started.wait()
        async with self._reloading:
            try:
                await reload(self._runtime, self._wakeup, read_settings())
            except RelocdError as error:
                log.error("reload failed", why=str(error))
            except Exception:
                log.exception("reload failed", why="internal error")

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Daemon"]:
        """Runs it beside the body, which is entered once the daemon is online."""
        run, online = asyncio.create_task(self.run()), asyncio.create_task(self.online.wait())
        try:
            await asyncio.wait([run, online], return_when=asyncio.FIRST_COMPLETED)
            if not run.done():
                yield self
        finally:
            online.cancel()
            await finish(run)
            if not run.cancelled():
                run.result()

    async def run(self) -> None:
        """Until it is cancelled."""
        settings = self.settings
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            broker, redis_address = await enter(started_servers(settings, self.region.name))
            self._health.broker_outage.address = broker.shown
            self._health.redis_outage.address = redis_address.shown
            redis = await enter(open_redis(redis_address, settings))
            self.journal, http = Journal(redis, self.region.name), None
            if settings.http != "off":
                app = new_app(self.health, lambda: self._metrics.page(self.engine, self.health()))
                if self._attach:
                    self._attach(app, self)
                http = await enter(serving(app, settings.http))
            self.addresses = Addresses(broker.shown, redis_address.shown, http)
            stack.push_async_callback(lambda: self._runtime.pool.stop())
            await self._runtime.pool.start()
            await enter(in_background(watch_alarms(self._health, self._runtime, self._on_alarms)))
            self._started.set()
            systemd.notify("READY=1")
            await self._take_turns(redis, broker)

    async def _take_turns(self, redis: Any, broker: Address) -> None:
        health, memory, hold_back_s = self._health, self._memory, 0.0
        continuity = Continuity(self._runtime, memory, self.addresses.redis)
        while True:
            standby = Standby(
                self.settings, redis, self._keys, health, self._holder, memory, self._follow
            )
            fence = await standby.wait(broker, self.addresses.http, hold_back_s)
            self._leader, hold_back_s = self._new_leader(redis, fence, continuity), TURN_S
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
                hold_back_s = 0.1
            health.role = "standby"
            self._follow()

    def _new_leader(self, redis: Any, fence: int, continuity: Continuity) -> Leader:
        runtime, health, keys = self._runtime, self._health, self._keys
        store = Store(redis, keys, fence, self._memory)
        decider = Decider(runtime, store, health.incidents, self._recorded)
        intake = Intake(runtime, self._memory, decider, health, self._metrics)
        quarantine = Quarantine(redis, keys)
        term = Term(
            runtime, store, decider, intake, quarantine, self._verdicts, health, self._wakeup
        )
        hooks = Hooks(self._holder, self._on_commit, self._on_online, self._tell_alarms)
        return Leader(term, continuity, Retention(redis, keys), hooks)

    def _holder(self) -> Holder:
        settings = self.settings
        return replace(
            self._identity,
            mode=settings.mode,
            policy=settings.policy,
            clock=settings.clock,
            online=self.online.is_set(),
            alarms=self._health.alarms[:50],
            beat=time.monotonic(),
        )

    def _broker(self) -> Broker:
        if not (self._leader and self._leader.presence):
            raise ConnectionError("this daemon is not online")
        return self._leader.presence.broker

    def _on_alarms(self) -> None:
        if self._leader and self._leader.presence:
            self._tell_alarms(self._leader.presence, self._health.alarms)

    def _tell_alarms(self, presence: Presence, alarms: tuple[Alarm, ...] | None = None) -> None:
        with self._health.incidents.guard("publishing the alarms"):
            if alarms is None:
                alarms = standing_alarms(self._health, self._runtime)
            presence.tell(as_message(alarms), self.engine.snapshot_wanted)

    def _follow(self) -> None:
        """Takes up the newest commit that we know of."""
        self._runtime.pool.table.refill([])
        if state := self._memory.copy_of_state():
            self._runtime.adopt(state)
        self.listeners.notify([])

    def _on_commit(self, batch: Batch, commit_s: float) -> None:
        guard, in_shadow = self._health.incidents.guard, self.settings.mode == "shadow"
        with guard("counting"):
            self._metrics.count(batch.entries, [took_s for _, took_s in batch.outcomes], commit_s)
        for entry, (outcome, took_s) in zip(batch.entries, batch.outcomes, strict=True):
            if outcome.notices or not entry.is_bare_fix:
                with guard("logging"):
                    log_outcome(outcome, entry.event, took_s, in_shadow)
        self.listeners.notify(batch.entries)
        if batch.matters:
            self._health.changed.set()

    def _on_online(self) -> None:
        settings, topics = self.settings, self.topics
        self.listeners.notify([])
        self._health.changed.set()
        log.info(
            "online",
            region=self.region.name,
            **asdict(self.addresses),
            events=topics.events,
            orders=f"{topics.shadow if settings.mode == 'shadow' else topics.root}/orders/#",
            policy=settings.policy,
            mode=settings.mode,
        )
