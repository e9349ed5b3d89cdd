"""The console's routes."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Awaitable, Callable

from aiohttp import web

from relocd.console import what_if
from relocd.console.actions import act
from relocd.console.answers import JSON, answer
from relocd.console.assets import page_files, safety_headers
from relocd.console.history import LONGEST_TIMELINE_H, History
from relocd.console.query import asked, hours_in, time_in
from relocd.console.stream import Stream
from relocd.console.watch import Watch
from relocd.engine.plan_requests import Change
from relocd.service.daemon import Daemon
from relocd.service.monitoring.access import Access, ApiError
from relocd.service.storage.redis_client import REDIS_FAULTS

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


def attach(app: web.Application, daemon: Daemon) -> None:
    """Serve the console at `/` and its API below `/api/`. Give it to `Daemon` as `attach`."""
    Console(daemon).add_to(app)


class Console:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._files = daemon, page_files()
        self._access = Access(lambda: daemon.settings)
        self._headers = safety_headers(daemon.settings.tile_url)
        tags = "".join(file.tag for file in self._files.values())
        self._watch = watch = Watch(daemon, hashlib.sha256(tags.encode()).hexdigest())
        self._stream = Stream(lambda: watch.faults.spared(watch.frame), watch.changed)
        self._history = History(daemon)

    def add_to(self, app: web.Application) -> None:
        views: dict[str, Handler] = {
            "state": self._state,
            "stream": self._frames,
            "access": self._right,
            "region": self._region,
            "roads": self._roads,
            "timeline": self._timeline,
            "today": self._today,
            "what-if/dispatch": self._if_dispatched,
            "what-if/move": self._if_moved,
            "what-if/order": self._if_followed,
        }
        app.add_routes(web.get(f"/api/{name}", self._guarded(view)) for name, view in views.items())
        app.add_routes(web.get(path, self._file) for path in self._files)
        app.router.add_post("/api/actions", self._guarded(self._act))
        app.router.add_post("/api/acknowledgements", self._guarded(self._acknowledge))
        app.on_response_prepare.append(self._add_headers)
        app.cleanup_ctx.append(self._watching)

    async def _watching(self, _: web.Application) -> AsyncIterator[None]:
        self._daemon.listeners.append(self._watch.on_commit)
        streaming = asyncio.create_task(self._stream.run())
        yield
        streaming.cancel()
        self._daemon.listeners.remove(self._watch.on_commit)
        await self._watch.atlas.close()

    def _guarded(self, handler: Handler) -> Handler:
        async def guarded(request: web.Request) -> web.StreamResponse:
            try:
                self._access.require(request, "act" if request.method == "POST" else "view")
                return await handler(request)
            except ApiError as refusal:
                return answer({"error": str(refusal)}, refusal.status)
            except REDIS_FAULTS:
                return answer({"error": "the journal cannot be read: Redis does not answer"}, 503)
            except web.HTTPException:
                raise
            except Exception:
                self._watch.faults.note()
                return answer({"error": "the console failed at this; the log has the cause"}, 500)

        return guarded

    async def _add_headers(self, _: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(self._headers)
        response.headers.setdefault("Cache-Control", "no-store")
        if response.status == 401:
            response.headers["WWW-Authenticate"] = "Bearer"

    async def _file(self, request: web.Request) -> web.Response:
        return self._files[request.path].answer(request)

    async def _frames(self, request: web.Request) -> web.StreamResponse:
        return await self._stream.serve(request, lambda: self._access.require(request, "view"))

    async def _right(self, request: web.Request) -> web.Response:
        return answer(self._access.require(request, "view")._asdict())

    async def _region(self, request: web.Request) -> web.Response:
        return self._watch.atlas.places.answer(request)

    async def _roads(self, request: web.Request) -> web.Response:
        return (await self._watch.atlas.roads()).answer(request)

    async def _state(self, request: web.Request) -> web.Response:
        if "at" not in request.query:
            return answer(self._watch.frame())
        scene = await self._history.scene_at(time_in(request.query["at"]), self._watch.scene)
        return answer(self._watch.state_view(scene))

    async def _timeline(self, request: web.Request) -> web.Response:
        span_s = hours_in(request.query.get("hours", "6"), LONGEST_TIMELINE_H) * 3600
        return answer(await self._history.timeline(self._watch.scene.now, span_s))

    async def _today(self, _: web.Request) -> web.Response:
        scene = self._watch.scene
        return answer(await self._history.today(scene.now, scene.region))

    async def _if_dispatched(self, request: web.Request) -> web.Response:
        unit = asked(request, "unit")
        plan = self._daemon.plan_for(Change(unit, "dispatched"))
        return answer(what_if.if_dispatched(self._watch.scene, unit, plan))

    async def _if_moved(self, request: web.Request) -> web.Response:
        unit, site = asked(request, "unit"), asked(request, "site")
        return answer(what_if.if_moved(self._watch.scene, unit, site))

    async def _if_followed(self, request: web.Request) -> web.Response:
        return answer(what_if.if_followed(self._watch.scene, asked(request, "order")))

    async def _act(self, request: web.Request) -> web.Response:
        by = self._access.require(request, "act").name
        return answer(*await act(self._watch, await _json_body(request), by))

    async def _acknowledge(self, request: web.Request) -> web.Response:
        by = self._access.require(request, "act").name
        return answer(self._watch.acknowledge(await _json_body(request), by))


async def _json_body(request: web.Request) -> bytes:
    # A form on another site cannot send this type, whatever headers its browser leaves out.
    if request.content_type != JSON:
        raise ApiError(415, f"the Content-Type must be {JSON}")
    return await request.read()
