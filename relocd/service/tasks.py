"""Work that goes on in the background of a block of code."""

import asyncio
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from relocd.service.logs import log


@asynccontextmanager
async def in_background(work: Coroutine[Any, Any, None]) -> AsyncIterator[asyncio.Task[None]]:
    """When the block is left, the work has been cancelled and has cleaned up."""
    task = asyncio.create_task(work)
    task.add_done_callback(_report)
    try:
        yield task
    finally:
        await finish(task)


async def finish(task: asyncio.Task[Any]) -> None:
    """Cancels a task, and waits until it has ended."""
    while not task.done():
        task.cancel()
        await asyncio.wait([task], timeout=20)


def is_wanted() -> bool:
    """For the head of an endless loop. Raises a cancellation that a library has swallowed.

    `asyncio.wait_for`, which the clients use, does that in Python 3.11 if its result is ready too.
    """
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError
    return True


def _report(task: asyncio.Task[None]) -> None:
    if not task.cancelled() and (error := task.exception()):
        log.error("internal error", doing="background work", exc_info=error)
