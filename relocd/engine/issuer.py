"""From a plan to orders."""

import hashlib

from relocd.engine.messages import OrderCancelled, OrderIssued, moment
from relocd.engine.state import State
from relocd.fleet import orders
from relocd.fleet.effects import Cancellation, Effects
from relocd.fleet.state import Order
from relocd.fleet.whereabouts import node_at, trip_s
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

    def issue(self, move: Move, cause: str | None) -> OrderIssued:
        state, region = self._state, self._policy.region
        unit, now = state.fleet.units[move.unit], state.fleet.now
        node, site = node_at(unit, now, region), region.sites.index[move.site]
        state.order_count += 1
        # The count keeps ids apart; the hash does so even after the stored state is lost.
        mark = hashlib.sha256(f"{now!r} {cause} {move.unit} {move.site}".encode()).hexdigest()
        order = Order(
            f"o{state.order_count}-{mark[:6]}",
            now,
            unit.target if self._mode == "shadow" else unit.post,
            move.site,
            round(trip_s(unit, node, site, now, region), 1),
            move.reason,
            pending=self._mode != "live",
        )
        state.fleet.units[unit.id] = orders.given(unit, order, region)
        state.overspent += order.is_move / max(len(state.snapshot.units), 1)
        reply_by = moment(now + self._policy.rules.approval_s) if self._mode == "approval" else None
        return OrderIssued(
            order.id,
            moment(now),
            unit.id,
            order.from_site,
            order.to,
            order.travel_s,
            cause,
            move.reason,
            reply_by,
            move.parts,
        )

    def withdraw_what_no_longer_holds(self, out: Effects) -> None:
        """Cancel orders that have lapsed or whose site has closed."""
        fleet, policy = self._state.fleet, self._policy
        for unit in fleet.available():
            if (order := unit.order) is None:
                continue
            if order.to in fleet.sites and not fleet.sites[order.to].open:
                label = policy.region.sites.label(policy.region.sites.index[order.to])
                unit = orders.cancel(unit, fleet.now, f"{label} has closed.", out)
                fleet.units[unit.id] = unit
            elif order.pending and self._has_lapsed(order):
                orders.cancel(unit, fleet.now, "No reply came in time.", out)
                fleet.units[unit.id] = orders.refused(unit, fleet, policy.region)
                out.warn("order lapsed", unit=unit.id, order=order.id)
                out.coverage_changed = True

    def announce(self, cancellation: Cancellation) -> OrderCancelled:
        order, now = cancellation.order.id, moment(self._state.fleet.now)
        return OrderCancelled(
            f"{order}-x", now, cancellation.unit, order, cancellation.reason, cancellation.code
        )

    def _has_lapsed(self, order: Order) -> bool:
        waited_s = self._state.fleet.now - order.time
        return self._mode != "shadow" and waited_s >= self._policy.rules.approval_s
