"""The figures of one policy, over all its replications."""

import numpy as np
from msgspec import Struct

from relocd.engine.budget import SHIFT_S
from relocd.simulation.crew import Crew
from relocd.simulation.run_stats import CALLS, LATE, SECONDS, RunStats


class CallFigures(Struct, frozen=True):
    calls: int
    late: float
    mean_s: float


class CrewFigures(Struct, frozen=True):
    """For each 12 hours on duty."""

    moves_per_shift: float
    declined_per_shift: float
    calls_per_shift: float
    #: Driving to posts, and driving to scenes and hospitals.
    drive_min_per_shift: float
    call_drive_min_per_shift: float


class Figures(CallFigures, frozen=True):
    median_s: float
    p90_s: float
    #: The share of calls that found no unit free.
    queued: float
    diversions: int
    moves_per_shift: float
    declined_per_shift: float
    drive_min_per_shift: float
    priorities: dict[int, CallFigures]
    units: dict[str, CrewFigures]


def figures_of(*run_stats: RunStats) -> Figures:
    total = _call_figures(sum(stats.by_batch.sum(axis=0) for stats in run_stats))
    so_far = np.sum([stats.by_second for stats in run_stats], axis=0).cumsum()
    fleet = _crew_figures([crew for stats in run_stats for crew in stats.crews])
    priorities = {each for stats in run_stats for each in stats.by_priority if each is not None}
    return Figures(
        total.calls,
        total.late,
        total.mean_s,
        median_s=float(so_far.searchsorted(0.5 * total.calls)),
        p90_s=float(so_far.searchsorted(0.9 * total.calls)),
        queued=sum(stats.queued for stats in run_stats) / max(total.calls, 1),
        diversions=sum(stats.diversions for stats in run_stats),
        moves_per_shift=fleet.moves_per_shift,
        declined_per_shift=fleet.declined_per_shift,
        drive_min_per_shift=fleet.drive_min_per_shift,
        priorities={
            priority: _call_figures(sum(stats.by_priority.get(priority, 0) for stats in run_stats))
            for priority in sorted(priorities)
        },
        units={
            same[0].id: _crew_figures(list(same))
            for same in zip(*(stats.crews for stats in run_stats), strict=True)
        },
    )


def _call_figures(sums: object) -> CallFigures:
    calls, late, seconds = np.asarray(sums)[[CALLS, LATE, SECONDS]].tolist()
    return CallFigures(int(calls), late / max(calls, 1), seconds / max(calls, 1))


def _crew_figures(crews: list[Crew]) -> CrewFigures:
    shifts = sum(crew.duty_s for crew in crews) / SHIFT_S or 1
    done = [(c.moves, c.declined, c.calls, c.to_posts_s / 60, c.on_calls_s / 60) for c in crews]
    return CrewFigures(*(np.sum(done, axis=0) / shifts).tolist())
