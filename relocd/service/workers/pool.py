"""A plan table with the workers that fill it, for one policy on one region."""

import asyncio
import importlib.util
import pickle

from relocd.errors import InputError
from relocd.service.settings import Settings
from relocd.service.tasks import finish
from relocd.service.workers.local import keep_worker
from relocd.service.workers.plan_table import PlanTable
from relocd.service.workers.worker_process import WorkerConfig


class WorkerPool:
    """Starts and stops the workers behind one plan table."""

    def __init__(self, worker_config: WorkerConfig, settings: Settings) -> None:
        if settings.dask and not importlib.util.find_spec("distributed"):
            raise InputError("`dask` is set, but not installed: pip install 'relocd[dask]'")
        self.table, self._settings = PlanTable(), settings
        self._worker_config = pickle.dumps(worker_config)
        self._tasks: list[asyncio.Task[None]] = []

    async def start(self, *, lone_first: bool = False) -> None:
        """Returns when the local workers are ready; those of a cluster join when they can.

        With `lone_first`, one worker builds the region's tables, and the others find them cached.
        """
        settings = self._settings
        if lone_first:
            await self._add(1)
        await self._add(settings.workers - len(self._tasks))
        if settings.dask:
            from relocd.service.workers.cluster import keep_cluster

            work = keep_cluster(self.table, self._worker_config, settings.deadline_s, settings.dask)
            self._tasks.append(asyncio.create_task(work))

    async def stop(self) -> None:
        await asyncio.gather(*map(finish, self._tasks))

    async def _add(self, workers: int) -> None:
        readiness = [asyncio.Future[None]() for _ in range(workers)]
        for ready in readiness:
            work = keep_worker(self.table, self._worker_config, self._settings.deadline_s, ready)
            self._tasks.append(asyncio.create_task(work))
        await asyncio.gather(*readiness)
