"""The chance of being in time, as a few steps over the drive.

Only the nearest unit goes, so two units at an even chance give an even chance, and not three in
four. The forecast is right about that for a step, and so for a sum of steps.
"""

from typing import NamedTuple

import numpy as np

from relocd.policies.needs import Need

# Travel times are uncertain by about this part of themselves; more where steps stand for a slope.
_BLUR, _BLUR_ON_A_SLOPE = 0.04, 0.1
# At the very edge of reach a call is more often late than not: the nearest unit does not always go.
_SAFE_PART = 0.95
_STEPS_ON_A_SLOPE = 3
# A call reached within r2 counts for this much beside one reached within r1. That also keeps units
# near the holes that they cannot fill, and shortens the long drives that keep them busy.
_R2_WORTH = 0.45


class ReachStep(NamedTuple):
    """So large a share of the calls is in time if a unit that serves them is within the radius."""

    radius_s: float
    blur: float
    share: float
    served_by: tuple[bool, ...]


def r1_steps(needs: list[Need]) -> list[ReachStep]:
    """One for each need whose calls do not vary. Those that do, and want the same units, share."""
    steps = [
        ReachStep(_SAFE_PART * n.r1_s, _BLUR, n.share, n.served_by)
        for n in needs
        if n.response is None
    ]
    for served_by in dict.fromkeys(need.served_by for need in needs if need.response):
        models = [(n.share, n.response) for n in needs if n.response and n.served_by == served_by]
        drives_s = np.linspace(1, 2 * max(m.emergency_s(m.target_s) for _, m in models), 400)
        in_time = np.sum([share * model.in_time(drives_s) for share, model in models], axis=0)
        levels = in_time[0] * (np.arange(_STEPS_ON_A_SLOPE) + 0.5) / _STEPS_ON_A_SLOPE
        steps += [
            ReachStep(radius_s, _BLUR_ON_A_SLOPE, in_time[0] / _STEPS_ON_A_SLOPE, served_by)
            for radius_s in np.interp(-levels, -in_time, drives_s).tolist()
        ]
    return steps


def r2_steps(needs: list[Need]) -> list[ReachStep]:
    return [ReachStep(need.r2_s, _BLUR, _R2_WORTH * need.share, need.served_by) for need in needs]
