"""Which units could take a call, and when one should hand its call over to another."""

from math import inf
from typing import NamedTuple

from relocd.engine.advice_arrivals import Arrivals, CallTarget
from relocd.engine.advice_messages import AdvisedUnit
from relocd.fleet.state import Call, Fleet, Unit
from relocd.fleet.whereabouts import node_at
from relocd.policies.exposure import NO_HOLE, Exposure
from relocd.region.region import Region

_LISTED = 3
# No crew is turned round for less.
_LEAST_SAVING_S = 60


class UnitArrival(NamedTuple):
    eta_s: float
    unit: str
    #: The call that the unit would leave.
    leaves: str | None = None


class Reassignment(NamedTuple):
    call: str
    from_unit: str
    offer: UnitArrival
    saves_s: float


class DispatchAdvisor:
    def __init__(self, region: Region, exposure: Exposure) -> None:
        self._region, self._arrivals, self._exposure = region, Arrivals(region), exposure

    def best_units(self, call: Call, fleet: Fleet) -> tuple[AdvisedUnit, ...]:
        """By time alone. Units bound for less urgent calls count only if no free one is in time."""
        arrivals, now = self._arrivals, fleet.now
        scene, free = arrivals.scene(call), [u for u in fleet.available() if u.trust == 1]
        nodes = {unit.id: node_at(unit, now, self._region) for unit in free}
        offers = sorted(
            UnitArrival(eta_s, unit.id)
            for unit in free
            if (eta_s := arrivals.from_standing_s(unit, nodes[unit.id], scene, now)) < inf
        )
        first_s = offers[0].eta_s if offers else inf
        if now + first_s > scene.due:
            offers = sorted(offers + self._diversions(scene, first_s, fleet))
        if not offers:
            return ()
        driving = [unit.id for unit in free if not arrivals.flies(unit)]
        hotspots = tuple(fleet.hotspots.values())
        cover = self._exposure.cover([nodes[unit] for unit in driving], now, hotspots)

        def advised(eta_s: float, unit: str, leaves: str | None) -> AdvisedUnit:
            hole = self._exposure.hole(cover, driving.index(unit)) if unit in driving else NO_HOLE
            in_time, kind = now + eta_s <= scene.due + 1e-3, fleet.units[unit].type
            return AdvisedUnit(unit, round(eta_s, 1), in_time, hole.share, hole.site, leaves, kind)

        return tuple(advised(*offer) for offer in offers[:_LISTED])

    def to_freed_units(self, freed: list[Unit], fleet: Fleet) -> list[Reassignment]:
        """At most one call for each, and one of them for each call: the most urgent first."""
        found, now = [], fleet.now
        for call, units in _on_their_way(fleet).items():
            scene = self._arrivals.scene(fleet.calls[call])
            first_s, last = self._first_and_last(units, scene, now)
            for unit in freed:
                node = node_at(unit, now, self._region)
                eta_s = self._arrivals.from_standing_s(unit, node, scene, now)
                if first_s - eta_s >= _LEAST_SAVING_S:
                    is_rescued = now + eta_s <= scene.due < now + first_s
                    rank = (_urgency(scene.call), not is_rescued, eta_s - first_s)
                    found.append(
                        (
                            rank,
                            Reassignment(call, last, UnitArrival(eta_s, unit.id), first_s - eta_s),
                        )
                    )
        chosen: list[Reassignment] = []
        for _, each in sorted(found):
            if all(each.call != c.call and each.offer.unit != c.offer.unit for c in chosen):
                chosen.append(each)
        return chosen

    def to_a_diverted_unit(self, call: Call, fleet: Fleet) -> Reassignment | None:
        """For a call whose units will all be late."""
        if not self._could_divert(call, fleet) or not (units := _on_their_way(fleet).get(call.id)):
            return None
        scene = self._arrivals.scene(call)
        first_s, last = self._first_and_last(units, scene, fleet.now)
        if fleet.now + first_s <= scene.due:
            return None
        offer = min(self._diversions(scene, first_s, fleet), default=None)
        return Reassignment(call.id, last, offer, first_s - offer.eta_s) if offer else None

    def _first_and_last(
        self, units: list[Unit], scene: CallTarget, now: float
    ) -> tuple[float, str]:
        """The time until the first is there, and the unit that will be the last."""
        left = sorted((self._arrivals.still_to_go_s(unit, scene, now), unit.id) for unit in units)
        # With no road in the tables, nothing can be said of it.
        return (left[0][0] if left[0][0] < inf else -inf), left[-1][1]

    def _could_divert(self, call: Call, fleet: Fleet) -> bool:
        """A quick look, since every dispatch comes here."""
        calls = fleet.calls
        return any(
            unit.call in calls and _is_less_urgent(calls[unit.call], call)
            for unit in fleet.units.values()
            if unit.status == "dispatched"
        )

    def _diversions(self, scene: CallTarget, to_beat_s: float, fleet: Fleet) -> list[UnitArrival]:
        arrivals, offers = self._arrivals, []
        for call, units in _on_their_way(fleet).items():
            if not _is_less_urgent(fleet.calls[call], scene.call):
                continue
            bound_for = arrivals.scene(fleet.calls[call])
            for unit in units:
                eta_s = arrivals.diverted_s(unit, bound_for, scene, fleet.now)
                is_there = arrivals.still_to_go_s(unit, bound_for, fleet.now) < 0
                if eta_s < inf and to_beat_s - eta_s >= _LEAST_SAVING_S and not is_there:
                    offers.append(UnitArrival(eta_s, unit.id, call))
        return offers


def awaits_a_unit(call: Call | None) -> bool:
    """It has a place, and has been neither reached nor closed."""
    if call is None or call.lat is None:
        return False
    return call.reached_time is None and call.closed_time is None


def _on_their_way(fleet: Fleet) -> dict[str, list[Unit]]:
    by_call: dict[str, list[Unit]] = {}
    for unit in fleet.units.values():
        is_bound = unit.status == "dispatched" and unit.node is not None
        if is_bound and unit.call and awaits_a_unit(fleet.calls.get(unit.call)):
            by_call.setdefault(unit.call, []).append(unit)
    return by_call


def _urgency(call: Call) -> float:
    return inf if call.priority is None else call.priority


def _is_less_urgent(call: Call, than: Call) -> bool:
    """A call with no priority may be anything, so no unit is taken from it."""
    return call.priority is not None and call.priority > _urgency(than)
