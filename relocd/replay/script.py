"""From a log to what a replay sends, and when."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import msgspec

from relocd.engine.messages import DaemonStatus, Decision, OrderCancelled, OrderIssued
from relocd.errors import EventError, InputError
from relocd.feeds.feeds import Feeds
from relocd.fleet.events import OWN_FEED, ClockStep, ClockTick, Event, UnitPosition
from relocd.fleet.state import NEVER
from relocd.replay.log import Line, read_log
from relocd.replay.traffic import branch, order_in
from relocd.service.mqtt.topics import Topics

# A fix from a GPS with a wrong date must not put a replay to sleep for years.
_LONGEST_LEAP_OF_A_FIX_S = 6 * 3600


class ScriptLine(NamedTuple):
    line: int
    event: Event
    #: When it is due, on the log's clock. It never runs backwards.
    due: float


class Refusal(NamedTuple):
    line: int
    error: str


class Script:
    """The whole log is read first, so a fault in it stops a replay before anything is sent.

    Feeds are translated here and not by the daemon: a broker keeps no order between two
    subscriptions, and a message without a time must get the one at which it was recorded.
    """

    def __init__(self, path: Path, feeds: Feeds, topics: Topics) -> None:
        self.steps: list[ScriptLine] = []
        self.refusals: list[Refusal] = []
        #: By id and time, the clock, the hold and the fallback under which each was first decided.
        self.recorded: dict[tuple[str, datetime], tuple[float, bool, bool]] = {}
        #: The orders that the log's replies answer.
        self.issued: dict[str, OrderIssued] = {}
        #: The newest `DECISION_REVISION` among the lines of a journal; 0 for any other log.
        self.revision = 0
        self._feeds, self._topics = feeds, topics
        # That of the recorded daemon, once its status has told.
        self._clock: str | None = None
        self._events_time = self._due = NEVER
        # By how much the recorded daemon's clock has been set, which is no time to wait.
        self._stepped_s = 0.0
        for number, line in read_log(path):
            if line.now is not None:
                self.revision = max(self.revision, line.revision)
            order = order_in(line, f"{path}, line {number}")
            if isinstance(order, OrderIssued):
                self.issued[order.id] = order
            self._take(number, line, isinstance(order, OrderCancelled), order is not None)
        if not self.steps:
            first = self.refusals[0] if self.refusals else None
            why = f"; line {first.line}: {first.error}" if first else ""
            raise InputError(f"{path}: no event to replay{why}")

    def _take(self, number: int, line: Line, is_cancellation: bool, is_order: bool) -> None:
        topic = line.topic or self._topics.events
        name = branch(topic)
        if is_cancellation or name == "decisions":
            self._add_timer(number, line, is_cancellation)
        elif name == "status":
            with suppress(msgspec.DecodeError):
                status = msgspec.json.decode(line.message, type=DaemonStatus)
                self._clock = status.clock or self._clock
        elif is_order:
            return
        elif name == "events" or self._feeds.takes(topic):
            self._add_events(number, line, topic)
        elif name is None:
            self.refusals.append(Refusal(number, f"no feed of the config takes {topic!r}"))

    def _add_events(self, number: int, line: Line, topic: str) -> None:
        arrival = line.at.timestamp() if line.at and self._clock != "events" else self._events_time
        # A journal holds the events that the feeds had already made of their messages.
        read_as = "" if line.now is not None else topic
        for event in self._feeds.read(read_as, line.message, arrival):
            if isinstance(event, EventError):
                self.refusals.append(Refusal(number, str(event)))
            else:
                self._add(number, line, event)

    def _add_timer(self, number: int, line: Line, is_cancellation: bool) -> None:
        """A wall clock's ticks are not on the broker, but those that mattered left a trace."""
        if not (self._clock == "wall" and line.at):
            return
        with suppress(msgspec.DecodeError):
            if is_cancellation or msgspec.json.decode(line.message, type=Decision).cause is None:
                self._add(number, line, ClockTick(f"replay-tick-{number}", line.at, feed=OWN_FEED))

    def _add(self, number: int, line: Line, event: Event) -> None:
        time, at = event.time.timestamp(), line.at.timestamp() if line.at else None
        has_leapt = (
            self._events_time > NEVER and time - self._events_time > _LONGEST_LEAP_OF_A_FIX_S
        )
        if not (isinstance(event, UnitPosition) and has_leapt):
            self._events_time = max(self._events_time, time)
        self._stepped_s += event.by_s if isinstance(event, ClockStep) and at else 0
        self._due = max(self._due, at - self._stepped_s if at else self._events_time)
        self.steps.append(ScriptLine(number, event, self._due))
        if now := line.now or (at if self._clock == "wall" else None):
            self.recorded.setdefault((event.id, event.time), (now, line.hold, line.fallback))
