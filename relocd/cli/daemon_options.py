"""What the commands that work beside a daemon share. Each option is also a key of its config."""

import asyncio
import signal
from collections.abc import Coroutine
from pathlib import Path
from typing import Annotated, Any

from typer import Option

Region = Annotated[Path | None, Option("--region", metavar="DIR", help="A region's folder.")]
Redis = Annotated[str | None, Option(metavar="URL", help="Left out: the daemon's embedded one.")]
DataDir = Annotated[Path | None, Option(metavar="DIR", help="The daemon's, if it was given one.")]


async def until_stopped(work: Coroutine[Any, Any, object], for_s: float | None = None) -> bool:
    """Whether the work came to its end before a signal, or the time limit, stopped it."""
    loop, task = asyncio.get_running_loop(), asyncio.create_task(work)
    for stop in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(stop, task.cancel)
    if for_s is not None:
        loop.call_later(for_s, task.cancel)
    try:
        await task
    except asyncio.CancelledError:
        return False
    return True
