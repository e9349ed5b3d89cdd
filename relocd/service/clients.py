"""Clients for the commands that use the broker or Redis of a daemon."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import aiomqtt

from relocd.errors import InputError
from relocd.region.load import load_region
from relocd.service.mqtt.broker import BROKER_FAULTS, new_client
from relocd.service.servers.addresses import read_address
from relocd.service.servers.data_folder import DataFolder, FolderInUseError
from relocd.service.servers.embedded import embedded_redis
from relocd.service.settings import Settings
from relocd.service.storage.redis_client import REDIS_FAULTS, open_redis


@asynccontextmanager
async def connect_redis(settings: Settings) -> AsyncIterator[Any]:
    """A client. The embedded Redis is started for the moment if no daemon has it running."""
    async with AsyncExitStack() as stack:
        address = read_address("redis", settings.redis or await _embedded_redis(settings, stack))
        redis = await stack.enter_async_context(open_redis(address, settings))
        try:
            await redis.ping()
            yield redis
        except REDIS_FAULTS as error:
            raise InputError(f"Redis at {address.shown} cannot be used: {error}") from None


@asynccontextmanager
async def connect_broker(settings: Settings, **options: Any) -> AsyncIterator[aiomqtt.Client]:
    """A connected client. `options` are those of `aiomqtt.Client`."""
    url = settings.mqtt
    if not url:
        folder = _used_folder(settings, "mqtt")
        async with AsyncExitStack() as stack:
            if await _is_ours(folder, stack):
                raise InputError(f"no relocd is running on {folder.path}; start one or give --mqtt")
        url = f"mqtt://127.0.0.1:{folder.noted('mqtt.port')}"
    address = read_address("mqtt", url)
    async with AsyncExitStack() as stack:
        try:
            client = await stack.enter_async_context(new_client(address, settings, **options))
        except BROKER_FAULTS as error:
            raise InputError(f"the broker at {address.shown} cannot be used: {error}") from None
        yield client


async def _embedded_redis(settings: Settings, stack: AsyncExitStack) -> str:
    folder = _used_folder(settings, "redis")
    if not await _is_ours(folder, stack):
        return f"redis://127.0.0.1:{folder.noted('redis.port')}/0"
    return await stack.enter_async_context(embedded_redis(folder))


def _used_folder(settings: Settings, server: str) -> DataFolder:
    folder = DataFolder(settings, load_region(settings.region).name)
    if not folder.noted(f"{server}.port"):
        raise InputError(
            f"no relocd has run its embedded servers in {folder.path}; "
            f"give the --{server} or the --data-dir that the daemon has"
        )
    return folder


async def _is_ours(folder: DataFolder, stack: AsyncExitStack) -> bool:
    """Takes hold of the folder, unless a daemon has it."""
    try:
        await stack.enter_async_context(folder.held())
    except FolderInUseError:
        return False
    return True
