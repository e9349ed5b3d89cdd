"""What people do with orders: they answer them, and give their own."""

from msgspec.structs import replace

from relocd.fleet import events, orders
from relocd.fleet.effects import Effects, HandOrder
from relocd.fleet.pace import Pace
from relocd.fleet.state import Fleet, Order, Unit
from relocd.fleet.terms import Terms
from relocd.fleet.timing.stamps import Stamp
from relocd.fleet.whereabouts import node_at, trip_s
from relocd.region.region import Region

# A rejection can be undone while it bars the unit, and for at least so long.
_LEAST_UNDO_S = 600


class Replies:
    def __init__(self, region: Region, fleet: Fleet, terms: Terms) -> None:
        self._region, self._fleet, self._terms = region, fleet, terms

    def reply(self, event: events.OrderReply, stamp: Stamp, pace: Pace, out: Effects) -> None:
        fleet, unit = self._fleet, self._fleet.given(event.order)
        assert unit
        order = unit.order if unit.order and unit.order.id == event.order else None
        answered = order or next((each for each in unit.refusals if each.id == event.order), None)
        if answered and stamp.is_before(answered.reply):
            out.warn("late reply ignored", unit=unit.id, order=event.order)
        elif order and event.answer == "accepted":
            unit = replace(unit, order=replace(order, reply=stamp))
            fleet.units[unit.id] = orders.accepted(unit, fleet.now, pace, self._region)
        elif order and not self._is_carried_out(unit):
            self._reject(replace(unit, order=replace(order, reply=stamp)), stamp, out)
        elif answered and event.answer == "accepted" and self._can_restore(unit, answered):
            refusals = tuple(each for each in unit.refusals if each is not answered)
            fleet.units[unit.id] = replace(unit, refusals=refusals)
            reason = f"The rejection is undone: {unit.id} goes to {self._label(answered.to)}."
            out.hand_orders.append(HandOrder(unit.id, answered.to, reason, answered.purpose))
        else:
            out.warn("reply to an order that no longer holds", unit=unit.id, order=event.order)

    def move(self, event: events.UnitMove, out: Effects) -> None:
        reason = f"The dispatcher sends {event.unit} to {self._label(event.site)}."
        out.hand_orders.append(HandOrder(event.unit, event.site, reason))

    def send_on_break(self, event: events.UnitBreak, out: Effects) -> None:
        site = event.site or break_site(self._fleet.units[event.unit], self._fleet, self._region)
        assert site
        reason = f"The dispatcher sends {event.unit} to take its break at {self._label(site)}."
        out.hand_orders.append(HandOrder(event.unit, site, reason, "break"))

    def _reject(self, unit: Unit, stamp: Stamp, out: Effects) -> None:
        # A dispatcher may stop a crew that is under way. A crew that rejects has not set out.
        by_dispatcher = stamp.feed == events.OWN_FEED
        if unit.order and not (unit.order.pending or by_dispatcher) and unit.fix is not None:
            out.went.append(False)
        unit = orders.rejected(unit, self._fleet, self._region, by_dispatcher, out)
        self._fleet.units[unit.id] = unit
        out.coverage_changed = True

    def _is_carried_out(self, unit: Unit) -> bool:
        """Only a position can show it. Without one, a crew that rejects late has not gone."""
        is_seen_there = unit.trail is not None and unit.trail.arrived
        return is_seen_there and orders.open_order(unit, self._fleet.now) is None

    def _can_restore(self, unit: Unit, refusal: Order) -> bool:
        fleet = self._fleet
        return (
            refusal.code == "rejected"
            and unit.status == "available"
            and unit.since <= refusal.time
            and fleet.now - refusal.time < max(self._terms.refusal_s, _LEAST_UNDO_S)
            and refusal.to in self._region.sites.index
            and refusal.to not in fleet.closed_sites()
        )

    def _label(self, site: str) -> str:
        return self._region.sites.label(self._region.sites.index[site])


def break_site(unit: Unit, fleet: Fleet, region: Region) -> str | None:
    """The nearest open site with facilities that takes the unit, if possible one with room."""
    sites, closed, node = region.sites, fleet.closed_sites(), node_at(unit, fleet.now, region)
    others = [other.target for other in fleet.available() if other.id != unit.id]
    ranked = [
        (others.count(site) >= sites.capacity[n], trip_s(unit, node, n, fleet.now, region), site)
        for n, site in enumerate(sites.ids)
        if sites.facilities[n]
        and site not in closed
        and (not sites.types[n] or unit.type in sites.types[n])
    ]
    return min(ranked)[2] if ranked else None
