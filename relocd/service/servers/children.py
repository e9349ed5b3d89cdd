"""Child processes that cannot outlive the daemon, even if it is killed outright."""

import asyncio
import os
import signal
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

# The shell becomes the program, and leaves a watcher on a pipe that only the daemon holds open.
# When the pipe closes, for whatever reason, the watcher signals their process group.
_TETHER = """exec 9<&0
(read -r _ <&9; kill -s {signal} 0) >/dev/null 2>&1 &
exec "$@" </dev/null 9<&-"""
_GRACE_S = 5


@asynccontextmanager
async def child(
    command: Sequence[str], stop: signal.Signals, **options: Any
) -> AsyncIterator[Process]:
    """In a process group of its own, so that Ctrl-C reaches the daemon first."""
    script = _TETHER.format(signal=stop.name.removeprefix("SIG"))
    process = await asyncio.create_subprocess_exec(
        "/bin/sh", "-c", script, "relocd-tether", *command, stdin=PIPE, process_group=0, **options
    )
    assert process.stdin
    try:
        yield process
    finally:
        try:
            _signal(process, stop)
            process.stdin.close()
            with suppress(TimeoutError):
                async with asyncio.timeout(_GRACE_S):
                    await process.wait()
        finally:
            _signal(process, signal.SIGKILL)
        await process.wait()


def is_alive(pid: int) -> bool:
    """Whether a process with this id exists, whoever owns it."""
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    return True


def _signal(process: Process, number: signal.Signals) -> None:
    if process.returncode is None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, number)
