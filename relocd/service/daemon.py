"""The daemon as other code sees it: started, asked and stopped."""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager

import msgspec
from aiohttp import web

from relocd.engine.engine import Engine
from relocd.engine.plan_requests import Change, PlanRequest
from relocd.errors import RelocdError
from relocd.feeds.feeds import Feeds
from relocd.fleet.events import Event
from relocd.policies.situation import MovePlan
from relocd.region.region import Region
from relocd.service.leadership.turns import Turns
from relocd.service.logs import log
from relocd.service.monitoring import systemd
from relocd.service.monitoring.alarms import read_health, watch_alarms
from relocd.service.monitoring.health import Health, HealthState
from relocd.service.monitoring.metrics import Metrics
from relocd.service.monitoring.web import new_app, serving
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.decider import Recorded
from relocd.service.pipeline.verdicts import Verdict
from relocd.service.reload import reload
from relocd.service.runtime import Runtime
from relocd.service.servers.addresses import Addresses
from relocd.service.servers.startup import check_servers, started_servers
from relocd.service.settings import Settings
from relocd.service.storage.journal import Journal
from relocd.service.storage.redis_client import open_redis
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
        self._health = HealthState()
        self._metrics = Metrics(self._health.incidents)
        self._turns = Turns(self._runtime, self._health, self._metrics, recorded or {})
        self._started = asyncio.Event()
        self._reloading = asyncio.Lock()
        self.topics = self._runtime.topics
        self.online = self._health.online
        self.listeners = self._turns.listeners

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
        message = Message(self.topics.own_events, msgspec.json.encode(event))
        await self._turns.broker.deliver(message, 10)

    async def deliver(self, messages: Sequence[Message], patience_s: float) -> list[list[Verdict]]:
        """Publishes messages, and returns what became of the events in each when that is stored.

        After `ConnectionError` or `TimeoutError` they may still be applied.
        """
        return await self._turns.verdicts.deliver(self._turns.broker, messages, patience_s)

    async def reload(self, read_settings: Callable[[], Settings]) -> None:
        """Reads the region and the rules again. A fault is logged and leaves the old in force."""
        await self._started.wait()
        async with self._reloading:
            try:
                await reload(self._runtime, self._turns.wakeup, read_settings())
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
            watching = watch_alarms(self._health, self._runtime, self._turns.publish_alarms)
            await enter(in_background(watching))
            self._started.set()
            systemd.notify("READY=1")
            await self._turns.take(redis, broker, self.addresses)
