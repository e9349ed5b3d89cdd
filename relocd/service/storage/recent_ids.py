"""The ids of the latest events, by which a repeat is known."""

from collections import deque
from collections.abc import Iterable


class RecentIds:
    def __init__(self, most: int, ids: Iterable[str] = ()) -> None:
        self.most, self.in_order = most, deque(ids, most)
        self._ids = set(self.in_order)
        #: Those that the next commit will store.
        self._new: list[str] = []

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._ids

    def add(self, event_id: str) -> None:
        if event_id in self._ids:
            return
        if len(self.in_order) == self.most:
            self._ids.discard(self.in_order[0])
        self.in_order.append(event_id)
        self._ids.add(event_id)
        self._new.append(event_id)

    def take_new(self) -> list[str]:
        new, self._new = self._new, []
        return new
