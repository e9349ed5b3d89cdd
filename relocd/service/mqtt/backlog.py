"""Telling the events that queued up while we were away from those that are happening now.

A broker delivers in order, so the backlog is all that comes before a marker that we send ourselves
after subscribing. An event's age would not do: a live event may carry an old time.
"""

import math
import time
import uuid

from relocd.service.logs import log

# A full queue drops the marker, so it is repeated. An access list may refuse it altogether: then a
# lull ends the backlog, or at worst the passing of time.
_REPEAT_S = 1
_LULL_S = 0.3
_LEAST_S = 3
_MOST_S = 120


class Backlog:
    """That of one connection. `last` is that of the connection before."""

    def __init__(self, last: "Backlog | None", sync_has_worked: bool = False) -> None:
        self.marker, self.is_over = uuid.uuid4().hex.encode(), False
        self._began = self._heard_time = time.monotonic()
        self._messages = 0
        # Some brokers close the connection over a message that they refuse.
        self._cut_short: int = last._cut_short + 1 if last and not last.is_over else 0
        self.may_use_sync = sync_has_worked or self._cut_short < 2
        self._next_marker_time = self._began if self.may_use_sync else math.inf

    def wants_marker(self) -> bool:
        now = time.monotonic()
        if self.is_over or now < self._next_marker_time:
            return False
        self._next_marker_time = now + _REPEAT_S
        return True

    def note_marker(self, payload: bytes) -> None:
        if payload == self.marker:
            self._end()

    def note_event(self) -> None:
        self._heard_time = time.monotonic()
        self._messages += 1
        if self._heard_time - self._began > _MOST_S:
            self._end()

    def note_silence(self) -> None:
        now = time.monotonic()
        if not self.is_over and now - self._began > _LEAST_S and now - self._heard_time > _LULL_S:
            log.warning("no echo from the broker", why="relocd must read and write its sync topic")
            self._end()

    def _end(self) -> None:
        if self._messages and not self.is_over:
            log.info("backlog applied", messages=self._messages)
        self.is_over = True
