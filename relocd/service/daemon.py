"""The daemon as other code sees it: started, asked and stopped."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import msgspec
from aiohttp import web

from relocd.engine.engine import Engine
from relocd.engine.questions import Change, Question
from relocd.errors import RelocdError
from relocd.fleet.events import Event
from relocd.policies.situation import Plan
from relocd.region.region import Region
from relocd.service import alarms, systemd
from relocd.service.addresses import Address, Addresses
from relocd.service.core import Core, Recorded
from relocd.service.health import Health
from relocd.service.journal import Journal
from relocd.service.leader import Leader
from relocd.service.lease import LeaseLostError
from relocd.service.logs import log
from relocd.service.reach import check_servers, servers
from relocd.service.redis_client import REDIS_FAULTS, open_redis
from relocd.service.reload import reload
from relocd.service.settings import Settings
from relocd.service.standby import Standby
from relocd.service.table import PlanTable
from relocd.service.tasks import beside, finish
from relocd.service.topics import Message
from relocd.service.web import new_app, serving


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
        self._core = core = Core(settings, recorded or {})
        self._attach, self._started, self._reloading = attach, asyncio.Event(), asyncio.Lock()
        self.topics, self.online = core.topics, core.online
        #: Each is called after a commit with its entries, and with none after any other change
        #: of the state.
        self.listeners = core.listeners

    @property
    def settings(self) -> Settings:
        return self._core.settings

    @property
    def engine(self) -> Engine:
        """A reload replaces it, and with it `region` and `table`. It is only to be read."""
        return self._core.engine

    @property
    def region(self) -> Region:
        return self.engine.region

    @property
    def table(self) -> PlanTable:
        return self._core.pool.table

    def health(self) -> Health:
        return alarms.health(self._core)

    def plan_for(self, change: Change) -> Plan | None:
        """The table's row, if it is ready."""
        state = self.engine.state
        return self.table.ready(Question(state.snapshot, state.snapshot_number, change))

    async def submit(self, event: Event) -> None:
        """Publishes an event through the broker. Raises `ConnectionError` unless online."""
        if not (broker := self._core.broker):
            raise ConnectionError("this daemon is not online")
        await broker.deliver(Message(self.topics.events, msgspec.json.encode(event)), 10)

    async def reload(self, read_settings: Callable[[], Settings]) -> None:
        """Reads the region and the rules again. A fault is logged and leaves the old in force."""
        await self._started.wait()
        async with self._reloading:
            try:
                await reload(self._core, read_settings())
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
        core, settings = self._core, self.settings
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            broker, redis_address = await enter(servers(settings, self.region.name))
            core.broker_outage.address = broker.shown
            core.redis_outage.address = redis_address.shown
            redis = await enter(open_redis(redis_address, settings))
            self.journal, http = Journal(redis, self.region.name), None
            if settings.http != "off":
                app = new_app(core)
                if self._attach:
                    self._attach(app, self)
                http = await enter(serving(app, settings.http))
            self.addresses = Addresses(broker.shown, redis_address.shown, http)
            stack.push_async_callback(lambda: core.pool.stop())
            await core.pool.start()
            await enter(beside(alarms.watch(core)))
            self._started.set()
            systemd.notify("READY=1")
            await self._take_turns(redis, broker)

    async def _take_turns(self, redis: Any, broker: Address) -> None:
        core, has_led = self._core, False
        while True:
            fence = await Standby(core, redis, broker, self.addresses).wait(has_led)
            try:
                await Leader(core, redis, fence).lead(broker, self.addresses)
            except LeaseLostError:
                log.warning("lease lost", why="another daemon leads now")
            except REDIS_FAULTS as error:
                await core.redis_outage.failed(error)
            except RelocdError:
                raise
            except Exception:
                # The next term starts from what Redis holds.
                log.exception("internal error", doing="leading")
            core.role, has_led = "standby", True
            core.pool.table.refill([])
