"""The units of a forecast, each as one record that compiled code can read."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from relocd.fleet.pace import Mean, Pace
from relocd.fleet.state import Unit
from relocd.policies.welfare import home_of, shift_left_s
from relocd.region.region import Region

PARTICIPANT = np.dtype(
    [
        ("kind", np.int64),
        # Where it is or would clear, and the site that it is bound for, or -1.
        ("node", np.int64),
        ("post", np.int64),
        # Until it sets out for that site, and until its shift ends.
        ("wait_s", float),
        ("on_duty_s", float),
        # For a busy unit, its break or the last stage of its call: the mean and variance, the
        # time so far (negative while it has yet to begin), and the chance that it is then free.
        ("stage_s", float),
        ("stage_variance", float),
        ("elapsed_s", float),
        ("ends", float),
    ]
)
Participants = NDArray[np.void]
Record = tuple[int, int, int, float, float, float, float, float, float]


def free_record(unit: Unit, kind: int, node: int, time: float, region: Region) -> Record:
    post, end = region.sites.index.get(unit.post or "", -1), unit.shift_end
    if unit.post is None and (home := home_of(unit, region)) is not None:
        post = home  # a crew that has cleared makes for its station until it acts on an order
    wait_s = unit.set_out_time - time if unit.set_out_time > time else 0.0
    return kind, node, post, wait_s, end - time if end and end > time else inf, 0.0, 0.0, 0.0, 0.0


def clearing_record(
    unit: Unit, kind: int, pace: Pace, time: float, region: Region, break_s: float
) -> Record | None:
    """None for a unit that is not about to be free."""
    node, status, on_duty_s = unit.node, unit.status, shift_left_s(unit, time)
    stage, elapsed_s, ends = pace.at_hospital, time - unit.since, 1.0
    if node is None or on_duty_s <= 0:
        return None
    if status == "on_scene":
        stage, ends = pace.on_scene, 1 - pace.carried.value
    elif status == "transporting" and region.hospitals.ids:
        travel, hospital = region.travel, region.hospitals.index.get(unit.hospital or "")
        if hospital is None:
            hospital = int(travel.to_hospital_s[:, node].argmin())
        drive_s = travel.to_hospital_s.item(hospital, node) / region.speed_at(time)
        node = travel.hospital_node.item(hospital)
        elapsed_s = min(time - unit.placed_time - drive_s, 0)
    elif status == "on_break" and break_s:
        stage = Mean(break_s)
    elif status != "at_hospital":
        return None
    return kind, node, -1, 0.0, on_duty_s, stage.value, stage.variance, elapsed_s, ends


def likeliest_first(record: Record) -> tuple[float, float]:
    """A key to sort clearing units by."""
    *_, stage_s, _, elapsed_s, ends = record
    return -ends, stage_s - elapsed_s
