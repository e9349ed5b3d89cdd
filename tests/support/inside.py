"""A daemon on a thread of the test's own process: quicker to start, and open to inspection."""

import asyncio
import threading
import uuid
from contextlib import asynccontextmanager, contextmanager, suppress

import psutil
import structlog

from relocd.service.daemon import Daemon
from relocd.service.workers.worker_process import Solver
from tests.support.cad import PATIENCE_S, wait_for


class Inside(threading.Thread):
    def __init__(self, settings, attach=None):
        super().__init__(daemon=True)
        self.relocd, self.lines = Daemon(settings, attach), []
        self._loop = asyncio.new_event_loop()
        self._running = self._loop.create_task(self.relocd.run())

    def run(self):
        with suppress(asyncio.CancelledError):
            self._loop.run_until_complete(self._running)

    def stop(self):
        self._loop.call_soon_threadsafe(self._running.cancel)
        self.join(PATIENCE_S)
        assert not self.is_alive(), "the daemon did not stop"

    def call(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_S)

    def logs(self, event):
        return [line for line in self.lines[:] if line["event"] == event]

    def logged(self, event, times=1):
        found = wait_for(
            lambda: self.logs(event)[times - 1 :], repr(event), lambda: str(self.lines)
        )
        return found[0]

    def online(self):
        wait_for(self.relocd.online.is_set, "the daemon to be online", lambda: str(self.lines))
        return self

    def health(self):
        async def read():
            return self.relocd.health()

        return self.call(read())

    def journal(self):
        async def read():
            return [entry async for _, entry in self.relocd.journal.read()]

        return self.call(read())

    @property
    def units(self):
        return self.relocd.engine.state.fleet.units


def inside(stage, region, attach=None, **settings):
    """Starts one, with DDSM unless told otherwise. It is stopped with the stage."""
    daemon = Inside(stage.settings(region, **{"policy": "ddsm"} | settings), attach)
    stage.enter_context(_logs_by_thread())
    daemon.start()
    stage.callback(daemon.stop)
    return daemon


def posted_pair(cad):
    """Two new units, at C and at A on the strip. When the first leaves, the second is due at B."""
    first, second = (f"{name}-{uuid.uuid4().hex[:6]}" for name in "CA")
    cad.decision(cad.roll_call(**{first: "C", second: "A"}))
    return first, second


def relocates(cad):
    first, second = posted_pair(cad)
    return cad.moves(cad.status(first, "dispatched")) == {second: "B"}


@asynccontextmanager
async def worker_within():
    """In the place of a worker's process, which takes seconds to start."""
    solver = Solver()

    async def ask(request):
        await asyncio.sleep(0)
        return solver.reply(request)

    yield ask, asyncio.Future()


def workers_of(process):
    """The children of a `psutil.Process` that are a daemon's workers."""
    found = []
    for child in process.children():
        with suppress(psutil.Error):
            found += [child] if "worker_process" in " ".join(child.cmdline()) else []
    return found


@contextmanager
def _logs_by_thread():
    def keep(_, level, line):
        getattr(threading.current_thread(), "lines", []).append(line | {"level": level})
        raise structlog.DropEvent

    before = structlog.get_config()
    everything = structlog.make_filtering_bound_logger("debug")
    processors = [structlog.processors.format_exc_info, keep]
    structlog.configure(processors=processors, wrapper_class=everything)
    try:
        yield
    finally:
        structlog.configure(**before)
