"""A control room for tests: a daemon with its console on a thread of its own, and a CAD."""

import asyncio
import http.client
import json
import threading
import uuid
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

from relocd.console import attach
from relocd.service.daemon import Daemon
from relocd.service.servers.embedded import free_port
from tests.support.cad import PATIENCE_S, Cad, wait_for
from tests.support.towns import write_strip

VIEW, ACT = "view-0123456789/abc=", "act-0123456789/abcd="
#: A Monday, 11:00 in the strip's time zone.
START = datetime(2026, 3, 2, 10, tzinfo=UTC)


def after(minutes):
    return START + timedelta(minutes=minutes)


class Room:
    """On the strip, whose posts A to D hold 50, 25, 15 and 10% of the demand within r1."""

    def __init__(self, stage, town=None, port=None, is_ready=None, **settings):
        self.port = port or free_port()
        standards = {"r1_s": 150, "r2_s": 800, "alpha": 0.9}
        town = {"name": f"strip-{uuid.uuid4().hex[:6]}", "standards": standards, **(town or {})}
        self.name, self._is_ready = (
            town["name"],
            is_ready or (lambda daemon: daemon.online.is_set()),
        )
        self.folder = write_strip(stage.new_folder("region"), **town)
        if matrix := town.get("travel", {}).get("matrix"):
            rows = [f"{a},d{j},{240 * abs(i - j)}" for i, a in enumerate("ABCD") for j in range(4)]
            (self.folder / matrix).write_text("\n".join(["from,to,seconds", *rows]))
        defaults = {"policy": "ddsm", "http": f"127.0.0.1:{self.port}"}
        self.settings = stage.settings(self.folder, **defaults | settings)
        self.url, self._closing = f"http://127.0.0.1:{self.port}/", ExitStack()
        self.cad = self._closing.enter_context(Cad(stage.broker.url, self.name))
        self._closing.callback(self.stop)
        self.start()

    def start(self):
        async def run():
            self._loop, self._task = asyncio.get_running_loop(), asyncio.current_task()
            with suppress(asyncio.CancelledError):
                await self.daemon.run()

        self.daemon = Daemon(self.settings, attach)
        self._thread = threading.Thread(target=asyncio.run, args=(run(),), daemon=True)
        self._thread.start()
        wait_for(lambda: self._is_ready(self.daemon) or not self._thread.is_alive(), "the daemon")
        assert self._thread.is_alive()

    def stop(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._task.cancel)
            self._thread.join(PATIENCE_S)

    def reload(self):
        reloading = self.daemon.reload(lambda: self.settings)
        asyncio.run_coroutine_threadsafe(reloading, self._loop).result(PATIENCE_S)

    def close(self):
        self._closing.close()

    def post_units(self, time=None, **posts):
        units = [{"unit": u, "status": "available", "site": site} for u, site in posts.items()]
        dated = {"time": time} if time else {}
        return self.cad.moves(self.cad.send("fleet.snapshot", units=units, **dated))

    def status(self, unit, status, **fields):
        """Returns the moves that it led to."""
        return self.cad.moves(self.cad.status(unit, status, **fields))

    def request(self, path, body=None, **headers):
        """The status, the headers and the body. `X_Y="…"` sends the header X-Y."""
        headers = {name.replace("_", "-"): value for name, value in headers.items()}
        if body is not None:
            headers.setdefault("Content-Type", "application/json")
            body = body if isinstance(body, bytes) else json.dumps(body)
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE_S)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            content = response.read()
        finally:
            connection.close()
        is_json = content and response.headers.get_content_type() == "application/json"
        return response.status, response.headers, json.loads(content) if is_json else content

    def get(self, name, **query):
        status, _, view = self.request(f"/api/{name}?{urlencode(query)}")
        assert status == 200, view
        return view

    def state(self, condition):
        """A decision is published before the console hears of it, so wait for what is expected."""
        return wait_for(lambda: condition(state := self.get("state")) and state, "the state")

    def act(self, kind, **fields):
        """The console may answer before the CAD has heard the orders, so this waits for both."""
        status, _, view = self.request("/api/actions", {"type": kind, **fields})
        assert status in (200, 202), view
        heard = self.cad.decision(view["event"]["id"])
        view["decision"] = view["decision"] or heard
        return view
