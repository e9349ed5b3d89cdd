"""A daemon's broker and Redis: checking their settings, and starting those that it embeds."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from relocd.errors import InputError
from relocd.service.servers.addresses import Address, listening_address, read_address
from relocd.service.servers.credentials import login, tls_context
from relocd.service.servers.data_folder import DataFolder
from relocd.service.servers.embedded import embedded_broker, embedded_redis
from relocd.service.settings import Settings


def check_servers(settings: Settings) -> None:
    """Raises `InputError` for an address, a password's file or a certificate that is no good."""
    for server in ("mqtt", "redis"):
        address = read_address(server, getattr(settings, server) or f"{server}://embedded")
        tls_context(server, address, settings)
        if any(login(server, address, settings)) and not getattr(settings, server):
            raise InputError(f"the embedded server takes no user or password; set `{server}`")
    if settings.http != "off":
        listening_address(settings.http)


@asynccontextmanager
async def started_servers(
    settings: Settings, region_name: str
) -> AsyncIterator[tuple[Address, Address]]:
    """The broker's address and Redis's. One that the settings leave out is started here."""
    if not settings.mqtt and any(char.isspace() for char in region_name):
        raise InputError(
            "the embedded broker takes no spaces in a topic: in region.toml, change `name` from "
            f"{region_name!r} to {'-'.join(region_name.split())!r}, or give --mqtt"
        )
    async with AsyncExitStack() as stack:
        folder = DataFolder(settings, region_name)
        if not (settings.mqtt and settings.redis):
            await stack.enter_async_context(folder.held())
        mqtt = settings.mqtt or await stack.enter_async_context(embedded_broker(folder))
        redis = settings.redis or await stack.enter_async_context(embedded_redis(folder))
        yield read_address("mqtt", mqtt), read_address("redis", redis)
