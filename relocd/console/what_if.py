"""Coverage before and after something that has not happened. Nothing here changes the state."""

from msgspec.structs import replace

from relocd.console.answers import View
from relocd.console.scene import Scene
from relocd.fleet.state import Unit
from relocd.policies.move_rules import Restriction
from relocd.policies.situation import MovePlan
from relocd.service.monitoring.access import ApiError


def if_dispatched(scene: Scene, unit_id: str, plan: MovePlan | None) -> View:
    """Before is with the unit gone, and after is with the plan's moves made as well."""
    gone = scene.with_posts({free_unit(scene, unit_id).id: None})
    free = {unit.id: unit for unit in scene.fleet.available()}
    moves = [move for move in (plan.moves if plan else ()) if move.unit in free]
    return {
        "ready": plan is not None or not scene.engine.policy.relocates,
        "moves": [
            _move(scene, free[each.unit], each.site) | {"reason": each.reason} for each in moves
        ],
        "before": gone.coverage(),
        "after": gone.with_posts({move.unit: move.site for move in moves}).coverage(),
    }


def if_moved(scene: Scene, unit_id: str, site: str) -> View:
    unit = free_unit(scene, unit_id)
    if site not in scene.region.sites.index:
        raise ApiError(404, f"unknown site {site!r}")
    return {
        "moves": [_move(scene, unit, site)],
        "broken_rules": _broken_rules(scene, unit, scene.region.sites.index[site]),
        "before": scene.coverage(),
        "after": scene.with_posts({unit.id: site}).coverage(),
    }


def if_followed(scene: Scene, order_id: str) -> View:
    """One order's effect, given that all the other orders are followed."""
    unit = ordered_unit(scene, order_id)
    assert unit.order
    origin = unit.order.from_site if unit.order.from_site in scene.region.sites.index else None
    followed = scene.with_posts({each.id: each.target for each in scene.fleet.available()})
    return {
        "moves": [_move(scene, unit, unit.order.to) | {"from": origin}],
        "before": followed.with_posts({unit.id: origin}).coverage(),
        "after": followed.coverage(),
    }


def ordered_unit(scene: Scene, order_id: str) -> Unit:
    for unit in scene.fleet.available():
        if unit.order and unit.order.id == order_id:
            return unit
    raise ApiError(409, f"order {order_id!r} no longer holds, or never did")


def free_unit(scene: Scene, unit_id: str) -> Unit:
    if (unit := scene.fleet.units.get(unit_id)) is None:
        raise ApiError(404, f"unknown unit {unit_id!r}")
    if unit.status != "available":
        raise ApiError(409, f"unit {unit_id!r} is not available")
    return unit


def _move(scene: Scene, unit: Unit, site: str) -> View:
    return {
        "unit": unit.id,
        "from": unit.post,
        "to": site,
        "travel_s": scene.travel_s(unit, site),
        "route": scene.route(unit, site),
    }


def _broken_rules(scene: Scene, unit: Unit, site: int) -> list[str]:
    sites, free = scene.region.sites, scene.fleet.available()
    if unit.target == sites.ids[site]:
        return []
    situation = replace(
        scene.engine.present(), time=scene.now, units=tuple(free), closed_sites=scene.closed_sites
    )
    choices = scene.engine.policy.chooser.choices(situation)
    if unit in choices.stranded:
        return ["no_site_left"]
    restrictions = Restriction(int(choices.restrictions[choices.units.index(unit), site]))
    if sum(each.target == sites.ids[site] for each in free) >= sites.capacity[site]:
        restrictions |= Restriction.OVER_CAPACITY
    return [str(restriction.name).lower() for restriction in restrictions]
