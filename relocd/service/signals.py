"""The daemon as a process: SIGHUP reloads it, and SIGTERM or Ctrl-C stops it."""

import asyncio
import gc
import signal
from collections.abc import Callable
from contextlib import suppress

from relocd.service.daemon import Daemon
from relocd.service.logs import WRITER, log
from relocd.service.settings import Settings
from relocd.service.tasks import finish


async def until_stopped(daemon: Daemon, read_settings: Callable[[], Settings]) -> None:
    """Runs the daemon, and turns signals into reloads and a clean stop."""
    # A full collection over all that has been imported would hold up a decision.
    gc.freeze()
    loop, reloads = asyncio.get_running_loop(), set[asyncio.Task[None]]()
    running, stopped = asyncio.create_task(daemon.run()), asyncio.Event()
    running.add_done_callback(lambda _: stopped.set())

    def reload() -> None:
        reloads.add(task := asyncio.create_task(daemon.reload(read_settings)))
        task.add_done_callback(reloads.discard)

    loop.add_signal_handler(signal.SIGHUP, reload)
    for stop in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(stop, stopped.set)
    await stopped.wait()
    for task in (*reloads, running):
        await finish(task)
    # An error's message is to be the last line.
    WRITER.drain()
    with suppress(asyncio.CancelledError):
        running.result()
    log.info("stopped")
