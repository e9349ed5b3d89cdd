"""The daemon that a replay talks to: a throwaway one of its own, or one on a broker."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import aiomqtt
import msgspec

from relocd.engine.messages import DaemonStatus
from relocd.errors import InputError
from relocd.replay.script import Script
from relocd.service.clients import connect_broker
from relocd.service.daemon import Daemon
from relocd.service.mqtt.topics import Topics
from relocd.service.settings import Settings

_STATUS_WAIT_S = 10
# A fallback would make the orders depend on the machine's load.
_NO_DEADLINE_S = 86_400


@asynccontextmanager
async def own_daemon(settings: Settings, script: Script) -> AsyncIterator[aiomqtt.Client]:
    """Of `settings` it takes only what decisions depend on, and so no address and no folder."""
    with tempfile.TemporaryDirectory(prefix="relocd-replay-") as folder:
        own = Settings(
            region=settings.region,
            policy=settings.policy,
            mode=settings.mode,
            rules=settings.rules,
            workers=settings.workers,
            # A journal holds only what was accepted.
            reused_ids="accept" if script.revision else settings.reused_ids,
            data_dir=folder,
            clock="events",
            http="off",
            deadline_s=_NO_DEADLINE_S,
        )
        async with (
            Daemon(own, recorded=script.recorded).running() as daemon,
            connect_broker(Settings(settings.region, mqtt=daemon.addresses.mqtt)) as client,
        ):
            yield client


@asynccontextmanager
async def running_daemon(
    settings: Settings, topics: Topics, *, force: bool
) -> AsyncIterator[aiomqtt.Client]:
    """A daemon on the wall clock may be in service, so it is refused without `force`."""
    async with connect_broker(settings) as client:
        status = await _status(client, topics)
        if status is None or status.state != "online":
            raise InputError(f"no daemon is online at {topics.status} on that broker")
        if status.clock != "events" and not force:
            raise InputError(
                "that daemon keeps the wall clock, so it may be in service, and a replay would "
                "change its state and send real orders; nothing was sent. Start a test daemon "
                "with `--clock events`, leave out --mqtt, or insist with --force"
            )
        yield client


async def _status(client: aiomqtt.Client, topics: Topics) -> DaemonStatus | None:
    await client.subscribe(topics.status, qos=1)
    try:
        message = await asyncio.wait_for(anext(client.messages), _STATUS_WAIT_S)
        return msgspec.json.decode(message.payload, type=DaemonStatus)
    except (TimeoutError, msgspec.DecodeError):
        return None
    finally:
        await client.unsubscribe(topics.status)
