"""The life of an order: given, accepted, rejected, cancelled."""

import math

from msgspec.structs import replace

from relocd.fleet.effects import Cancellation, Effects
from relocd.fleet.state import Fleet, Order, Unit
from relocd.fleet.whereabouts import posted, with_arrival
from relocd.region.region import Region

_REMEMBERED = 8
_FATIGUE_FADES_S = 6 * 3600
# Even an order to the yard next door stays open long enough to be read.
_LEAST_OPEN_S = 60


def open_order(unit: Unit, now: float) -> Order | None:
    """The unit's order, until it has been carried out."""
    order = unit.order
    if order and (order.pending or now < max(unit.arrival_time, order.time + _LEAST_OPEN_S)):
        return order
    return None


def fatigue(unit: Unit, now: float) -> float:
    """The unit's moves, each counting for less as it lies further back."""
    if not unit.fatigue:
        return 0.0
    return unit.fatigue * math.exp(min(unit.history[-1].time - now, 0) / _FATIGUE_FADES_S)


def given(unit: Unit, order: Order, region: Region) -> Unit:
    unit = replace(
        unit,
        order=order,
        history=(*unit.history, replace(order, reason=""))[-_REMEMBERED:],
        fatigue=fatigue(unit, order.time) + order.is_move,
    )
    return unit if order.pending else posted(unit, order.to, order.time, region)


def accepted(unit: Unit, now: float, region: Region) -> Unit:
    assert unit.order
    if unit.order.pending:
        unit = posted(unit, unit.order.to, now, region)
    assert unit.order
    return replace(unit, order=replace(unit.order, pending=False, accepted=True))


def refused(unit: Unit, fleet: Fleet, region: Region) -> Unit:
    """The unit never set out. It keeps its old post, unless that has been filled since."""
    order = unit.order
    assert order
    post = order.from_site if order.from_site in region.sites.index else None
    if post is not None:
        others = sum(each.target == post for each in fleet.available() if each.id != unit.id)
        if others >= region.sites.capacity[region.sites.index[post]]:
            post = None
    refusal = replace(order, time=fleet.now, reason="")
    unit = replace(unit, order=None, refusals=(*unit.refusals, refusal)[-_REMEMBERED:])
    if order.pending and post == unit.post:
        return unit
    return with_arrival(replace(unit, post=post, placed_time=fleet.now), region)


def cancel(unit: Unit, now: float, reason: str, effects: Effects) -> Unit:
    """The unit without its order. The crew is told if it was still open."""
    if order := open_order(unit, now):
        effects.cancellations.append(Cancellation(unit.id, order, reason))
    return replace(unit, order=None) if unit.order else unit
