"""A client for one Redis, for the master that Sentinel names, or for a Cluster."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import Any

from hiredis import pack_command
from redis import exceptions
from redis.asyncio import Redis
from redis.asyncio.cluster import ClusterNode, RedisCluster
from redis.asyncio.retry import Retry
from redis.asyncio.sentinel import Sentinel
from redis.backoff import NoBackoff

from relocd.service.servers.addresses import Address
from relocd.service.servers.credentials import login, tls_context
from relocd.service.settings import Settings
from relocd.service.tasks import in_background, is_wanted

TIMEOUT_S = 3
_SENTINEL_S = 0.25
#: All that a Redis which is down, hung, full or refusing us makes a call raise.
REDIS_FAULTS = (exceptions.RedisError, exceptions.RedisClusterException)


class PlainRedis(Redis):
    """Runs scripts on a connection of their own when that is free.

    redis-py's pool, timers and packing would take as long as the commit that an order waits for.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        pool: Any = self.connection_pool
        self._line = pool.connection_class(**pool.connection_kwargs | {"socket_timeout": None})
        self._is_line_busy = self._owes_reply = False

    async def rouse(self, *arguments: Any) -> None:
        """Starts a script that does nothing, without waiting for it. Nothing comes of a fault."""
        if self._line.is_connected and not (self._is_line_busy or self._owes_reply):
            self._owes_reply = True
            with suppress(exceptions.RedisError):
                await self._start(arguments)

    async def evalsha(self, *arguments: Any) -> Any:
        if not self._is_line_busy:
            self._is_line_busy = True
            try:
                # Any fault but an answer of Redis closes it, so no later call gets this reply.
                async with asyncio.timeout(TIMEOUT_S):
                    is_owed, self._owes_reply = self._owes_reply and self._line.is_connected, False
                    await self._start(arguments)
                    if is_owed:
                        with suppress(exceptions.ResponseError):
                            await self._line.read_response()
                    return await self._line.read_response()
            except TimeoutError:
                raise exceptions.TimeoutError("Timeout waiting for Redis") from None
            except exceptions.ConnectionError:
                await self._line.disconnect(nowait=True)
            finally:
                self._is_line_busy = False
        return await super().evalsha(*arguments)

    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        await self._line.disconnect(nowait=True)
        await super().aclose(close_connection_pool)

    async def _start(self, arguments: tuple[Any, ...]) -> None:
        command = pack_command(("EVALSHA", *arguments))  # type: ignore[arg-type]
        await self._line.send_packed_command(command, check_health=False)


@asynccontextmanager
async def open_redis(address: Address, settings: Settings) -> AsyncIterator[Any]:
    """It connects when first used, and again after each fault."""
    options: dict[str, Any] = {
        "socket_timeout": TIMEOUT_S,
        "socket_connect_timeout": TIMEOUT_S,
        # A connection that was closed while idle is no outage. Our scripts bear being repeated.
        "retry": Retry(NoBackoff(), 1, (exceptions.ConnectionError,)),
    }
    if tls_context("redis", address, settings):
        options |= {
            "ssl": True,
            "ssl_check_hostname": True,
            "ssl_ca_certs": settings.redis_ca_file,
            "ssl_certfile": settings.redis_cert_file,
            "ssl_keyfile": settings.redis_key_file,
        }
    username, password = login("redis", address, settings)
    ours: dict[str, Any] = options | {"username": username, "password": password}
    async with AsyncExitStack() as stack:
        client: Any
        if address.sentinel_name:
            theirs = options | {"username": settings.sentinel_username}
            theirs |= {"password": settings.secret("sentinel_password")}
            theirs |= {"socket_timeout": 1, "socket_connect_timeout": 1}
            sentinel = Sentinel(address.hosts, sentinel_kwargs=theirs)
            for each in sentinel.sentinels:
                stack.push_async_callback(each.aclose)
            client = sentinel.master_for(address.sentinel_name, db=address.database, **ours)
        elif address.scheme.endswith("+cluster"):
            nodes = [ClusterNode(*host) for host in address.hosts]
            client = RedisCluster(startup_nodes=nodes, require_full_coverage=False, **ours)
        else:
            host, port = address.hosts[0]
            client = PlainRedis(host=host, port=port, db=address.database, **ours)
        stack.push_async_callback(client.aclose)
        if address.sentinel_name:
            await stack.enter_async_context(in_background(_follow_sentinel(client)))
        yield client


async def _follow_sentinel(client: Any) -> None:
    """After a planned failover the old master takes writes for seconds more, and loses them all."""
    while is_wanted():
        await asyncio.sleep(_SENTINEL_S)
        with suppress(*REDIS_FAULTS):
            # The pool drops its connections when the answer changes.
            await client.connection_pool.get_master_address()
