"""A scene as `/api/state` tells it."""

from collections import defaultdict
from operator import attrgetter

from relocd.console.answers import View, when
from relocd.console.scene import Scene
from relocd.fleet.orders import open_order
from relocd.fleet.state import Call, Order, Unit
from relocd.region.region import Region

# A feed that never closes its calls must not make every frame large.
_MOST_CALLS = 300


def fleet_view(scene: Scene) -> View:
    fleet = scene.fleet
    on_duty = [unit for _, unit in sorted(fleet.units.items()) if unit.status != "off_duty"]
    ordered = [(order, unit) for unit in on_duty if (order := open_order(unit, scene.now))]
    return {
        "time": when(scene.now),
        "coverage": scene.coverage(),
        "units": [_unit(unit, scene) for unit in on_duty],
        "orders": [_order(*pair, scene) for pair in sorted(ordered, key=lambda p: p[0].time)],
        "calls": _open_calls(scene),
        "closed_sites": scene.closed_sites,
        "hotspots": [
            {"id": spot.id, "lat": spot.lat, "lon": spot.lon, "radius_km": spot.radius_km}
            for spot in fleet.hotspots.values()
            if spot.share and spot.start <= scene.now < spot.until
        ],
    }


def _unit(unit: Unit, scene: Scene) -> View:
    lat, lon = scene.place_of(unit) or (None, None)
    bound_for = unit.post if unit.arrival_time > scene.now else None
    return {
        "id": unit.id,
        "status": unit.status,
        "type": unit.type,
        "since": when(unit.since),
        "lat": lat,
        "lon": lon,
        "post": unit.post,
        "arrives": when(unit.arrival_time) if bound_for else None,
        "route": scene.route(unit, bound_for) if bound_for else None,
        "call": unit.call,
        "hospital": unit.hospital,
        "pinned": unit.pinned,
        "shift_end": when(unit.shift_end),
    }


def _order(order: Order, unit: Unit, scene: Scene) -> View:
    engine = scene.engine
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
        "route": scene.route(unit, order.to) if order.pending else None,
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
