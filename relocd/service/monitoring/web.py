"""The HTTP server: health, readiness and metrics, and whatever routes are added to them."""

import errno
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import msgspec
from aiohttp import web

from relocd.errors import InputError
from relocd.service.logs import log
from relocd.service.monitoring.health import Health
from relocd.service.servers.addresses import listening_address
from relocd.service.settings import DEFAULT_HTTP


def new_app(health: Callable[[], Health], metrics_page: Callable[[], bytes]) -> web.Application:
    """These routes need no token, so they name no unit and no address."""

    def answer(is_good: bool) -> web.Response:
        now = health()
        body = msgspec.structs.asdict(now) | {"alarms": sorted({each.name for each in now.alarms})}
        return web.json_response(body, status=200 if is_good else 503)

    async def healthz(_: web.Request) -> web.Response:
        # A restart would not mend an outage of the broker or Redis, and would lose the memory.
        return answer(True)

    async def readyz(_: web.Request) -> web.Response:
        return answer(health().online)

    async def metrics(_: web.Request) -> web.Response:
        headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
        return web.Response(body=metrics_page(), headers=headers)

    app = web.Application()
    app.add_routes(web.get(f"/{each.__name__}", each) for each in (healthz, readyz, metrics))
    return app


@asynccontextmanager
async def serving(app: web.Application, address: str) -> AsyncIterator[str]:
    """Yields its URL. If the default port is busy, it takes another."""
    host, port = listening_address(address)
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.25)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except OSError as error:
            if address != DEFAULT_HTTP or error.errno != errno.EADDRINUSE:
                raise InputError(f"`http` {address}: {error.strerror or error}") from None
            await web.TCPSite(runner, host, 0).start()
            log.warning("http port busy", busy=port, port=runner.addresses[0][1])
        yield f"http://{f'[{host}]' if ':' in host else host}:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()
