"""The life of an order: given, accepted, and ended in one way or another."""

import math

from msgspec.structs import replace

from relocd.fleet.effects import Cancellation, Effects
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, EndCode, Fleet, Order, Unit
from relocd.fleet.whereabouts import posted
from relocd.region.region import Region

_REMEMBERED = 8
FATIGUE_FADES_S = 6 * 3600
# Even an order to the yard next door stays open long enough to be read.
_LEAST_OPEN_S = 60
_REFUSALS = ("rejected", "overridden", "not_followed")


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
    return unit.fatigue * math.exp(min(unit.history[-1].time - now, 0) / FATIGUE_FADES_S)


def has_only_missed_one(unit: Unit) -> bool:
    """Whether all that stands against it since it became free is one order not followed."""
    codes = [order.code for order in unit.refusals if order.time >= unit.since]
    return codes == ["not_followed"]


def given(unit: Unit, order: Order, pace: Pace, region: Region) -> Unit:
    unit = replace(
        unit,
        order=order,
        history=(*unit.history[1 - _REMEMBERED :], replace(order, reason="")),
        fatigue=fatigue(unit, order.time) + order.is_charged,
    )
    return unit if order.pending else posted(unit, order.to, order.time, region, pace.set_out_s)


def accepted(unit: Unit, now: float, pace: Pace, region: Region) -> Unit:
    assert unit.order
    if unit.order.pending:
        unit = posted(unit, unit.order.to, now, region, pace.set_out_s)
    assert unit.order
    return replace(unit, order=replace(unit.order, pending=False, accepted=True))


def rejected(unit: Unit, fleet: Fleet, region: Region, under_way: bool, out: Effects) -> Unit:
    """The unit goes back to its old post, unless that has been filled since."""
    order, sites = unit.order, region.sites
    assert order
    post = order.from_site if order.from_site in sites.index else None
    if post is not None:
        others = sum(each.target == post for each in fleet.available() if each.id != unit.id)
        if others >= sites.capacity[sites.index[post]]:
            post = None
    reason = "The order was rejected."
    if post is not None:
        reason += f" {unit.id} keeps its post at {sites.label(sites.index[post])}."
    unit = ended(unit, "rejected", reason, fleet.now, out)
    if order.pending and post == unit.post:
        return unit
    if not (under_way or order.pending):
        unit = replace(unit, placed_time=fleet.now, arrival_time=fleet.now + 1)
    return replace(posted(unit, post, fleet.now, region), held_until=NEVER)


def ended(unit: Unit, code: EndCode, reason: str, now: float, out: Effects) -> Unit:
    """The unit without its order, of which the crew is told."""
    order = unit.order
    assert order
    out.cancellations.append(Cancellation(unit.id, order, reason, code))
    history = (replace(each, code=code) if each.id == order.id else each for each in unit.history)
    unit = replace(unit, order=None, history=tuple(history))
    return with_refusal(unit, order, code, now) if code in _REFUSALS else unit


def with_refusal(unit: Unit, order: Order, code: EndCode, now: float) -> Unit:
    refusal = replace(order, time=now, reason="", code=code)
    return replace(unit, refusals=(*unit.refusals[1 - _REMEMBERED :], refusal))


def cancel(unit: Unit, code: EndCode, reason: str, now: float, out: Effects) -> Unit:
    """The unit without its order. The crew is told if it was still open."""
    if open_order(unit, now):
        return ended(unit, code, reason, now, out)
    return replace(unit, order=None) if unit.order else unit
