"""All that a policy is told, and all that it answers."""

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


class Move(Struct, frozen=True):
    """One unit to one site, with the sentence for the dispatcher."""

    unit: str
    site: str
    reason: str


class MovePlan(Struct, frozen=True):
    """A policy's answer: the moves to order, and lines for the log."""

    moves: tuple[Move, ...] = ()
    notices: tuple[Notice, ...] = ()
