"""The daemon's main loop: decide, commit, publish, acknowledge."""

import asyncio
import time
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import aiomqtt
import platformdirs

from relocd.engine.engine import Engine
from relocd.engine.messages import DaemonStatus, moment
from relocd.fleet.events import CallReceived, ClockTick
from relocd.policies.registry import make_policy
from relocd.region.load import load_region
from relocd.service.broker import Broker, connect
from relocd.service.embedded import embedded_broker, embedded_redis
from relocd.service.intake import Batch, Intake
from relocd.service.logs import log, log_outcome
from relocd.service.settings import Settings
from relocd.service.store import Store, open_redis
from relocd.service.table import PlanTable
from relocd.service.topics import Topics, topic_level
from relocd.service.workers import ProcessWorker, Worker


class Daemon:
    """Runs until it is cancelled."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.region = settings, load_region(settings.region)
        self.policy = make_policy(settings.policy, self.region, settings.rules)
        self.topics = Topics(self.region.name)
        self._filled_for = -1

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
            await broker.publish(await self.store.unsent())
            await self.store.mark_sent()
            await broker.announce(DaemonStatus("online"))
            log.info(
                "online", region=self.region.name, mqtt=mqtt, redis=redis, events=self.topics.events
            )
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
