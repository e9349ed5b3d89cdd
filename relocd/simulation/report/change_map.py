"""Where a policy is late less often than the baseline, and where more."""

import numpy as np

from relocd.arrays import Floats
from relocd.region.drawing import Shading, draw_region
from relocd.region.geo import in_space
from relocd.simulation.results.run_stats import CALLS, LATE
from relocd.simulation.study import Study

# One demand point has too few calls to judge by, so each is given those of its neighbourhood.
CALLS_AROUND = 150
_MOST_NEIGHBOURS = 400
_EDGES = (-0.10, -0.03, 0.03, 0.10)
_LABELS = ("10+ points fewer", "3–10 fewer", "about the same", "3–10 more", "10+ points more")
_COLOURS = ("#1f6fb2", "#8fc1e3", "#d9dde1", "#f4a862", "#c62f2a")


def late_change_around(study: Study, policy: str) -> Floats:
    """[demand point] the change in the share of late calls around it."""
    from scipy.spatial import cKDTree

    base, other = (
        np.sum([stats.by_point for stats in study.run_stats[name]], axis=0)
        for name in (study.baseline_of(policy), policy)
    )
    points = in_space(study.region.demand.at)
    ranks = range(1, min(len(points), _MOST_NEIGHBOURS) + 1)
    near = cKDTree(points).query(points, list(ranks))[1]
    calls = base[near, CALLS]
    counted = calls.cumsum(axis=1) - calls < CALLS_AROUND
    change = ((other - base)[near, LATE] * counted).sum(axis=1)
    return np.asarray(change / np.maximum((calls * counted).sum(axis=1), 1))


def draw_change(study: Study, policy: str) -> str:
    title = f"Late calls under {policy}, against {study.baseline_of(policy)}"
    band = np.digitize(late_change_around(study, policy), _EDGES)
    return draw_region(study.region, Shading(title, band, _LABELS, _COLOURS))
