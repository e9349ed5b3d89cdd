"""The clock of a simulation, and what is to happen."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import Any, TypeVarTuple

Arguments = TypeVarTuple("Arguments")


class Agenda:
    """Things due at the same time happen in the order in which they were put down."""

    def __init__(self, now: float) -> None:
        self.now = now
        self._heap: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._numbers = count()

    @property
    def due(self) -> float:
        return self._heap[0][0] if self._heap else inf

    def at(self, time: float, action: Callable[[*Arguments], None], *arguments: *Arguments) -> None:
        heappush(self._heap, (time, next(self._numbers), action, arguments))

    def run_next(self) -> None:
        time, _, action, arguments = heappop(self._heap)
        if time > self.now:
            self.now = time
        action(*arguments)
