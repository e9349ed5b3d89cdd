"""What applying an event brought about, beside the change of state."""

from typing import Literal

from msgspec import Struct

from relocd.fleet.state import EndCode, Order, Purpose, Unit


class Notice(Struct, frozen=True):
    """A line for the log. The message is fixed text; whatever came from users is in `fields`."""

    level: Literal["info", "warning"]
    message: str
    fields: dict[str, object] = {}


class Cancellation(Struct, frozen=True):
    """An open order that has ended, and why."""

    unit: str
    order: Order
    reason: str
    code: EndCode = "unavailable"


class HandOrder(Struct, frozen=True):
    """An order that a dispatcher has asked for."""

    unit: str
    site: str
    reason: str
    purpose: Purpose = "cover"


class Response(Struct, frozen=True):
    """The first unit has reached a call. `seconds` leaves out the region's dispatch delay."""

    call: str
    seconds: float
    late: bool


class Effects(Struct):
    """Collects what one event brings about, for the engine to act on."""

    #: The free units, their posts, the sites or the demand are no longer what they were.
    coverage_changed: bool = False
    #: Each unit whose status changed, before and after.
    transitions: list[tuple[Unit, Unit]] = []
    cancellations: list[Cancellation] = []
    responses: list[Response] = []
    notices: list[Notice] = []
    hand_orders: list[HandOrder] = []
    #: What was seen of crews: whether each went, how long it took to set out, and for how long
    #: after its order it was seen standing.
    went: list[bool] = []
    set_outs_s: list[float] = []
    waits_s: list[float] = []
    #: Moves that were charged to the budget and never made.
    refunds: int = 0
    #: The event, or a part of it, was ignored as older than what is known.
    was_late: bool = False

    @property
    def is_eventful(self) -> bool:
        return self.coverage_changed or bool(self.cancellations)

    def note(self, message: str, **fields: object) -> None:
        self.notices.append(Notice("info", message, fields))

    def warn(self, message: str, **fields: object) -> None:
        self.notices.append(Notice("warning", message, fields))
