"""The events that relocd takes in. Their docstrings are published with the schemas."""

from datetime import UTC, datetime
from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import force_setattr

MOST_UNITS = 2000
#: The feed of an event that names none, and that of relocd's own events, which bear its own clock.
CAD_FEED, OWN_FEED = "events", "relocd"
#: Any later time is a way to say "no end", and becomes this one. Any before 1970 says "none".
NO_END = datetime(2200, 1, 1, tzinfo=UTC)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Id = Annotated[str, Meta(min_length=1, max_length=128)]
Time = Annotated[datetime, Meta(tz=True)]
Status = Literal[
    "available",
    "dispatched",
    "on_scene",
    "transporting",
    "at_hospital",
    "on_break",
    "out_of_service",
    "off_duty",
]
ON_CALL: frozenset[Status] = frozenset({"dispatched", "on_scene", "transporting", "at_hospital"})


def _tame(event: Struct, name: str, if_early: datetime | None) -> None:
    """The ends of the calendar cannot be stored or converted, so none gets further than this."""
    time = getattr(event, name)
    if time is not None and not _EPOCH < time <= NO_END:
        force_setattr(event, name, NO_END if time > NO_END else if_early)


class _Envelope(Struct, frozen=True, omit_defaults=True, kw_only=True):
    #: Who acted, for the journal.
    by: Id | None = None
    #: The sender, whose clock stamped the event and whose `sequence` it bears.
    feed: Id | None = None
    #: Grows by one with each event of its feed, so that a gap shows.
    sequence: Annotated[int, Meta(ge=0, le=2**53)] | None = None
    #: Set by relocd: the optional fields that it could not read.
    left_out: tuple[str, ...] = ()


class BaseEvent(_Envelope, frozen=True, omit_defaults=True, tag_field="type"):
    id: Id
    time: Time


class CallReceived(BaseEvent, frozen=True, tag="call.received"):
    """A call has come in. Priority 1 is the most urgent."""

    call: Id
    lat: float
    lon: float
    priority: Annotated[int, Meta(ge=0, le=999)] | None = None


class CallClosed(BaseEvent, frozen=True, tag="call.closed"):
    """A call is over."""

    call: Id


class UnitReport(Struct, frozen=True, omit_defaults=True):
    """One unit in a snapshot, with the fields of `unit.status`."""

    unit: Id
    status: Status
    lat: float | None = None
    lon: float | None = None
    site: Id | None = None
    call: Id | None = None
    hospital: Id | None = None
    unit_type: Id | None = None
    shift_end: Time | None = None

    def __post_init__(self) -> None:
        _tame(self, "shift_end", None)


class UnitStatus(BaseEvent, frozen=True, tag="unit.status"):
    """A unit's status. Available with `site`, it is at that post or on its way there."""

    unit: Id
    status: Status
    lat: float | None = None
    lon: float | None = None
    site: Id | None = None
    call: Id | None = None
    hospital: Id | None = None
    unit_type: Id | None = None
    shift_end: Time | None = None

    def __post_init__(self) -> None:
        if self.shift_end is not None:
            _tame(self, "shift_end", None)


class UnitPosition(BaseEvent, frozen=True, tag="unit.position"):
    """A GPS fix. `accuracy_m` is the radius within which the receiver thinks that it is."""

    unit: Id
    lat: float
    lon: float
    accuracy_m: Annotated[float, Meta(ge=0)] | None = None


class UnitPin(BaseEvent, frozen=True, tag="unit.pin"):
    """The dispatcher holds a unit at its post, or lets it go again."""

    unit: Id
    pinned: bool


class UnitMove(BaseEvent, frozen=True, tag="unit.move"):
    """The dispatcher orders a free unit to a site. relocd sends the order, and lets it stand."""

    unit: Id
    site: Id


class UnitBreak(BaseEvent, frozen=True, tag="unit.break"):
    """The dispatcher sends a free unit to take its break: at `site`, or at the nearest facilities.

    The break itself begins with the status `on_break`.
    """

    unit: Id
    site: Id | None = None


class OrderReply(BaseEvent, frozen=True, tag="order.reply"):
    """The answer of a crew or a dispatcher to an order. A later `accepted` undoes a rejection."""

    order: Id
    answer: Literal["accepted", "rejected"]


class SiteStatus(BaseEvent, frozen=True, tag="site.status"):
    """A site closes, or opens again."""

    site: Id
    open: bool


class FleetSnapshot(BaseEvent, frozen=True, tag="fleet.snapshot"):
    """The CAD's whole picture, applied in one step. A unit that is not in it is off duty."""

    units: Annotated[tuple[UnitReport, ...], Meta(max_length=MOST_UNITS)]


class DemandHotspot(BaseEvent, frozen=True, tag="demand.hotspot"):
    """Extra demand around a place until a time: `share` 0.1 adds a tenth of the region's.

    The same `hotspot` again replaces it, and a share of 0 ends it.
    """

    hotspot: Id
    lat: float
    lon: float
    share: Annotated[float, Meta(ge=0, le=10)]
    until: Time
    start: Time | None = None
    radius_km: Annotated[float, Meta(gt=0, le=100)] = 0.5

    def __post_init__(self) -> None:
        _tame(self, "until", _EPOCH)
        _tame(self, "start", None)


class PictureDoubt(BaseEvent, frozen=True, tag="picture.doubt"):
    """Events may have been lost. The alarm stands until the next `fleet.snapshot`."""

    why: Annotated[str, Meta(min_length=1, max_length=300)]
    alarm: Literal["picture_in_doubt", "ids_reused"] = "picture_in_doubt"


class ClockTick(BaseEvent, frozen=True, tag="clock.tick"):
    """Time passes, and timers that are due run. On the wall clock the daemon makes its own."""


class ClockStep(BaseEvent, frozen=True, tag="clock.stepped"):
    """The daemon's own clock was set forward or back by `by_s`. Only the daemon sends it."""

    by_s: Annotated[float, Meta(ge=-1e11, le=1e11)]


Event = (
    CallReceived
    | CallClosed
    | UnitStatus
    | UnitPosition
    | UnitPin
    | UnitMove
    | UnitBreak
    | OrderReply
    | SiteStatus
    | FleetSnapshot
    | DemandHotspot
    | PictureDoubt
    | ClockTick
    | ClockStep
)
