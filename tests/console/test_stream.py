import asyncio
import itertools

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestClient, TestServer

from relocd.console import stream
from tests.support.cad import until


@pytest.fixture
async def serve():
    """Takes the maker of frames. Gives a client, and the consoles whose handlers have ended."""
    clients, tasks, ended = [], [], []

    async def served(frame):
        streaming, app = stream.Stream(frame, asyncio.Event()), web.Application()

        async def handler(request):
            try:
                return await streaming.serve(request)
            finally:
                ended.append(request.query.get("name"))

        app.router.add_get("/", handler)
        tasks.append(asyncio.create_task(streaming.run()))
        clients.append(TestClient(TestServer(app)))
        await clients[-1].start_server()
        return clients[-1], ended

    yield served
    for task, client in zip(tasks, clients, strict=True):
        task.cancel()
        await client.close()


async def test_all_consoles_share_each_frame_and_a_faulty_frame_is_skipped(serve):
    numbers = itertools.count()

    def frame():
        if (number := next(numbers)) == 1:
            return None
        return str(number).encode()

    client, _ = await serve(frame)
    sockets = [await client.ws_connect("/") for _ in range(10)]
    latest = await sockets[-1].receive_str(), await sockets[-1].receive_str()
    for socket in sockets[:-1]:
        while (heard := await socket.receive_str()) != latest[1]:
            assert int(heard) < int(latest[1])
    assert "1" not in latest


async def test_a_console_that_stops_reading_is_dropped_and_the_others_go_on(serve, monkeypatch):
    monkeypatch.setattr(stream, "STUCK_S", 1.5)
    monkeypatch.setattr(stream, "_BEAT_S", 0)
    client, ended = await serve(lambda: b"x" * 3_000_000)
    stuck = await client.ws_connect("/?name=stuck")
    reader = await client.ws_connect("/?name=reader")
    while not ended:
        assert (await reader.receive()).type == aiohttp.WSMsgType.TEXT
    assert (await reader.receive()).type == aiohttp.WSMsgType.TEXT
    await reader.close()
    await until(lambda: ended == ["stuck", "reader"])
    await stuck.close()
