"""The ids of the latest events, by which a repeat is known, and told from a reused id."""

import zlib
from collections import deque
from collections.abc import Iterable
from typing import Literal

import msgspec
from msgspec.structs import replace

from relocd.engine.messages import moment
from relocd.fleet.events import Event

# A stored line is an id, and then this character and the event's fingerprint if it has one.
_SEPARATOR, _LENGTH = "\x1f", 16
_UNDATED, _EPOCH = "-" * 8, moment(0)


def fingerprint(event: Event, is_dated: bool) -> str:
    """Of what an event says, and of its time unless that is only when it arrived."""
    said = msgspec.json.encode(replace(event, time=_EPOCH, by=None, feed=None, sequence=None))
    dated = f"{zlib.crc32(b'%.3f' % event.time.timestamp()):08x}" if is_dated else _UNDATED
    return f"{zlib.crc32(said):08x}{dated}"


class RecentIds:
    def __init__(self, most: int, lines: Iterable[str] = ()) -> None:
        self.most, self.in_order = most, deque[str]()
        #: Each id's fingerprints, oldest first. An empty one matches any.
        self._prints: dict[str, tuple[str, ...]] = {}
        #: The lines that are not stored yet.
        self.new: list[str] = []
        for line in lines:
            self.add(*_split(line))
        self.new = []

    def __contains__(self, event_id: str) -> bool:
        return event_id in self._prints

    def judge(self, event_id: str, its_print: str) -> Literal["repeat", "reused"] | None:
        """None for an id that is not known."""
        if event_id not in self._prints:
            return None
        is_same = any(_match(known, its_print) for known in self._prints[event_id])
        return "repeat" if is_same else "reused"

    def add(self, event_id: str, its_print: str = "") -> None:
        if its_print in self._prints.get(event_id, ()):
            return
        if len(self.in_order) == self.most:
            self._forget(self.in_order.popleft())
        self._prints[event_id] = (*self._prints.get(event_id, ()), its_print)
        self.in_order.append(f"{event_id}{_SEPARATOR}{its_print}" if its_print else event_id)
        self.new.append(self.in_order[-1])

    def undo_new(self) -> None:
        """For events whose commit never came about."""
        for _ in range(min(len(self.new), len(self.in_order))):
            self._forget(self.in_order.pop())
        self.new = []

    def _forget(self, line: str) -> None:
        event_id, gone = _split(line)
        if others := tuple(each for each in self._prints.pop(event_id, ()) if each != gone):
            self._prints[event_id] = others


def _split(line: str) -> tuple[str, str]:
    if line[-_LENGTH - 1 : -_LENGTH] == _SEPARATOR:
        return line[: -_LENGTH - 1], line[-_LENGTH:]
    return line, ""


def _match(known: str, other: str) -> bool:
    if _UNDATED in (known[8:], other[8:]):
        return known[:8] in ("", other[:8])
    return known in ("", other)
