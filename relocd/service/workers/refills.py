"""When the plan table is given its new rows."""

import math
import time

from relocd.engine.engine import Engine
from relocd.fleet.events import CallReceived
from relocd.service.storage.journal import Entry
from relocd.service.workers.plan_table import PlanTable

# The workers start when the orders have reached the CAD, since they would slow the broker down,
# and not at all for a snapshot that the next event voids at once.
_DELAY_S = 0.004


class Refills:
    """Gives the plan table its rows, a moment after each new snapshot."""

    def __init__(self) -> None:
        self._wanted: tuple[PlanTable, int] | None = None
        self._due_time = math.inf

    def wait_s(self) -> float:
        return max(self._due_time - time.monotonic(), 0)

    def follow(self, engine: Engine, table: PlanTable, entries: list[Entry]) -> None:
        """To be called between decisions."""
        now, wanted = time.monotonic(), (table, engine.state.snapshot_number)
        if wanted != self._wanted:
            self._wanted, self._due_time = wanted, now + _DELAY_S
        elif now >= self._due_time or any(type(each.event) is CallReceived for each in entries):
            self._due_time = math.inf
            table.refill(engine.plan_requests())
