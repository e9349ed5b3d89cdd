"""Events and feeds' messages by HTTP. They go through the broker like all others."""

import codecs
from collections.abc import Awaitable, Callable
from contextlib import suppress

import msgspec
from aiohttp import web

from relocd.errors import EventError
from relocd.fleet.events import MOST_UNITS
from relocd.fleet.reader import MOST_BYTES, check_limits
from relocd.service.daemon import Daemon
from relocd.service.monitoring.access import Access, ApiError, Caller
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.verdicts import Verdict

_PATIENCE_S = 20
_LONGEST_TOPIC = 1000
# OwnTracks names its user and its device in these.
_LEVEL_HEADERS = ("X-Limit-U", "X-Limit-D")

_Handler = Callable[[web.Request, Caller, bytes], Awaitable[web.Response]]


def attach(app: web.Application, daemon: Daemon) -> None:
    """Adds `POST /api/events` and `POST /api/feeds/NAME`."""
    _Inlet(daemon).add_to(app)


class _Inlet:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon, self._access = daemon, Access(lambda: daemon.settings)

    def add_to(self, app: web.Application) -> None:
        app.router.add_post("/api/events", self._guarded(self._events))
        for path in ("/api/feeds/{name}", "/api/feeds/{name}/{levels:.*}"):
            app.router.add_post(path, self._guarded(self._feed))

    def _guarded(self, handler: _Handler) -> Callable[[web.Request], Awaitable[web.Response]]:
        async def guarded(request: web.Request) -> web.Response:
            try:
                caller = self._access.require(request, "events")
                return await handler(request, caller, await _body(request))
            except ApiError as refusal:
                headers = {"Retry-After": "1"} if refusal.status == 503 else {}
                body = {"error": str(refusal)}
                return web.json_response(body, status=refusal.status, headers=headers)

        return guarded

    async def _events(self, _: web.Request, caller: Caller, body: bytes) -> web.Response:
        payloads = _items(body.removeprefix(codecs.BOM_UTF8))
        if caller.right == "act" and caller.name != "local":
            payloads = [_signed(payload, caller.name) for payload in payloads]
        return _answer(await self._deliver(self._daemon.topics.events, payloads))

    async def _feed(self, request: web.Request, _: Caller, body: bytes) -> web.Response:
        feeds, name = self._daemon.feeds, request.match_info["name"]
        if (feed := feeds.by_name.get(name)) is None:
            raise ApiError(404, f"there is no feed {name[:80]!r}")
        levels = [level for level in request.match_info.get("levels", "").split("/") if level]
        levels = levels or [text for key in _LEVEL_HEADERS if (text := request.headers.get(key))]
        if not all(level.isprintable() for level in levels):
            raise ApiError(400, "the address holds characters that a name cannot have")
        if len(topic := feeds.posted_topic(name, levels)) > _LONGEST_TOPIC:
            raise ApiError(414, "the address is too long")
        verdicts = await self._deliver(topic, [body] if body else [])
        if feed.config.http_answer is not None:
            return web.Response(text=feed.config.http_answer, content_type="application/json")
        return _answer(verdicts)

    async def _deliver(self, topic: str, payloads: list[bytes]) -> list[Verdict]:
        if not self._daemon.online.is_set():
            raise ApiError(503, "nothing was taken: this daemon is not online")
        try:
            messages = [Message(topic, payload) for payload in payloads]
            verdicts = await self._daemon.deliver(messages, _PATIENCE_S)
        except (ConnectionError, TimeoutError):
            raise ApiError(503, "it is not known to be stored; send it again") from None
        return [verdict for each in verdicts for verdict in each]


async def _body(request: web.Request) -> bytes:
    with suppress(web.HTTPRequestEntityTooLarge):
        if len(body := await request.read()) <= MOST_BYTES:
            return body
    raise ApiError(413, f"the limit is {MOST_BYTES} bytes")


def _items(body: bytes) -> list[bytes]:
    """What is no list goes as it is, for the daemon to take or to reject."""
    if not body.strip():
        raise ApiError(400, "the body is empty; send an event, or a list of them")
    try:
        check_limits(body)
        items = msgspec.json.decode(body, type=list[msgspec.Raw])
    except (EventError, msgspec.DecodeError):
        return [body]
    if len(items) > MOST_UNITS:
        raise ApiError(413, f"the list has {len(items)} events; the limit is {MOST_UNITS}")
    return [bytes(item) for item in items]


def _signed(payload: bytes, name: str) -> bytes:
    """One desk cannot act in another's name."""
    with suppress(EventError, msgspec.DecodeError):
        check_limits(payload)
        return msgspec.json.encode(msgspec.json.decode(payload, type=dict) | {"by": name})
    return payload


def _answer(verdicts: list[Verdict]) -> web.Response:
    results = [verdict.result for verdict in verdicts]
    rejected = [
        {"index": index, "id": verdict.id, "error": verdict.error}
        for index, verdict in enumerate(verdicts)
        if verdict.result == "rejected"
    ]
    counts = {"accepted": results.count("accepted"), "duplicates": results.count("duplicate")}
    status = 200 if not rejected else 207 if len(rejected) < len(verdicts) else 400
    return web.json_response(counts | {"rejected": rejected}, status=status)
