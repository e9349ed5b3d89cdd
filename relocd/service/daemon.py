"""The daemon's main loop: decide, commit, publish, acknowledge."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path

import aiomqtt
import msgspec
import platformdirs
from aiohttp import web

from relocd.engine.engine import Engine
from relocd.engine.messages import DaemonStatus, moment
from relocd.engine.questions import Change, Question
from relocd.fleet.events import CallReceived, ClockTick, Event
from relocd.policies.registry import make_policy
from relocd.policies.situation import Plan
from relocd.region.load import load_region
from relocd.service.addresses import Addresses
from relocd.service.broker import Broker, connect
from relocd.service.embedded import embedded_broker, embedded_redis, free_port
from relocd.service.health import Health, Role
from relocd.service.intake import Batch, Intake
from relocd.service.journal import Entry, Journal
from relocd.service.logs import log, log_outcome
from relocd.service.settings import Settings
from relocd.service.store import Store, open_redis
from relocd.service.table import PlanTable
from relocd.service.topics import Message, Topics, topic_level
from relocd.service.workers import ProcessWorker, Worker


class Daemon:
    """Runs until it is cancelled."""

    def __init__(
        self, settings: Settings, attach: "Callable[[web.Application, Daemon], None] | None" = None
    ) -> None:
        self.online, self._attach = asyncio.Event(), attach
        self.listeners: list[Callable[[list[Entry]], None]] = []
        self._heard_time: float | None = None
        self.settings, self.region = settings, load_region(settings.region)
        self.policy = make_policy(settings.policy, self.region, settings.rules)
        self.topics = Topics(self.region.name)
        self._filled_for = -1

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Daemon"]:
        """Runs it beside the body, which is entered once the daemon is online."""
        run, online = asyncio.create_task(self.run()), asyncio.create_task(self.online.wait())
        try:
            await asyncio.wait([run, online], return_when=asyncio.FIRST_COMPLETED)
            if run.done():
                run.result()
            yield self
        finally:
            online.cancel()
            run.cancel()
            with suppress(asyncio.CancelledError):
                await run

    def plan_for(self, change: Change) -> Plan | None:
        state = self.engine.state
        return self.table.ready(Question(state.snapshot, state.snapshot_number, change))

    async def submit(self, event: Event) -> None:
        await self._broker.publish([Message(self.topics.events, msgspec.json.encode(event))])

    def health(self) -> Health:
        up, age_s = self.online.is_set(), self._heard_time and time.time() - self._heard_time
        role: Role = "leader" if up else "starting"
        ready, rows = self.table.progress
        return Health(role, up, up, up, None, age_s, ready, rows, self.settings.workers, ())

    async def _listen(self, stack: AsyncExitStack) -> str | None:
        if self.settings.http == "off":
            return None
        app = web.Application()
        if self._attach:
            self._attach(app, self)
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        host, _, port = self.settings.http.rpartition(":")
        await web.TCPSite(runner, host, free_port(int(port))).start()
        return f"http://{host}:{runner.addresses[0][1]}"

    async def run(self) -> None:
        settings = self.settings
        async with AsyncExitStack() as stack:
            home = platformdirs.user_data_path("relocd") / topic_level(self.region.name)
            folder = Path(settings.data_dir or home)
            mqtt = settings.mqtt or await stack.enter_async_context(embedded_broker(folder))
            redis = settings.redis or await stack.enter_async_context(embedded_redis(folder))
            self.store = Store(await stack.enter_async_context(open_redis(redis)), self.region.name)
            state, seen = await self.store.load()
            self.engine = Engine(self.policy, state, settings.mode)
            workers: list[Worker] = [ProcessWorker(self.policy) for _ in range(settings.workers)]
            for worker in workers:
                stack.callback(worker.stop)
            await asyncio.gather(*(worker.start() for worker in workers))
            self.table = PlanTable(workers)
            stack.callback(asyncio.create_task(self.table.run()).cancel)
            self._intake = Intake(self.engine, self.table, settings, seen)
            broker = await stack.enter_async_context(connect(mqtt, self.topics))
            self._broker, self.journal = broker, Journal(self.store.redis, self.region.name)
            self.addresses = Addresses(mqtt, redis, await self._listen(stack))
            await broker.publish(await self.store.unsent())
            await self.store.mark_sent()
            await broker.announce(DaemonStatus("online"))
            where = msgspec.structs.asdict(self.addresses)
            log.info("online", region=self.region.name, **where, events=self.topics.events)
            self.online.set()
            try:
                await self._serve(broker)
            finally:
                await broker.announce(DaemonStatus("offline"))

    async def _serve(self, broker: Broker) -> None:
        while True:
            received: list[aiomqtt.Message] = []
            with suppress(TimeoutError):
                async with asyncio.timeout(self._until_timer_s()):
                    received = await broker.receive()
            batch = Batch()
            for message in received:
                await self._intake.take_message(message.topic.value, message.payload, batch)
            if not received:
                now = time.time()
                await self._intake.take_event(ClockTick(f"tick-{now:.3f}", moment(now)), batch)
            await self.store.commit(self.engine.state, batch.entries, batch.messages)
            await broker.publish(batch.messages)
            broker.acknowledge(received)
            if batch.messages:
                await self.store.mark_sent()
            self._heard_time = time.time() if received else self._heard_time
            for listener in self.listeners:
                listener(batch.entries)
            for outcome, event, took_ms in batch.outcomes:
                log_outcome(outcome, str(event.__struct_config__.tag), took_ms)
            self._refill(any(isinstance(entry.event, CallReceived) for entry in batch.entries))

    def _until_timer_s(self) -> float | None:
        if self.settings.clock == "events":
            return None
        return max(self.engine.next_timer() - time.time(), 0) + 0.002

    def _refill(self, has_new_call: bool) -> None:
        if has_new_call or self._filled_for != self.engine.state.snapshot_number:
            self._filled_for = self.engine.state.snapshot_number
            self.table.refill(self.engine.questions())
