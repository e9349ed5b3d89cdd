"""Everything that the next decision depends on. This is what Redis stores."""

from msgspec import Struct, field

from relocd.fleet.effects import Cancellation
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, Fleet
from relocd.policies.situation import Situation

#: A snapshot serves for so long, so that a stream of fixes does not void the plan table.
SNAPSHOT_LIFE_S = 30


class Floor(Struct, frozen=True):
    """The cover under which a standard counts as lost, and the cover as last measured."""

    share: float
    covered: float
    time: float
    lost_time: float | None = None


class State(Struct):
    """The fleet, what has been learnt from it, and the engine's own bookkeeping."""

    fleet: Fleet = field(default_factory=Fleet)
    pace: Pace = Pace()
    #: The fleet as the plan table sees it, and a number that grows with each new one.
    snapshot: Situation = Situation(NEVER, ())
    snapshot_number: int = 0
    #: Moves made beyond the budget, for each unit on duty.
    overspent: float = 0
    order_count: int = 0
    planned_time: float = NEVER
    swept_time: float = NEVER
    #: Something changed while orders were held back, and has not been planned for.
    plan_owed: bool = False
    #: The region's `layout_key` when the state last met it.
    layout_key: str = ""
    #: When each piece of advice that is given only once was given.
    advised: dict[str, float] = {}
    #: Orders that ended between two events, and whose crews are yet to be told.
    unsaid: tuple[Cancellation, ...] = ()
    #: By standard, the cover under which it counts as lost.
    floors: dict[str, Floor] = {}
    #: Since when no unit has been free, and since when planning has failed.
    no_free_time: float | None = None
    failed_time: float | None = None
    #: When the units are next looked over for what time alone brings about.
    patrol_time: float = NEVER
    #: The clock's latest leap that nobody announced, from and to.
    leap: tuple[float, float] | None = None

    @property
    def lost_standards(self) -> tuple[str, ...]:
        return tuple(name for name, floor in self.floors.items() if floor.lost_time is not None)
