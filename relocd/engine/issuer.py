"""From a plan, or a dispatcher's wish, to orders."""

import hashlib

from msgspec.structs import replace

from relocd.engine.messages import OrderCancelled, OrderIssued, moment
from relocd.engine.state import State
from relocd.fleet import orders
from relocd.fleet.effects import Cancellation, Effects, HandOrder
from relocd.fleet.state import Order, Purpose, Unit
from relocd.fleet.whereabouts import NO_WAY_S, node_at, trip_s
from relocd.policies.policy import Policy
from relocd.policies.rules import Mode
from relocd.policies.situation import Move, MovePlan, Situation


class Issuer:
    def __init__(self, state: State, policy: Policy, mode: Mode) -> None:
        self._state, self._policy, self._mode = state, policy, mode

    def holds(self, plan: MovePlan, present: Situation) -> bool:
        """Whether a plan made from a snapshot breaks no rule now, and leaves no unit out."""
        index = self._policy.region.sites.index
        moves = {move.unit: index[move.site] for move in plan.moves}
        return self._policy.chooser.permits(present, moves)

    def issue(self, plan: MovePlan, cause: str | None) -> list[OrderIssued]:
        """All of its moves, or none if one of them is impossible."""
        units, sites = self._state.fleet.units, self._policy.region.sites
        for move in plan.moves:
            if units[move.unit].status != "available" or move.site not in sites.index:
                raise ValueError(f"the plan has an impossible move: {move}")
        return [self._issue(move, cause, "cover") for move in plan.moves]

    def issue_by_hand(self, wish: HandOrder, cause: str, by: str | None) -> OrderIssued:
        """It needs no approval, and stands as any posting by a dispatcher does."""
        fleet, move = self._state.fleet, Move(wish.unit, wish.site, wish.reason)
        issued = self._issue(move, cause, wish.purpose, by_hand=True)
        unit = fleet.units[wish.unit]
        fleet.units[unit.id] = replace(
            unit,
            held_until=max(fleet.now, unit.arrival_time) + self._policy.rules.posting_s,
            pinned_to=wish.site if unit.pinned else unit.pinned_to,
            strayed_from=None,
        )
        return replace(issued, by=by)

    def withdraw_what_no_longer_holds(self, out: Effects) -> None:
        """Cancel orders that have lapsed or whose site has closed."""
        fleet, sites = self._state.fleet, self._policy.region.sites
        for unit in fleet.units.values():
            if (order := unit.order) is None:
                continue
            if order.to in fleet.sites and not fleet.sites[order.to].open:
                reason = f"{sites.label(sites.index[order.to])} has closed."
                fleet.units[unit.id] = orders.cancel(unit, "site_closed", reason, fleet.now, out)
            elif order.pending and self._has_lapsed(order):
                reason = "No reply came in time."
                fleet.units[unit.id] = orders.ended(unit, "lapsed", reason, fleet.now, out)
                out.warn("order lapsed", unit=unit.id, order=order.id)
                out.refunds += order.is_charged
                out.coverage_changed = True

    def announce(self, cancellation: Cancellation) -> OrderCancelled:
        order, now = cancellation.order.id, self._state.fleet.now
        reason, code = cancellation.reason, cancellation.code
        # If the stored state goes back, an order may end twice, and in different ways.
        mark = _mark(f"{now!r} {code} {reason}")
        return OrderCancelled(
            f"{order}-x{mark}", moment(now), cancellation.unit, order, reason, code
        )

    def _issue(
        self, move: Move, cause: str | None, purpose: Purpose, by_hand: bool = False
    ) -> OrderIssued:
        state, region = self._state, self._policy.region
        unit, now = state.fleet.units[move.unit], state.fleet.now
        node, site = node_at(unit, now, region), region.sites.index[move.site]
        state.order_count += 1
        # The count keeps ids apart; the hash does so even after the stored state is lost.
        mark = _mark(f"{now!r} {cause} {move.unit} {move.site}")
        awaits_reply = self._mode == "approval" and not by_hand
        order = Order(
            f"o{state.order_count}-{mark}",
            now,
            unit.target if self._mode == "shadow" else unit.post,
            move.site,
            round(min(trip_s(unit, node, site, now, region), NO_WAY_S), 1),
            move.reason,
            pending=awaits_reply or self._mode == "shadow",
            accepted=by_hand and self._mode == "approval",
            purpose=purpose,
            by_hand=by_hand,
            again=_has_been_ordered(unit),
        )
        state.fleet.units[unit.id] = orders.given(unit, order, state.pace, region)
        state.overspent += order.is_charged / max(len(state.snapshot.units), 1)
        return OrderIssued(
            order.id,
            moment(now),
            unit.id,
            order.from_site,
            order.to,
            order.travel_s,
            cause,
            move.reason,
            moment(now + self._policy.rules.approval_s) if awaits_reply else None,
            move.parts,
            purpose,
        )

    def _has_lapsed(self, order: Order) -> bool:
        waited_s = self._state.fleet.now - order.time
        return self._mode != "shadow" and waited_s >= self._policy.rules.approval_s


def _mark(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:6]


def _has_been_ordered(unit: Unit) -> bool:
    """Since it became free. An order that lapsed never reached the crew."""
    last = unit.history[-1] if unit.history else None
    return (
        last is not None and last.time >= unit.since and last.code not in ("lapsed", "unavailable")
    )
