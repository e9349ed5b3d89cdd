"""What relocd says. The docstrings are published with the schemas."""

from datetime import UTC, datetime
from typing import Literal

from msgspec import Struct, field

from relocd.fleet.state import EndCode, Purpose
from relocd.policies.rules import Mode
from relocd.policies.situation import ReasonParts
from relocd.policies.zones import Coverage

Source = Literal["table", "solved", "fallback", "none"]

#: The alarms that follow from the engine's state. The daemon has more of its own.
ENGINE_ALARMS = (
    "no_free_unit",
    "not_following",
    "orders_overridden",
    "unit_stuck",
    "unit_quiet",
    "cad_clock",
    "picture_in_doubt",
    "ids_reused",
    "standard_lost",
    "plan_failed",
)


def moment(time: float) -> datetime:
    """Seconds since 1970 as a UTC time, to the millisecond, as messages carry it."""
    return datetime.fromtimestamp(round(time * 1000) / 1000, UTC)


class OrderIssued(Struct, frozen=True, tag_field="type", tag="order.issued"):
    """A unit is to take a post. `cause` is the id of an event, or null for a timer."""

    id: str
    time: datetime
    unit: str
    from_site: str | None = field(name="from")
    to: str
    travel_s: float
    cause: str | None
    reason: str
    #: In approval mode: when it lapses, unless it has been accepted.
    reply_by: datetime | None = None
    reason_parts: ReasonParts | None = None
    purpose: Purpose = "cover"
    #: For a dispatcher's own order: who gave it.
    by: str | None = None


class OrderCancelled(Struct, frozen=True, tag_field="type", tag="order.cancelled"):
    """An open order no longer holds."""

    id: str
    time: datetime
    unit: str
    order: str
    reason: str
    #: Null only in the journal of a release that gave none.
    code: EndCode | None = None


class Decision(Struct, frozen=True):
    """What was made of an event. It follows its orders, and comes also when nothing moves."""

    cause: str | None
    time: datetime
    orders: tuple[str, ...]
    source: Source
    coverage: Coverage
    #: With each free unit where it is. Null only in the journal of a release that gave none.
    coverage_now: Coverage | None = None
    #: The free units that are taken to follow their orders, with no position to show it.
    unconfirmed: tuple[str, ...] = ()


class Rejection(Struct, frozen=True, omit_defaults=True):
    """A message could not be used, and has changed nothing."""

    error: str
    topic: str
    id: str | None = None


class DaemonStatus(Struct, frozen=True, omit_defaults=True):
    """Online means subscribed and ready to decide."""

    state: Literal["online", "offline"]
    clock: Literal["wall", "events"] | None = None
    #: Events may be missing: the CAD is asked to send a `fleet.snapshot`.
    snapshot_wanted: bool = False
    mode: Mode | None = None
    #: Tells apart two daemons that do not share their state.
    session: str | None = None


class StandingAlarm(Struct, frozen=True):
    """Something that somebody should act on. `subject` is a unit, a feed or a standard."""

    alarm: str
    subject: str | None
    since: datetime
    text: str


class AlarmList(Struct, frozen=True):
    """All the alarms that stand. It is retained, and sent again at each change."""

    alarms: tuple[StandingAlarm, ...]
