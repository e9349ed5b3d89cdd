"""A scene as `/api/state` tells it."""

from collections import defaultdict
from operator import attrgetter

from relocd.console.answers import View, when
from relocd.console.faults import Faults
from relocd.console.scene import Scene
from relocd.fleet.orders import open_order
from relocd.fleet.state import Call, Order, Unit
from relocd.policies.breaks import break_window
from relocd.region.region import Region

# A feed that never closes its calls must not make every frame large.
_MOST_CALLS = 300
# With less of its drive left than this, and less than half, a crew is not turned back.
_NEARLY_THERE_S = 120
_UNDO_S = 600


def fleet_view(scene: Scene, faults: Faults) -> View:
    """A unit or an order that cannot be shown in full costs nothing but its own details."""
    fleet = scene.fleet
    on_duty = [unit for _, unit in sorted(fleet.units.items()) if unit.status != "off_duty"]
    ordered = [(order, unit) for unit in on_duty if (order := open_order(unit, scene.now))]
    return {
        "time": when(scene.now),
        "coverage": scene.coverage(),
        "coverage_now": scene.coverage_now(),
        "units": [_unit(unit, scene, faults) for unit in on_duty],
        "orders": [
            _order(order, unit, scene, faults)
            for order, unit in sorted(ordered, key=lambda pair: pair[0].time)
        ],
        "rejections": [
            {"id": order.id, "time": when(order.time), "unit": unit.id, "to": order.to}
            for unit in on_duty
            if (order := rejection_to_undo(unit, scene))
        ],
        "calls": _open_calls(scene),
        "closed_sites": scene.closed_sites,
        "hotspots": [
            {"id": spot.id, "lat": spot.lat, "lon": spot.lon, "radius_km": spot.radius_km}
            | {"share": spot.share, "until": when(spot.until)}
            for spot in fleet.hotspots.values()
            if spot.share and spot.start <= scene.now < spot.until
        ],
    }


def rejection_to_undo(unit: Unit, scene: Scene) -> Order | None:
    """A free unit's latest rejection, for a few minutes, unless it is bound there after all."""
    if unit.status != "available" or not unit.refusals:
        return None
    order = unit.refusals[-1]
    is_recent = order.code == "rejected" and scene.now - order.time < _UNDO_S
    is_open = order.to in scene.region.sites.index and order.to not in scene.closed_sites
    is_new = order.time >= unit.since and unit.target != order.to
    return order if is_recent and is_open and is_new else None


def _unit(unit: Unit, scene: Scene, faults: Faults) -> View:
    lat, lon = faults.spared(lambda: scene.place_of(unit)) or (unit.lat, unit.lon)
    window = break_window(unit, scene.now, scene.engine.policy.rules)
    bound_for = unit.post if unit.arrival_time > scene.now else None
    arrived = max(unit.arrival_time, unit.since) if unit.post and not bound_for else None
    return {
        "id": unit.id,
        "status": unit.status,
        "type": unit.type,
        "since": when(unit.since),
        "lat": lat,
        "lon": lon,
        "post": unit.post,
        "arrives": when(unit.arrival_time) if bound_for else None,
        "route": faults.spared(lambda: scene.route(unit, bound_for)) if bound_for else None,
        "call": unit.call,
        "hospital": unit.hospital,
        "pinned": unit.pinned,
        "shift_end": when(unit.shift_end),
        "arrived": when(arrived),
        "astray": unit.astray,
        "silent": unit.trust < 1,
        "heard": when(unit.heard_time),
        "held_until": when(unit.held_until) if unit.held_until > scene.now else None,
        "break_by": when(window.closes) if window and window.opens <= scene.now else None,
        "sent_on_break": bool(unit.order and unit.order.purpose == "break" and unit.order.by_hand),
    }


def _order(order: Order, unit: Unit, scene: Scene, faults: Faults) -> View:
    engine, left_s = scene.engine, unit.arrival_time - scene.now
    can_lapse = order.pending and engine.mode != "shadow"
    return {
        "id": order.id,
        "time": when(order.time),
        "unit": unit.id,
        "from": order.from_site,
        "to": order.to,
        "travel_s": order.travel_s,
        "reason": order.reason,
        "state": "accepted" if order.accepted else "pending" if order.pending else "issued",
        "reply_by": when(order.time + engine.policy.rules.approval_s) if can_lapse else None,
        "route": faults.spared(lambda: scene.route(unit, order.to)) if order.pending else None,
        "purpose": order.purpose,
        "by_hand": order.by_hand,
        "nearly_there": not order.pending and left_s < min(_NEARLY_THERE_S, order.travel_s / 2),
    }


def _open_calls(scene: Scene) -> list[View]:
    sent: dict[str | None, list[str]] = defaultdict(list)
    for unit in scene.fleet.units.values():
        sent[unit.call].append(unit.id)
    # A call that was reached and that every unit has left is over, whether or not it was closed.
    calls = [
        call
        for call in scene.fleet.calls.values()
        if call.closed_time is None and (call.reached_time is None or call.id in sent)
    ]
    return [
        {
            "id": call.id,
            "time": when(call.time),
            "lat": call.lat,
            "lon": call.lon,
            "priority": call.priority,
            "units": sent[call.id],
            "due": when(_due_time(call, scene.region)),
            "reached": when(call.reached_time),
        }
        for call in sorted(calls, key=attrgetter("time"))[-_MOST_CALLS:]
    ]


def _due_time(call: Call, region: Region) -> float:
    """After it, the first unit to arrive is late."""
    return call.time + region.config.workload.dispatch_delay_s + region.config.r1_s(call.priority)
