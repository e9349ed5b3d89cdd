"""Storing a batch, and only then publishing what it says."""

import time
from collections.abc import Callable

from relocd.fleet.events import ClockTick
from relocd.service.logs import log
from relocd.service.pipeline.batch import Batch
from relocd.service.pipeline.session import FAILED_TICK_S, LeaderParts
from relocd.service.storage.store import Commit


class Committer:
    """For one term. `on_commit` is told of each stored batch, with the seconds that it took."""

    def __init__(self, term: LeaderParts, on_commit: Callable[[Batch, float], None]) -> None:
        self._term, self._runtime, self._store = term, term.runtime, term.store
        self._on_commit = on_commit
        #: A batch that is decided, and of which we do not know whether Redis has it.
        self._unsettled: tuple[Batch, Commit] | None = None

    async def commit(self, batch: Batch, publish: Callable[[Batch], None] | None = None) -> None:
        """The caller holds `deciding`."""
        self._term.wakeup.commit_owed = False
        state, mode = self._runtime.engine.state, self._runtime.settings.mode
        try:
            self._unsettled = batch, self._store.prepare(state, mode, batch.entries, batch.messages)
        except Exception:
            # The next term would begin with the same tick.
            if any(isinstance(entry.event, ClockTick) for entry in batch.entries):
                self._term.wakeup.put_off_ticks(FAILED_TICK_S)
            raise
        await self._settle(publish)

    async def catch_up(self) -> None:
        """Stores the last batch if that has failed, and then the doubts, even if there are none."""
        doubts, batch = self._store.memory.doubts, Batch()
        async with self._runtime.deciding:
            if self._unsettled:
                await self._settle(None)
            for why in doubts:
                log.error("events may be missing", why=why)
                await self._term.decider.doubt(batch, why)
            await self.commit(batch)
        doubts.clear()

    async def _settle(self, publish: Callable[[Batch], None] | None) -> None:
        assert self._unsettled
        runtime, (batch, commit), began = self._runtime, self._unsettled, time.perf_counter()
        await self._store.send(commit, runtime.engine.state, runtime.settings.mode)
        self._unsettled, commit_s = None, time.perf_counter() - began
        try:
            if publish:
                publish(batch)
        finally:
            self._on_commit(batch, commit_s)
