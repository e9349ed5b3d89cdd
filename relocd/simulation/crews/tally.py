"""What is counted of each crew's orders and welfare while a simulation runs."""

from collections import Counter
from dataclasses import dataclass, field
from math import inf
from typing import Literal, NamedTuple

#: An ignored order should be noticed within this.
NOTICE_WITHIN_S = 480
LONG_TRIP_S = 1200
#: A move sooner than this after the crew's last order is a quick re-order.
QUICK_S = 600

Response = Literal["followed", "refused", "ignored"]


class HeldOrder(NamedTuple):
    id: str
    time: float
    response: Response


@dataclass(slots=True)
class CrewTally:
    responses: Counter[Response] = field(default_factory=Counter)
    long_trips: int = 0
    reordered: int = 0
    #: Followed orders that were ended as not followed.
    wrongly_ended: int = 0
    #: Ignored orders that were noticed or stood long enough to be, by the seconds that they stood.
    stood_s: Counter[int] = field(default_factory=Counter)
    noticed: int = 0
    errands: int = 0

    quiet_moves: int = 0
    corner_s: float = 0
    #: The most in one shift, and `corner_s` as this shift began.
    worst_corner_s: float = 0
    corner_before_s: float = 0
    breaks_due: int = 0
    breaks_in_window: int = 0
    breaks_missed: int = 0
    shifts_ended: int = 0
    #: From the end of a shift until the crew is back at its home.
    overtime_s: float = 0

    held: HeldOrder | None = None
    last_order_time: float = -inf

    def open_order(self, order: HeldOrder, is_move: bool, travel_s: float) -> None:
        self.close_order(order.time)
        self.responses[order.response] += 1
        self.long_trips += travel_s > LONG_TRIP_S
        self.reordered += is_move and order.time - self.last_order_time < QUICK_S
        self.held, self.last_order_time = order, order.time

    def close_order(self, now: float, as_not_followed: bool = False) -> None:
        order, self.held = self.held, None
        if order is None:
            return
        if order.response != "ignored":
            self.wrongly_ended += as_not_followed and order.response == "followed"
            return
        stood_s = now - order.time
        # One that a call cut short gave no chance to notice it.
        if as_not_followed or stood_s > NOTICE_WITHIN_S:
            self.stood_s[round(stood_s)] += 1
            self.noticed += stood_s <= NOTICE_WITHIN_S

    def close_shift(self) -> None:
        self.worst_corner_s = max(self.worst_corner_s, self.corner_s - self.corner_before_s)
        self.corner_before_s = self.corner_s
