"""What is kept of a run. Its size does not grow with the number of calls."""

from dataclasses import dataclass, field

import numpy as np

from relocd.arrays import Floats
from relocd.region.region import Region
from relocd.simulation.crew import Crew
from relocd.simulation.missions import Reached
from relocd.simulation.scenario import DAY_S, Scenario

#: Columns of the sums by batch, by demand point and by priority.
CALLS, LATE, SECONDS = range(3)
#: Response times are counted by the second up to here. The last bin takes all that is longer.
LONGEST_S = 4 * 3600
_MOST_BATCHES = 20


@dataclass(eq=False)
class RunStats:
    start: float
    #: A run is cut into stretches of at least a day, whose spread gives the intervals.
    batch_s: float
    by_batch: Floats
    by_point: Floats
    by_second: Floats
    by_priority: dict[int | None, Floats] = field(default_factory=dict)
    queued: int = 0
    diversions: int = 0
    crews: list[Crew] = field(default_factory=list)
    #: Every call, where that was asked for.
    calls: list[Reached] | None = None
    #: By priority, the calls by their whole seconds from the call to the scene.
    to_scene: dict[int | None, Floats] = field(default_factory=dict)
    #: Calls that nobody reached. They are in no other figure.
    cancelled: int = 0

    @classmethod
    def empty(cls, region: Region, scenario: Scenario, keep_calls: bool = False) -> "RunStats":
        batches = min(max(int(scenario.days), 1), _MOST_BATCHES)
        return cls(
            scenario.span(region)[0],
            scenario.days * DAY_S / batches,
            np.zeros((batches, 3)),
            np.zeros((len(region.demand), 3)),
            np.zeros(LONGEST_S + 1),
            calls=[] if keep_calls else None,
        )

    def add(self, reached: Reached) -> None:
        call, seconds = reached.call, reached.response_s
        row = np.array((1.0, reached.late, seconds))
        batch = min(int((call.time - self.start) / self.batch_s), len(self.by_batch) - 1)
        self.by_batch[batch] += row
        self.by_point[call.point] += row
        self.by_priority[call.priority] = self.by_priority.get(call.priority, 0) + row
        self.by_second[min(max(round(seconds), 0), LONGEST_S)] += 1
        if call.priority not in self.to_scene:
            self.to_scene[call.priority] = np.zeros(LONGEST_S + 1)
        self.to_scene[call.priority][min(round(reached.to_scene_s), LONGEST_S)] += 1
        self.queued += reached.queued_s > 1e-3
        if self.calls is not None:
            self.calls.append(reached)
