"""The figures of one policy, over all its replications."""

import numpy as np
from msgspec import Struct

from relocd.arrays import Floats
from relocd.engine.budget import SHIFT_S
from relocd.simulation.crew import Crew
from relocd.simulation.results.crew_figures import (
    OrderFigures,
    WelfareFigures,
    order_figures,
    welfare_figures,
)
from relocd.simulation.results.run_stats import CALLS, LATE, LONGEST_S, SECONDS, RunStats


class CallFigures(Struct, frozen=True):
    calls: int
    late: float
    mean_s: float


class SceneFigures(CallFigures, frozen=True):
    """From the call to the scene."""

    median_s: float
    p90_s: float


class CrewFigures(Struct, frozen=True):
    """For each 12 hours on duty."""

    moves_per_shift: float
    declined_per_shift: float
    calls_per_shift: float
    #: Driving to posts, and driving to scenes and hospitals.
    drive_min_per_shift: float
    call_drive_min_per_shift: float
    #: The share of its time on duty from a dispatch until it was clear.
    utilisation: float = 0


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
    #: Of "all" calls, and of each priority.
    to_scene: dict[str, SceneFigures] = {}
    cancelled: int = 0
    busy_hours: float = 0
    utilisation: float = 0
    orders: OrderFigures = OrderFigures()
    welfare: WelfareFigures = WelfareFigures()


def figures_of(*run_stats: RunStats) -> Figures:
    total = _call_figures(sum(stats.by_batch.sum(axis=0) for stats in run_stats))
    so_far = np.sum([stats.by_second for stats in run_stats], axis=0).cumsum()
    crews = [crew for stats in run_stats for crew in stats.crews]
    fleet = _crew_figures(crews)
    priorities = {each for stats in run_stats for each in stats.by_priority if each is not None}
    by_priority = {
        priority: _call_figures(sum(stats.by_priority.get(priority, 0) for stats in run_stats))
        for priority in sorted(priorities)
    }
    to_scene = {"all": _scene_figures(total, to_scene_counts(*run_stats))} | {
        str(priority): _scene_figures(each, to_scene_counts(*run_stats, priority=priority))
        for priority, each in by_priority.items()
    }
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
        priorities=by_priority,
        units={
            same[0].id: _crew_figures(list(same))
            for same in zip(*(stats.crews for stats in run_stats), strict=True)
        },
        to_scene=to_scene,
        cancelled=sum(stats.cancelled for stats in run_stats),
        busy_hours=sum(crew.busy_s for crew in crews) / 3600,
        utilisation=fleet.utilisation,
        orders=order_figures(crews),
        welfare=welfare_figures(crews),
    )


def to_scene_counts(*run_stats: RunStats, priority: int | None = None) -> Floats:
    """The calls of one priority, or all, by their whole seconds from the call to the scene."""
    counts = np.zeros(LONGEST_S + 1)
    for stats in run_stats:
        counts += sum(each for key, each in stats.to_scene.items() if priority in (None, key))
    return counts


def _scene_figures(figures: CallFigures, counts: Floats) -> SceneFigures:
    median_s, p90_s = counts.cumsum().searchsorted(np.array([0.5, 0.9]) * figures.calls).tolist()
    mean_s = float(counts @ np.arange(len(counts))) / max(figures.calls, 1)
    return SceneFigures(figures.calls, figures.late, mean_s, float(median_s), float(p90_s))


def _call_figures(sums: object) -> CallFigures:
    calls, late, seconds = np.asarray(sums)[[CALLS, LATE, SECONDS]].tolist()
    return CallFigures(int(calls), late / max(calls, 1), seconds / max(calls, 1))


def _crew_figures(crews: list[Crew]) -> CrewFigures:
    shifts = sum(crew.duty_s for crew in crews) / SHIFT_S or 1
    done = [
        (c.moves, c.declined, c.calls, c.to_posts_s / 60, c.on_calls_s / 60, c.busy_s / SHIFT_S)
        for c in crews
    ]
    return CrewFigures(*(np.sum(done, axis=0) / shifts).tolist())
