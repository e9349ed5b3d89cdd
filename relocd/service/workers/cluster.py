"""The workers of a Dask cluster, serving the plan table beside the local ones."""

import asyncio
import hashlib
import importlib
import threading
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from relocd.service.logs import log
from relocd.service.outage import Outage
from relocd.service.tasks import finish, is_wanted
from relocd.service.workers.local import initialise_worker, planning
from relocd.service.workers.plan_table import PlanTable
from relocd.service.workers.worker_process import GOOD, Solver

# While one row is solved, the next is on its way through the scheduler.
_ROWS_IN_FLIGHT = 2
_POLL_S = 2
# On a worker: enough for several regions, each in the middle of a reload.
_MOST_SOLVERS = 8

_solvers: dict[str, Solver] = {}
_one_at_a_time = threading.Lock()


async def keep_cluster(
    table: PlanTable, worker_config: bytes, deadline_s: float, address: str
) -> None:
    """Runs until it is cancelled. Workers may come and go, and so may the scheduler."""
    # The import takes a second, for which the event loop must not stand still.
    distributed = await asyncio.to_thread(importlib.import_module, "distributed")
    outage = Outage("dask")
    outage.address = address
    options = {"asynchronous": True, "set_as_default": False, "timeout": 5}
    while is_wanted():
        try:
            client = distributed.Client(address, **options)
            try:
                await client
                await _track_workers(
                    client, outage, partial(_serve, client, table, worker_config, deadline_s)
                )
            finally:
                # Also one that never connected, which would else be left to the garbage collector.
                await client.close()
        except Exception as error:
            await outage.failed(error)


async def _track_workers(
    client: Any, outage: Outage, serve: Callable[[str], Coroutine[Any, Any, None]]
) -> None:
    serving: dict[str, asyncio.Task[None]] = {}
    try:
        while is_wanted():
            workers = await asyncio.wait_for(client.nthreads(), 10)
            outage.ended()
            for worker in workers:
                if worker not in serving or serving[worker].done():
                    serving[worker] = asyncio.create_task(serve(worker))
            for worker in serving.keys() - workers.keys():
                await finish(serving.pop(worker))
            await asyncio.sleep(_POLL_S)
    finally:
        await asyncio.gather(*map(finish, serving.values()))


async def _serve(
    client: Any, table: PlanTable, worker_config: bytes, deadline_s: float, worker: str
) -> None:
    name = hashlib.sha256(worker_config).hexdigest()

    async def ask(work: Any, request: bytes) -> bytes:
        reply: bytes = await client.submit(work, name, request, workers=[worker], pure=False)
        return reply

    try:
        await initialise_worker(partial(ask, _initialise), worker_config)
        log.info("dask worker joined", worker=worker)
        table.workers += 1
        try:
            async with asyncio.TaskGroup() as rows:
                for _ in range(_ROWS_IN_FLIGHT):
                    rows.create_task(table.serve(planning(partial(ask, _solve), deadline_s)))
        finally:
            table.workers -= 1
    except Exception as error:
        cause = error.exceptions[0] if isinstance(error, ExceptionGroup) else error
        log.error("dask worker lost", worker=worker, why=str(cause) or type(cause).__name__)
        await asyncio.sleep(30)


def _initialise(name: str, worker_config: bytes) -> bytes:
    with _one_at_a_time:
        if name in _solvers:
            return GOOD
        if (reply := (solver := Solver()).reply(worker_config)) == GOOD:
            _solvers[name] = solver
        if len(_solvers) > _MOST_SOLVERS:
            del _solvers[next(iter(_solvers))]
        return reply


def _solve(name: str, request: bytes) -> bytes:
    with _one_at_a_time:
        # Moved to the end, so that the one longest out of use goes first.
        solver = _solvers[name] = _solvers.pop(name)
        return solver.reply(request)
