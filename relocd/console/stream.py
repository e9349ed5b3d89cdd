"""Frames to open consoles, over WebSockets. A slow one skips frames; a stuck one is dropped."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from aiohttp import WSMsgType, web

from relocd.service.monitoring.access import ApiError

MOST_CONSOLES = 200
STUCK_S = 10.0
# A frame waits out the rest of a burst, and the next one waits longer.
_SETTLE_S, _REST_S = 0.02, 0.23
# The page takes a silence of a few of these for a lost connection.
_BEAT_S = 0.75


class Stream:
    def __init__(self, frame: Callable[[], bytes | None], changed: asyncio.Event) -> None:
        self._make_frame, self._changed = frame, changed
        self._frame = b""
        #: For each console, whether there is a frame that it has not had.
        self._behind: dict[web.WebSocketResponse, asyncio.Event] = {}

    async def run(self) -> None:
        while True:
            with suppress(TimeoutError):
                async with asyncio.timeout(_BEAT_S):
                    await self._changed.wait()
            await asyncio.sleep(_SETTLE_S)
            self._changed.clear()
            if self._behind:
                self._broadcast()
            await asyncio.sleep(_REST_S)

    async def serve(
        self, request: web.Request, check_access: Callable[[], object] = lambda: None
    ) -> web.WebSocketResponse:
        """`check_access` is called before each frame, and raises `ApiError` to end the stream."""
        # Without compression, every console gets the very same bytes.
        socket = web.WebSocketResponse(protocols=("relocd",), compress=False, max_msg_size=1024)
        if not socket.can_prepare(request):
            raise ApiError(426, "this address takes a WebSocket; /api/state gives one frame")
        if len(self._behind) >= MOST_CONSOLES:
            raise ApiError(503, f"the limit is {MOST_CONSOLES} open consoles")
        await socket.prepare(request)
        self._behind[socket] = asyncio.Event()
        self._changed.set()
        sending = asyncio.create_task(self._send(socket, request, check_access))
        try:
            async for _ in socket:
                pass
        finally:
            sending.cancel()
            del self._behind[socket]
        return socket

    def _broadcast(self) -> None:
        if (frame := self._make_frame()) is None:
            # The pages will say that they are cut off, and the next state may be fine again.
            return
        self._frame = frame
        for is_behind in self._behind.values():
            is_behind.set()

    async def _send(
        self,
        socket: web.WebSocketResponse,
        request: web.Request,
        check_access: Callable[[], object],
    ) -> None:
        is_behind = self._behind[socket]
        with suppress(TimeoutError, ConnectionError, ApiError):
            while await is_behind.wait():
                is_behind.clear()
                check_access()
                async with asyncio.timeout(STUCK_S):
                    await socket.send_frame(self._frame, WSMsgType.TEXT)
        if request.transport:
            request.transport.abort()
