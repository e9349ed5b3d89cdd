"""What all sources have in common."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from relocd.errors import EventError, RelocdError
from relocd.fleet.events import Event

Found = list[Event | EventError]


class SourceError(RelocdError):
    """The source cannot be read at the moment."""


class Poll(NamedTuple):
    now: float
    snapshot_wanted: bool = False
    on_events_clock: bool = False


class FeedSource(ABC):
    """Keeps its place in notes. After a poll that fails, it and its notes are thrown away."""

    poll_s: float
    timeout_s: float

    @abstractmethod
    def poll(self, poll: Poll) -> Found:
        """What is new since the last. It may block, and raises `SourceError`."""

    def close(self) -> None:  # noqa: B027
        """Gives up its connection, if it has one."""
