"""The plan table: workers keep it filled, and a missing row jumps the queue."""

import asyncio
from collections import deque
from collections.abc import Hashable

from relocd.engine.questions import Answer, Question
from relocd.policies.situation import Plan
from relocd.service.workers import Worker


class PlanTable:
    """Rows are found by their question's key, so one of an older snapshot can never match."""

    def __init__(self, workers: list[Worker]) -> None:
        self._workers = workers
        self._rows: dict[Hashable, asyncio.Future[Plan]] = {}
        self._queue: deque[Question] = deque()
        self._taken: set[Hashable] = set()
        self._has_work = asyncio.Event()

    @property
    def progress(self) -> tuple[int, int]:
        """The rows that are ready, and the rows in all."""
        return sum(row.done() for row in self._rows.values()), len(self._rows)

    def ready(self, question: Question) -> Plan | None:
        row = self._rows.get(question.key)
        return row.result() if row and row.done() else None

    async def run(self) -> None:
        await asyncio.gather(*map(self._feed, self._workers))

    def refill(self, questions: list[Question]) -> None:
        """Keep just these rows, and work on the missing ones in this order."""
        self._rows = {question.key: self._row(question) for question in questions}
        self._taken &= self._rows.keys()
        self._queue = deque(questions)
        self._has_work.set()

    async def answer(self, question: Question) -> Answer:
        row = self._rows[question.key] = self._row(question)
        if row.done():
            return Answer(row.result(), "table")
        self._queue.appendleft(question)
        self._has_work.set()
        return Answer(await asyncio.shield(row), "solved")

    def _row(self, question: Question) -> asyncio.Future[Plan]:
        return self._rows.get(question.key) or asyncio.get_running_loop().create_future()

    async def _feed(self, worker: Worker) -> None:
        while True:
            while not self._queue:
                self._has_work.clear()
                await self._has_work.wait()
            question = self._queue.popleft()
            if question.key in self._rows and question.key not in self._taken:
                self._taken.add(question.key)
                row = self._rows[question.key]
                row.set_result(await worker.plan(question))
