"""What is known of the fleet. Times are seconds since 1970.

All are on the engine's clock. A field that holds one ends in `_time`, or `clock_steps` lists it.
The parts are frozen, so a snapshot is a shallow copy and a change shows as a new object.
"""

from typing import Literal

from msgspec import Struct

from relocd.fleet.events import Status
from relocd.fleet.timing.stamps import NEVER as NEVER
from relocd.fleet.timing.stamps import FeedClock, Stamp

#: Why an order ended before it was carried out.
EndCode = Literal["not_followed", "rejected", "lapsed", "overridden", "unavailable", "site_closed"]
Purpose = Literal["cover", "break"]


class Order(Struct, frozen=True, omit_defaults=True):
    """An order to take a post, as the state keeps it."""

    id: str
    time: float
    from_site: str | None
    to: str
    travel_s: float
    reason: str = ""
    #: It waits for an answer, and does not count until it is accepted.
    pending: bool = False
    accepted: bool = False
    #: Among a unit's `history` and `refusals`: how it ended, if the crew did not carry it out.
    code: EndCode | None = None
    purpose: Purpose = "cover"
    #: A dispatcher gave it, and not the policy.
    by_hand: bool = False
    #: The unit has had another order since it became free.
    again: bool = False
    #: Of the newest reply to it.
    reply: Stamp | None = None

    @property
    def is_charged(self) -> bool:
        """Whether it counts against the budget: it bothers a crew, and the policy chose it."""
        return (self.is_move or self.again) and not self.by_hand

    @property
    def is_move(self) -> bool:
        """The post given to a unit that has just cleared is no move."""
        return self.from_site is not None


class Fix(Struct, frozen=True, array_like=True):
    """A reported position."""

    time: float
    lat: float
    lon: float


class Rival(Struct, frozen=True, array_like=True):
    """A site that a unit may be going to instead of its post."""

    site: str
    #: The drive to it at the start, and how far along its route the unit has got.
    start_s: float = 0
    node: int = 0
    #: Where on that route the crew would most likely have turned for its post.
    fork: int = 0
    #: When the unit was first seen beyond the fork, and whether that is beyond doubt.
    parted_time: float = NEVER
    is_sure: bool = False


class Trail(Struct, frozen=True, omit_defaults=True):
    """What positions have shown of a unit's way to its post, from when and where it was posted."""

    time: float
    lat: float
    lon: float
    parked: bool = False
    rivals: tuple[Rival, ...] = ()
    #: The nearest that it has been, by road and in a straight line, and when.
    best_s: float | None = None
    best_km: float = 0
    best_time: float = NEVER
    last_s: float = 0
    #: The first position since then that was no nearer.
    stall_time: float = NEVER
    started: bool = False
    arrived: bool = False
    #: It has been counted towards the share of crews that go.
    judged: bool = False


class Unit(Struct, frozen=True, omit_defaults=True):
    """What relocd believes of one ambulance."""

    id: str
    status: Status = "off_duty"
    type: str | None = None
    #: When it entered its status, and the time on its newest status event.
    since: float = NEVER
    status_time: float = NEVER
    #: Where it was at `placed_time`. An available unit has driven towards its post since.
    lat: float | None = None
    lon: float | None = None
    node: int | None = None
    placed_time: float = NEVER
    #: The time on its newest fix, and when anything last came from it.
    fix_time: float = NEVER
    heard_time: float = NEVER
    post: str | None = None
    #: When it reached its post, or is due there.
    arrival_time: float = NEVER
    call: str | None = None
    hospital: str | None = None
    shift_end: float | None = None
    pinned: bool = False
    pinned_to: str | None = None
    pin_time: float = NEVER
    #: The order behind its post, while that stands.
    order: Order | None = None
    #: Its latest orders, oldest first, without their reasons.
    history: tuple[Order, ...] = ()
    #: Those of them that were rejected, overridden or not followed, dated when that happened.
    refusals: tuple[Order, ...] = ()
    #: Its moves, each fading with time, as of its latest order.
    fatigue: float = 0
    #: When it set out for its post, or is expected to. Until then it stays where it is.
    set_out_time: float = NEVER
    #: The post that it held when it last ceased to be available, and when that was.
    last_post: str | None = None
    left_time: float = NEVER
    #: A dispatcher's posting stands until then, and a unit that is astray is left alone.
    held_until: float = NEVER
    #: It is free, and neither at a post nor on its way to one. It counts where it was last seen.
    astray: bool = False
    #: Falls from 1 to 0 once it has been silent for far longer than is usual.
    trust: float = 1
    #: The start of its shift, and of its latest break.
    shift_start: float = NEVER
    break_time: float = NEVER
    #: So far this shift, without its present stay or status: the time at posts without
    #: facilities, and the time on calls.
    corner_s: float = 0
    busy_s: float = 0
    former_break_time: float = NEVER
    #: Those of its newest status and pin, which order the next ones.
    status_stamp: Stamp | None = None
    pin_stamp: Stamp | None = None
    #: A snapshot has lost to its newest status. If the next does too, the stamps are wrong.
    outranked_roll_call: bool = False
    #: Where its statuses and its fixes come from, as keys of `Fleet.pulses`.
    status_channel: str | None = None
    fix_channel: str | None = None
    #: Its newest believed position; the newest that was set aside, and how many agree with that.
    fix: Fix | None = None
    odd_fix: Fix | None = None
    odd_fixes: int = 0
    trail: Trail | None = None
    #: The post that it has left or would not go to, and when that was found.
    strayed_from: str | None = None
    strayed_time: float = NEVER

    @property
    def is_bystander(self) -> bool:
        """It is free but gets no orders, being silent or astray."""
        return self.status == "available" and (self.astray or self.trust < 1)

    def is_rolling(self, time: float) -> bool:
        return self.post is not None and self.set_out_time <= time < self.arrival_time

    @property
    def target(self) -> str | None:
        """Its post, or the one that a pending order would give it."""
        return self.order.to if self.order and self.order.pending else self.post


class Call(Struct, frozen=True, omit_defaults=True):
    """A call that was closed before it was received has no place."""

    id: str
    time: float
    lat: float | None = None
    lon: float | None = None
    priority: int | None = None
    reached_time: float | None = None
    closed_time: float | None = None
    stamp: Stamp | None = None


class SiteState(Struct, frozen=True):
    """Whether a site is open, and the time on the event that said so."""

    open: bool
    time: float
    stamp: Stamp | None = None


class Hotspot(Struct, frozen=True):
    """Extra demand around a place, between two times."""

    id: str
    time: float
    lat: float
    lon: float
    radius_km: float
    share: float
    start: float
    until: float
    stamp: Stamp | None = None


class Doubt(Struct, frozen=True):
    """Why the picture may be wrong, and since when."""

    why: str
    since: float


class Pulse(Struct, frozen=True, array_like=True):
    """When a feed's statuses or fixes last came, and how long a parked unit is usually silent."""

    heard_time: float
    #: When they came back after being away altogether.
    back_time: float
    usual_s: float = 0
    cases: int = 0


class Numbering(Struct, frozen=True):
    """A feed's highest `sequence`, the lower ones that have not come, and since when."""

    last: int
    awaited: tuple[int, ...] = ()
    gap_time: float | None = None


class Fleet(Struct):
    """The units, calls, closed sites and hot spots, as the events so far have them."""

    now: float = NEVER
    units: dict[str, Unit] = {}
    calls: dict[str, Call] = {}
    sites: dict[str, SiteState] = {}
    hotspots: dict[str, Hotspot] = {}
    #: Of the newest `fleet.snapshot`.
    roll_call_stamp: Stamp | None = None
    #: By the name of its alarm. A snapshot ends them.
    doubts: dict[str, Doubt] = {}
    clocks: dict[str, FeedClock] = {}
    pulses: dict[str, Pulse] = {}
    numberings: dict[str, Numbering] = {}

    def movable(self) -> list[Unit]:
        """The free units that may be given orders."""
        return [
            unit
            for unit in self.units.values()
            if unit.status == "available" and unit.trust == 1 and not unit.astray
        ]

    def available(self) -> list[Unit]:
        return [unit for unit in self.units.values() if unit.status == "available"]

    def closed_sites(self) -> tuple[str, ...]:
        if not self.sites:
            return ()
        return tuple(sorted([site for site, each in self.sites.items() if not each.open]))

    def given(self, order: str) -> Unit | None:
        """The unit that was given an order lately."""
        units = self.units.values()
        return next((unit for unit in units if any(o.id == order for o in unit.history)), None)
