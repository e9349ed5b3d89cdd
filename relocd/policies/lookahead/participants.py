"""The units of a forecast, each as one record that compiled code can read.

A record holds nothing that changes with time alone, so it serves until its unit changes.
"""

import struct
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relocd.fleet.orders import has_only_missed_one
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, Unit
from relocd.policies.needs import Kinds
from relocd.policies.situation import Situation
from relocd.policies.welfare import SHIFT_END_LAPSES_S, home_of
from relocd.region.region import Region

#: What a busy unit is at, before it clears. These are the rows of `stages_of`.
ON_SCENE, CARRYING, AT_HOSPITAL, ON_BREAK = range(4)


class _Record(NamedTuple):
    kind: int
    #: The end of its shift, and when it entered its status.
    end_time: float
    since: float
    #: For a busy unit: its stage, and when it was last placed with so long a drive to hospital.
    stage: int = -1
    placed_time: float = NEVER
    drive_s: float = 0
    #: For a free one: the site that it is bound for, or -1; whether that is its post; and when
    #: it sets out and is there.
    post: int = -1
    has_post: int = 0
    set_out_time: float = NEVER
    arrival_time: float = NEVER
    #: Its moves, as of its last order; when that was, and the one before with no call between.
    fatigue: float = 0
    order_time: float = NEVER
    former_order_time: float = NEVER
    #: Whether it has had the use of that order: one that lapsed or was missed changed no plans.
    heeded: int = 0
    #: Whether it has said no since its last call, and when it last but two did not follow.
    unwilling: int = 0
    doubted_time: float = NEVER
    #: The start of its shift, and its time on calls since.
    shift_start: float = NEVER
    busy_s: float = 0


_CODES = {name: "q" if kind is int else "d" for name, kind in _Record.__annotations__.items()}
_PARTICIPANT, _PACKED = np.dtype(list(_CODES.items())), struct.Struct("".join(_CODES.values()))
Participants = NDArray[np.void]


class Clearing(NamedTuple):
    """The busy units that may soon be free, with their kinds and the nodes where they would be."""

    units: list[Unit]
    kinds: list[int]
    nodes: list[int]


class Records:
    def __init__(self, region: Region, plans_breaks: bool) -> None:
        self._region, self._kinds, self._plans_breaks = region, Kinds(region), plans_breaks
        #: By id: the unit as last seen, its record, its kind, and the node where it would clear.
        self._known: dict[str, tuple[Unit, bytes, int, int]] = {}

    def of(self, situation: Situation) -> tuple[Participants, Clearing]:
        """The records of the free units, and after them those of the clearing."""
        known, time, free, busy = self._known, situation.time, [], []
        if len(known) > 2 * len(situation.units):
            known.clear()
        clearing = Clearing([], [], [])
        for unit in situation.units:
            entry = known.get(unit.id)
            # A worker gets a copy of each unit with each request.
            if entry is None or (entry[0] is not unit and entry[0] != unit):
                entry = known[unit.id] = self._entry(unit)
            if unit.status == "available":
                free.append(entry[1])
            elif entry[1] and not (
                unit.shift_end and 0 <= time - unit.shift_end < SHIFT_END_LAPSES_S
            ):
                busy.append(entry[1])
                clearing.units.append(unit)
                clearing.kinds.append(entry[2])
                clearing.nodes.append(entry[3])
        return np.frombuffer(b"".join(free + busy), _PARTICIPANT), clearing

    def _entry(self, unit: Unit) -> tuple[Unit, bytes, int, int]:
        kind, node, status = self._kinds.of(unit.type), unit.node, unit.status
        if status == "available":
            return unit, _PACKED.pack(*self._free_record(unit, kind)), kind, -1
        region, stage, drive_s = self._region, _STAGES.get(status), 0.0
        if node is None or stage is None or (stage == ON_BREAK and not self._plans_breaks):
            return unit, b"", kind, -1
        if stage == CARRYING:
            if not region.hospitals.ids:
                return unit, b"", kind, -1
            travel, hospital = region.travel, region.hospitals.index.get(unit.hospital or "")
            if hospital is None:
                hospital = int(travel.to_hospital_s[:, node].argmin())
            drive_s = travel.to_hospital_s.item(hospital, node)
            node = travel.hospital_node.item(hospital)
        record = _Record(kind, unit.shift_end or inf, unit.since, stage, unit.placed_time, drive_s)
        return unit, _PACKED.pack(*record), kind, node

    def _free_record(self, unit: Unit, kind: int) -> _Record:
        post, history, refusals = unit.post, unit.history, unit.refusals
        # A crew that has cleared makes for its station until it acts on an order.
        site = home_of(unit, self._region) if post is None else self._region.sites.index.get(post)
        former_time = history[-2].time if len(history) > 1 else NEVER
        missed = [order.time for order in refusals if order.code == "not_followed"]
        return _Record(
            kind,
            unit.shift_end or inf,
            unit.since,
            post=-1 if site is None else site,
            has_post=post is not None,
            set_out_time=unit.set_out_time,
            arrival_time=unit.arrival_time,
            fatigue=unit.fatigue,
            order_time=history[-1].time if history else NEVER,
            former_order_time=former_time if former_time >= unit.since else NEVER,
            heeded=bool(history) and history[-1].code not in ("lapsed", "not_followed"),
            unwilling=bool(refusals)
            and refusals[-1].time >= unit.since
            and not has_only_missed_one(unit),
            doubted_time=missed[-3] if len(missed) > 2 else NEVER,
            shift_start=unit.shift_start,
            busy_s=unit.busy_s,
        )


_STAGES = {
    "on_scene": ON_SCENE,
    "transporting": CARRYING,
    "at_hospital": AT_HOSPITAL,
    "on_break": ON_BREAK,
}


def stages_of(pace: Pace, break_s: float) -> tuple[tuple[float, float, float], ...]:
    """By stage: the mean and variance of what ends it, and the chance of being free then."""
    scene, hospital = pace.on_scene, pace.at_hospital
    handover = (float(hospital.value), float(hospital.variance), 1.0)
    on_scene = (float(scene.value), float(scene.variance), 1.0 - pace.carried.value)
    return on_scene, handover, handover, (float(break_s), 0.0, 1.0)
