"""Everything that the next decision depends on. This is what Redis stores."""

from msgspec import Struct, field

from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, Fleet
from relocd.policies.situation import Situation

#: A snapshot serves for so long, so that a stream of fixes does not void the plan table.
SNAPSHOT_LIFE_S = 30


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
    lost_standards: tuple[str, ...] = ()
    #: The region's `layout_key` when the state last met it.
    layout_key: str = ""
    #: When each piece of advice that is given only once was given.
    advised: dict[str, float] = {}
