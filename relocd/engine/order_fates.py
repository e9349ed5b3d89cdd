"""What became of each order, read from the messages. The console and the report count by it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from relocd.engine.messages import Decision, OrderCancelled, OrderIssued
from relocd.fleet.events import Event, OrderReply, UnitStatus
from relocd.fleet.state import Unit

Fate = Literal[
    "issued", "accepted", "rejected", "lapsed", "cancelled", "not_followed", "overridden"
]

_BY_CODE: dict[str | None, Fate] = {
    "rejected": "rejected",
    "lapsed": "lapsed",
    "not_followed": "not_followed",
    "overridden": "overridden",
}
# A release that gave no codes told of a posting by the CAD in these words.
_OLD_OVERRIDE = "The CAD has posted"


@dataclass
class GivenOrder:
    """An order, and what has come of it so far."""

    order: OrderIssued
    time: float
    fate: Fate = "issued"
    #: When it was cancelled or replaced, or its unit ceased to be free.
    ended: float | None = None
    #: Who answered it.
    answered_by: str | None = None

    @property
    def was_followed(self) -> bool:
        """One that was cancelled on the way has still sent the crew out."""
        if self.order.reply_by is not None:
            return self.fate == "accepted"
        return self.fate in ("issued", "accepted", "cancelled")

    @property
    def is_move(self) -> bool:
        """Neither a unit's first post after a call is one, nor a break where it stands."""
        return self.order.from_site not in (None, self.order.to) and self.was_followed

    @property
    def driven_s(self) -> float:
        """The expected drive, or as much of it as there was time for."""
        if not self.was_followed:
            return 0.0
        return min(
            self.order.travel_s, float("inf") if self.ended is None else self.ended - self.time
        )


class OrderFates:
    """Follows a journal's orders, those of a release that gave no codes too."""

    def __init__(self) -> None:
        self.by_id: dict[str, GivenOrder] = {}
        #: By unit, the order that has not ended.
        self.standing: dict[str, GivenOrder] = {}

    def take(
        self,
        now: float,
        event: Event,
        cancelled: Iterable[OrderCancelled],
        issued: Iterable[OrderIssued],
        decision: Decision | None,
        units: Iterable[Unit] | None,
    ) -> None:
        """`units` are those on duty afterwards, where that is known."""
        for each in cancelled:
            if given := self.by_id.get(each.order):
                self._end(given, now, _fate_of(each, given))
        if isinstance(event, OrderReply) and (given := self.by_id.get(event.order)):
            self._reply(given, event, now, has_codes=bool(decision and decision.coverage_now))
        elif isinstance(event, UnitStatus):
            given = self.standing.get(event.unit)
            if given and given.order.reply_by and event.site == given.order.to:
                given.fate = "accepted"
        for order in issued:
            if order.id not in self.by_id:
                if replaced := self.standing.get(order.unit):
                    self._end(replaced, now, replaced.fate)
                self.by_id[order.id] = self.standing[order.unit] = GivenOrder(order, now)
        if units is not None:
            self._compare(now, {unit.id: unit for unit in units if unit.status == "available"})

    def forget_before(self, time: float) -> None:
        while self.by_id and (oldest := next(iter(self.by_id.values()))).time < time:
            del self.by_id[oldest.order.id]
            self._end(oldest, time, oldest.fate)

    def _reply(self, given: GivenOrder, reply: OrderReply, now: float, has_codes: bool) -> None:
        is_standing = given.ended is None
        if reply.answer == "accepted" and is_standing:
            given.fate = "accepted"
        elif reply.answer == "rejected" and is_standing and not has_codes:
            self._end(given, now, "rejected")
        if given.fate == reply.answer:
            given.answered_by = given.answered_by or reply.by

    def _compare(self, now: float, free: dict[str, Unit]) -> None:
        for given in list(self.standing.values()):
            if (unit := free.get(given.order.unit)) is None:
                self._end(given, now, given.fate)
            elif unit.order and unit.order.id == given.order.id and unit.order.accepted:
                given.fate = "accepted"

    def _end(self, given: GivenOrder, now: float, fate: Fate) -> None:
        given.fate = fate
        if self.standing.get(given.order.unit) is given:
            given.ended = max(now, given.time)
            del self.standing[given.order.unit]


def _fate_of(cancelled: OrderCancelled, given: GivenOrder) -> Fate:
    if cancelled.code in _BY_CODE:
        return _BY_CODE[cancelled.code]
    if cancelled.code is None and cancelled.reason.startswith(_OLD_OVERRIDE):
        return "overridden"
    if given.fate != "issued":
        return given.fate
    reply_by = given.order.reply_by
    is_lapse = cancelled.code is None and reply_by and cancelled.time >= reply_by
    return "lapsed" if is_lapse else "cancelled"
