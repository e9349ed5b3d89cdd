"""The plan table: workers keep it filled, and a missing row jumps the queue."""

import asyncio
from collections import deque
from collections.abc import Awaitable, Callable, Hashable
from dataclasses import dataclass, field

from relocd.engine.messages import Source
from relocd.engine.plan_requests import PlanRequest, PlanResult
from relocd.policies.situation import MovePlan


class NoPlanError(Exception):
    """The policy raised an error. The worker is none the worse for it."""


@dataclass(eq=False)
class _Row:
    request: PlanRequest
    #: None if the policy failed on it, or two workers did.
    plan: asyncio.Future[MovePlan | None] = field(default_factory=asyncio.Future)
    is_taken: bool = False
    failures: int = 0

    def answer(self, source: Source) -> PlanResult | None:
        plan = self.plan.result()
        return None if plan is None else PlanResult(plan, source)

    def settle(self, plan: MovePlan | None) -> None:
        if not self.plan.done():
            self.plan.set_result(plan)


class PlanTable:
    """Rows are found by their request's key, so one of an older snapshot can never match."""

    def __init__(self) -> None:
        #: The workers that are ready and serving it.
        self.workers = 0
        self._rows: dict[Hashable, _Row] = {}
        self._queue: deque[_Row] = deque()
        self._idle: deque[asyncio.Future[None]] = deque()

    @property
    def progress(self) -> tuple[int, int]:
        """The rows that are ready, and the rows in all."""
        return sum(row.plan.done() for row in self._rows.values()), len(self._rows)

    def ready(self, request: PlanRequest) -> MovePlan | None:
        row = self._rows.get(request.key)
        return row.plan.result() if row and row.plan.done() else None

    def refill(self, plan_requests: list[PlanRequest]) -> None:
        """Keep just these rows, and work on the missing ones in this order."""
        self._rows = {each.key: self._rows.get(each.key) or _Row(each) for each in plan_requests}
        self._queue = deque(self._rows.values())
        self._wake(len(self._idle))

    async def answer(self, request: PlanRequest, deadline_s: float) -> PlanResult | None:
        """None if there is no plan in time."""
        row = self._rows.get(request.key) or _Row(request)
        if row.plan.done():
            return row.answer("table")
        # This decision voids the other rows, and working on them would only slow it down.
        self._rows, self._queue = {request.key: row}, deque()
        for _ in range(2):
            self._hurry(row)
            await asyncio.wait([row.plan], timeout=deadline_s / 2)
            if row.plan.done():
                return row.answer("solved")
            # Its worker may have hung, so another gets the second half of the time.
            row.is_taken = False
        return None

    async def serve(self, plan: Callable[[PlanRequest], Awaitable[MovePlan]]) -> None:
        """Keeps a worker busy until it raises an error. Its row then goes to another."""
        while True:
            row = await self._next_row()
            try:
                row.settle(await plan(row.request))
            except NoPlanError:
                row.settle(None)
            except BaseException:
                row.is_taken, row.failures = False, row.failures + 1
                if row.failures > 1:
                    row.settle(None)
                elif self._rows.get(row.request.key) is row:
                    self._hurry(row)
                raise

    async def _next_row(self) -> _Row:
        while True:
            while self._queue:
                row = self._queue.popleft()
                if not (row.is_taken or row.plan.done()):
                    row.is_taken = True
                    return row
            self._idle.appendleft(called := asyncio.Future[None]())
            try:
                await called
            except asyncio.CancelledError:
                self._wake(1)
                raise

    def _hurry(self, row: _Row) -> None:
        self._queue.appendleft(row)
        self._wake(1)

    def _wake(self, workers: int) -> None:
        while workers and self._idle:
            if not (called := self._idle.popleft()).done():
                called.set_result(None)
                workers -= 1
