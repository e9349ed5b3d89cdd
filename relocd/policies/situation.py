"""All that a policy is told, and all that it answers."""

from typing import Literal

from msgspec import Struct

from relocd.fleet.effects import Notice
from relocd.fleet.pace import Pace
from relocd.fleet.state import Hotspot, Unit


class Situation(Struct, frozen=True):
    """The fleet at one moment, frozen: all that a plan may depend on."""

    time: float
    #: Those that are not off duty, by id.
    units: tuple[Unit, ...]
    closed_sites: tuple[str, ...] = ()
    hotspots: tuple[Hotspot, ...] = ()
    pace: Pace = Pace()
    #: The moves made beyond the budget, for each unit on duty. Negative when some are saved.
    overspent: float = 0
    #: Free units that are silent, or away from any post. They are not in `units`.
    bystanders: tuple[Unit, ...] = ()


Why = Literal[
    "needs_post",
    "uncovered",
    "thin",
    "district",
    "site_closed",
    "opening_hours",
    "long_stay",
    "corner_time",
    "shift_end",
    "break_due",
    "home",
    "table",
]


class ReasonParts(Struct, frozen=True, omit_defaults=True):
    """The reason for an order, as fields."""

    why: Why
    #: The site around which cover is lacking.
    area: str | None = None
    #: The unit whose leaving exposed that area.
    left_by: str | None = None
    #: What the order is weighed against: the unit's post, or the nearest for one that needs a post.
    instead_of: str | None = None
    #: The share of calls within reach with the unit there, and with the order.
    cover_before: float | None = None
    cover_after: float | None = None


class Move(Struct, frozen=True):
    """One unit to one site, with the sentence for the dispatcher."""

    unit: str
    site: str
    reason: str
    parts: ReasonParts | None = None


class MovePlan(Struct, frozen=True):
    """A policy's answer: the moves to order, and lines for the log."""

    moves: tuple[Move, ...] = ()
    notices: tuple[Notice, ...] = ()
