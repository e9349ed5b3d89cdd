"""Local worker processes, each replaced when it dies or overruns."""

import asyncio
import os
import signal
import socket
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing

import msgspec
from msgspec.structs import replace

from relocd.engine.plan_requests import PlanRequest
from relocd.errors import InputError, RelocdError
from relocd.policies.situation import MovePlan
from relocd.service.logs import log
from relocd.service.servers.children import child
from relocd.service.storage.packing import FOR_PLANS
from relocd.service.tasks import finish, is_wanted
from relocd.service.workers.plan_table import NoPlanError, PlanTable
from relocd.service.workers.worker_process import BAD_INPUT, GOOD, LENGTH

#: Sends a request to a `Solver`, wherever that is, and returns its reply.
Ask = Callable[[bytes], Awaitable[bytes]]

_COMMAND = (
    sys.executable,
    "-P",
    "-c",
    "from relocd.service.workers.worker_process import main; main()",
)
_decoder = msgspec.msgpack.Decoder(MovePlan)


def planning(ask: Ask, deadline_s: float) -> Callable[[PlanRequest], Awaitable[MovePlan]]:
    async def plan(request: PlanRequest) -> MovePlan:
        request = replace(request, snapshot=FOR_PLANS.encoded_in(request.snapshot))
        # A plan that is a little late is no reason to lose a warm worker.
        async with asyncio.timeout(max(2 * deadline_s, 2)):
            reply = await ask(msgspec.msgpack.encode(request))
        if not reply.startswith(GOOD):
            log.error("the policy failed", change=request.change, exception=reply[1:].decode())
            raise NoPlanError
        return _decoder.decode(reply[1:])

    return plan


async def initialise_worker(ask: Ask, worker_config: bytes) -> None:
    """Returns when the worker is ready to answer at full speed."""
    reply = await ask(worker_config)
    if reply.startswith(BAD_INPUT):
        raise InputError(*reply[1:].decode().splitlines())
    if not reply.startswith(GOOD):
        raise RelocdError(f"a worker could not start:\n{reply[1:].decode()}")


async def keep_worker(
    table: PlanTable, worker_config: bytes, deadline_s: float, ready: asyncio.Future[None]
) -> None:
    """Runs until it is cancelled. If the first process cannot start, `ready` gets the error."""
    pause_s, deaths = 0.0, 0
    while is_wanted():
        try:
            async with _process() as (ask, ended):
                await initialise_worker(ask, worker_config)
                pause_s = 0
                if ready.done():
                    log.info("worker replaced")
                else:
                    ready.set_result(None)
                await _serve_until(ended, table, planning(ask, deadline_s))
        except (OSError, EOFError, RelocdError) as error:
            deaths += 1
            if not ready.done() and (isinstance(error, RelocdError) or deaths > 2):
                ready.set_exception(RelocdError(_why(error)))
                return
            log.error("worker lost", why=_why(error))
        await asyncio.sleep(pause_s)
        pause_s = min(2 * pause_s + 0.5, 30)


def _why(error: Exception) -> str:
    if isinstance(error, TimeoutError):
        return "a worker overran its time"
    return "a worker's process ended" if isinstance(error, EOFError) else str(error)


async def _serve_until(
    ended: asyncio.Task[int], table: PlanTable, plan: Callable[[PlanRequest], Awaitable[MovePlan]]
) -> None:
    serving = asyncio.create_task(table.serve(plan))
    table.workers += 1
    try:
        await asyncio.wait([serving, ended], return_when=asyncio.FIRST_COMPLETED)
        if serving.done():
            serving.result()
        raise EOFError
    finally:
        table.workers -= 1
        await finish(serving)


@asynccontextmanager
async def _process() -> AsyncIterator[tuple[Ask, asyncio.Task[int]]]:
    ours, theirs = socket.socketpair()
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
    with ours, theirs:
        async with child(_COMMAND, signal.SIGKILL, stdout=theirs, env=variables) as process:
            theirs.close()
            reader, writer = await asyncio.open_connection(sock=ours)

            async def ask(request: bytes) -> bytes:
                writer.write(LENGTH.pack(len(request)) + request)
                (length,) = LENGTH.unpack(await reader.readexactly(LENGTH.size))
                return await reader.readexactly(length)

            with closing(writer):
                yield ask, asyncio.create_task(process.wait())
