"""All that a policy is told, and all that it answers."""

from msgspec import Struct

from relocd.fleet.effects import Notice
from relocd.fleet.pace import Pace
from relocd.fleet.state import Hotspot, Unit


class Situation(Struct, frozen=True):
    time: float
    #: Those that are not off duty, by id.
    units: tuple[Unit, ...]
    closed_sites: tuple[str, ...] = ()
    hotspots: tuple[Hotspot, ...] = ()
    pace: Pace = Pace()
    #: The moves made beyond the budget, for each unit on duty. Negative when some are saved.
    overspent: float = 0


class Move(Struct, frozen=True):
    unit: str
    site: str
    reason: str


class Plan(Struct, frozen=True):
    moves: tuple[Move, ...] = ()
    notices: tuple[Notice, ...] = ()
