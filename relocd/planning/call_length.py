"""How long a call holds a unit."""

import numpy as np

from relocd.arrays import Floats
from relocd.region.region import Region


def priority_shares(region: Region) -> dict[int | None, float]:
    """The share of the calls with each priority; None where the region has none."""
    listed = region.config.priorities
    total = sum(each.share for each in listed.values())
    return {number: each.share / total for number, each in listed.items()} or {None: 1.0}


def _without_drive_s(region: Region) -> float:
    """The turnout, the time on scene, and for some the way to a hospital and the handover."""
    work = region.config.workload
    to_hospital_s, handover_s = _hospital_s(region)
    turnout_s = sum(
        share * region.config.response(priority).turnout.mean_s
        for priority, share in priority_shares(region).items()
    )
    return turnout_s + work.on_scene.mean_s + work.transport_share * (to_hospital_s + handover_s)


def unit_seconds(region: Region, drive_s: float) -> float:
    """What a call takes of the fleet's time, if some are cancelled and some draw a second unit."""
    work = region.config.workload
    served_s = drive_s + _without_drive_s(region) + work.backup_share * work.backup.mean_s
    return work.cancelled_share * work.cancelled.mean_s + (1 - work.cancelled_share) * served_s


def drive_s(region: Region, ranked_s: Floats, busy: float) -> float:
    """The mean drive of the nearest free unit, from [demand point, rank] the units' times."""
    answers = np.isfinite(ranked_s) * busy ** np.arange(ranked_s.shape[1])
    reached = answers[:, 0] * region.demand.weight
    if not reached.any():
        return region.standards.r1_s
    each_s = (np.where(answers > 0, ranked_s, 0) * answers).sum(axis=1)
    mean_s = np.average(each_s / answers.sum(axis=1).clip(1), weights=reached)
    return sum(
        share * region.config.response(priority).drive_s(float(mean_s))
        for priority, share in priority_shares(region).items()
    )


def _hospital_s(region: Region) -> tuple[float, float]:
    """The mean drive to the nearest, and the handover. With a matrix alone r2 stands in."""
    work = region.config.workload
    if not region.has_coordinates:
        return region.standards.r2_s, work.handover.mean_s
    if not len(region.hospitals):
        return 0, work.handover.mean_s
    travel, weight = region.travel, region.demand.weight
    seconds = travel.to_hospital_s[:, travel.demand_node] + travel.demand_exit_s
    handover_s = np.nan_to_num(region.hospitals.handover_s, nan=work.handover.mean_s)
    return (
        float(np.average(seconds.min(axis=0), weights=weight)) / work.transport_speed,
        float(np.average(handover_s[seconds.argmin(axis=0)], weights=weight)),
    )
