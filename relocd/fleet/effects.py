"""What applying an event brought about, beside the change of state."""

from typing import Literal

from msgspec import Struct

from relocd.fleet.state import EndCode, Order, Unit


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

    def warn(self, message: str, **fields: object) -> None:
        self.notices.append(Notice("warning", message, fields))
