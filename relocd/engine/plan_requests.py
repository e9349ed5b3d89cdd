"""The rows of the plan table: a snapshot, and the one change to it that is anticipated."""

from typing import Literal, NamedTuple

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from relocd.engine.messages import Source
from relocd.fleet.state import Fleet, Unit
from relocd.fleet.whereabouts import node_at, placed
from relocd.policies.situation import MovePlan, Situation
from relocd.region.geo import in_space
from relocd.region.region import Region

# A unit that clears so near to where it handed over has cleared there.
_SAME_PLACE_KM = 0.3


class Change(NamedTuple):
    """The one change of status that a row of the plan table anticipates."""

    unit: str
    status: Literal["dispatched", "available"]


class PlanRequest(Struct, frozen=True):
    """What to do about a snapshot, or about the snapshot after a change.

    Within one engine, equal keys mean equal requests, and so equal plans.
    """

    snapshot: Situation
    snapshot_number: int
    change: Change | None = None

    @property
    def key(self) -> tuple[int, Change | None]:
        return self.snapshot_number, self.change

    def situation(self, region: Region) -> Situation:
        snapshot, change = self.snapshot, self.change
        if change is None:
            return snapshot

        def changed(unit: Unit) -> Unit:
            if unit.status == "available":
                unit = placed(unit, node_at(unit, snapshot.time, region), snapshot.time, region)
                unit = replace(unit, last_post=unit.post, left_time=snapshot.time)
            return replace(
                unit, status=change.status, since=snapshot.time, post=None, order=None, call=None
            )

        units = (changed(unit) if unit.id == change.unit else unit for unit in snapshot.units)
        return replace(snapshot, units=tuple(units))


class PlanResult(NamedTuple):
    """The plan for a `PlanRequest`, and where it came from."""

    plan: MovePlan
    source: Source


def anticipated(snapshot: Situation, before: Unit, after: Unit, region: Region) -> Change | None:
    """The row that foresaw this change of status, if one did."""
    if (before.type, before.shift_end) != (after.type, after.shift_end):
        return None
    if (before.status, after.status) == ("available", "dispatched"):
        return None if before.is_bystander else Change(after.id, "dispatched")
    if (before.status, after.status, after.post) != ("at_hospital", "available", None):
        return None
    foreseen = next((unit.node for unit in snapshot.units if unit.id == after.id), None)
    if foreseen is None:
        return None
    if foreseen != after.node:
        assert after.node is not None
        ends = in_space(region.travel.node_at[[foreseen, after.node]])
        if np.linalg.norm(ends[0] - ends[1]) > _SAME_PLACE_KM:
            return None
    return Change(after.id, "available")


def likely_changes(
    snapshot: Situation, fleet: Fleet, region: Region, *, dispatches: bool
) -> list[Change]:
    """All that the table should hold, first what is likely to be needed first."""
    free = [unit for unit in snapshot.units if unit.status == "available" and dispatches]
    clearing = [u for u in snapshot.units if u.status == "at_hospital" and u.node is not None]
    served = {unit.call for unit in snapshot.units}
    waiting = [
        (call.lat, call.lon)
        for call in fleet.calls.values()
        if call.lat is not None and not (call.closed_time or call.reached_time or call.id in served)
    ]
    if waiting and free:
        travel = region.travel
        points = region.demand_finder.nearest(np.array(waiting[-8:]))[0]
        anchors = travel.anchor[[node_at(unit, snapshot.time, region) for unit in free]]
        # By rank and not by time, so that every waiting call has its nearest units in front.
        seconds = travel.to_demand_s[np.ix_(anchors, points)]
        ranks = seconds.argsort(axis=0, kind="stable").argsort(axis=0).min(axis=1)
        free = [free[number] for number in ranks.argsort(kind="stable")]
    return [
        *(Change(unit.id, "dispatched") for unit in free),
        *(Change(unit.id, "available") for unit in sorted(clearing, key=lambda unit: unit.since)),
    ]
