"""A journal and an exported log, each read as the same kind of step."""

from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from relocd.engine.engine import ANSWERED, Engine
from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.errors import EventError
from relocd.fleet.effects import Response
from relocd.fleet.events import Event, OrderReply
from relocd.fleet.reader import read_event
from relocd.fleet.state import Unit
from relocd.policies.baselines import Nearest
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.replay.log import Line, read_log
from relocd.service.storage.journal import Entry, Grounds, Journal


@dataclass
class Step:
    """One event with what came of it. `now` is on the daemon's clock."""

    event: Event
    now: float
    #: It waited in a backlog, so its own stamp says best when it happened.
    was_held: bool = False
    responses: list[Response] = field(default_factory=list)
    #: The units on duty after it, where it was decided on.
    units: tuple[Unit, ...] | None = None
    cancelled: list[OrderCancelled] = field(default_factory=list)
    issued: list[OrderIssued] = field(default_factory=list)
    decision: Decision | None = None
    #: Its orders reached no crew.
    in_shadow: bool = False
    #: What those were planned with. A log does not say.
    grounds: Grounds | None = None

    @property
    def time(self) -> float:
        return min(self.event.time.timestamp(), self.now) if self.was_held else self.now


async def journal_steps(
    journal: Journal, since: float | None, until: float | None
) -> AsyncIterator[Step]:
    async for _, entry in journal.read(since, until):
        yield _step_of(entry)


def _step_of(entry: Entry) -> Step:
    units = picture.units + picture.bystanders if (picture := entry.picture) else None
    # Older entries do not say so: there, a shadow order waits for no reply and is not in force.
    waiting = {unit.order.id for unit in units or () if unit.order and unit.order.pending}
    in_shadow = entry.shadow or any(o.id in waiting and not o.reply_by for o in entry.issued)
    return Step(
        entry.event,
        entry.now,
        entry.hold,
        entry.responses,
        units,
        entry.cancelled,
        entry.issued,
        entry.decision,
        in_shadow,
        entry.grounds if in_shadow else None,
    )


class LogSteps:
    """A log holds no picture of the fleet, so an engine that gives no orders follows its events."""

    def __init__(self, path: Path, region: Region) -> None:
        self._path = path
        self._engine = Engine(Nearest(region, Rules()), mode="shadow", advises=False)
        #: The lines that could not be used, each with its number and the cause.
        self.skipped: list[str] = []
        #: The names of the regions in its topics.
        self.regions: set[str] = set()

    def __iter__(self) -> Iterator[Step]:
        step = None
        for number, line in read_log(self._path):
            levels = (line.topic or "relocd/_/events").split("/")
            kind = levels[2:] if levels[0] == "relocd" else []
            self.regions.update(levels[1:2] if line.topic and kind else ())
            in_shadow = kind[:1] == ["shadow"]
            try:
                if kind[:1] == ["events"]:
                    done, step = step, self._followed(line)
                    yield from [done] if done else []
                elif step and kind[in_shadow:][:1] == ["orders"]:
                    self._add_order(step, line, in_shadow)
                elif step and kind[in_shadow:] == ["decisions"]:
                    step.decision = msgspec.json.decode(line.message, type=Decision)
                elif levels[0] != "relocd":
                    raise EventError(
                        "a vendor's message; export the journal, which has it translated"
                    )
            except (EventError, msgspec.DecodeError) as error:
                self.skipped.append(f"line {number}: {error}")
        yield from [step] if step else []

    def _followed(self, line: Line) -> Step:
        event, engine = read_event(line.message), self._engine
        try:
            outcome = engine.handle(event, line.now, hold=True)
        except EventError:
            # It knows none of the log's orders, so it refuses the replies to them.
            if not isinstance(event, OrderReply):
                raise
            now = line.now or event.time.timestamp()
            return Step(event, max(now, engine.state.fleet.now), line.hold)
        present = engine.present() if type(event) in ANSWERED else None
        units = present.units + present.bystanders if present else None
        return Step(event, engine.state.fleet.now, line.hold, outcome.responses, units)

    def _add_order(self, step: Step, line: Line, in_shadow: bool) -> None:
        order = msgspec.json.decode(line.message, type=OrderIssued | OrderCancelled)
        if isinstance(order, OrderIssued):
            step.issued.append(order)
            step.in_shadow = in_shadow
        else:
            step.cancelled.append(order)
