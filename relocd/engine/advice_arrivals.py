"""How soon a unit would be at a call."""

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from relocd.fleet.state import Call, Unit
from relocd.region.geo import apart_km
from relocd.region.region import Region
from relocd.region.response import ResponseModel
from relocd.region.travel import UNREACHABLE_S

# A call so near to a demand point is taken to be at it.
_SAME_POINT_KM = 1


class CallTarget(NamedTuple):
    """Where a call is, and what its priority asks for."""

    call: Call
    point: int
    #: The drive beyond the nearest demand point, for a call that is far from all of them.
    beyond_s: float
    needs: str | None
    turnout_s: float
    model: ResponseModel
    #: A unit that comes after this time is late.
    due: float


class Arrivals:
    def __init__(self, region: Region) -> None:
        self._region, self._config = region, region.config
        self._nearest_point = lru_cache(maxsize=1024)(region.demand_finder.nearest_to)
        self._terms = lru_cache(maxsize=None)(self._terms_of)
        self._aircraft = {n: kind for n, kind in self._config.unit_types.items() if kind.flight_kmh}

    def scene(self, call: Call) -> CallTarget:
        point, away_km = self._nearest_point(call.lat, call.lon)
        off_road_kmh = self._config.travel.off_road_emergency_kmh
        beyond_s = max(away_km - _SAME_POINT_KM, 0) / off_road_kmh * 3600
        needs, turnout_s, model = self._terms(call.priority)
        return CallTarget(
            call, point, beyond_s, needs, turnout_s, model, call.time + model.target_s
        )

    def flies(self, unit: Unit) -> bool:
        return unit.type in self._aircraft

    def from_standing_s(self, unit: Unit, node: int, scene: CallTarget, now: float) -> float:
        """For a free unit. Infinite if it is of the wrong type, or cannot get there."""
        if not self._config.serves(unit.type, scene.needs):
            return inf
        return scene.turnout_s + self._way_s(unit, node, scene, now)

    def still_to_go_s(self, unit: Unit, scene: CallTarget, now: float) -> float:
        """For a unit on its way there, since its last fix. Negative once it is overdue."""
        assert unit.node is not None
        way_s = self._way_s(unit, unit.node, scene, now, any_distance=True)
        return self._set_out(unit, scene) + way_s - now

    def diverted_s(self, unit: Unit, bound_for: CallTarget, scene: CallTarget, now: float) -> float:
        """For a unit on its way to another call."""
        assert unit.node is not None
        if not self._config.serves(unit.type, scene.needs):
            return inf
        unseen_s = now - self._set_out(unit, bound_for)
        from_last_s = self._way_s(unit, unit.node, scene, now)
        if unseen_s <= 0 or from_last_s == inf:
            return from_last_s + min(max(-unseen_s, 0), scene.turnout_s)
        # Nothing says which road it took, so its time is set between those from its two ends.
        end = self._region.travel.demand_node.item(bound_for.point)
        from_end_s = self._way_s(unit, end, scene, now, any_distance=True)
        whole_s = self._way_s(unit, unit.node, bound_for, now, any_distance=True)
        part = min(unseen_s / max(whole_s, 1), 1)
        return from_last_s + part * (from_end_s - from_last_s)

    def _set_out(self, unit: Unit, scene: CallTarget) -> float:
        return max(unit.placed_time, unit.since + scene.turnout_s)

    def _way_s(
        self, unit: Unit, node: int, scene: CallTarget, now: float, any_distance: bool = False
    ) -> float:
        travel = self._region.travel
        if aircraft := self._aircraft.get(unit.type or ""):
            km = float(apart_km(travel.node_at[node], np.array([scene.call.lat, scene.call.lon])))
            is_wanted = any_distance or scene.needs == unit.type
            return aircraft.flight_s(km) if is_wanted or km >= aircraft.min_distance_km else inf
        table_s: int = travel.to_demand_s.item(travel.anchor.item(node), scene.point)
        if table_s >= UNREACHABLE_S:
            return inf
        return scene.model.drive_s((table_s + scene.beyond_s) / self._region.speed_at(now))

    def _terms_of(self, priority: int | None) -> tuple[str | None, float, ResponseModel]:
        model = self._config.response(priority)
        listed = None if priority is None else self._config.priorities.get(priority)
        needs = listed.needs if listed else None
        return needs, model.turnout.median_s, model
