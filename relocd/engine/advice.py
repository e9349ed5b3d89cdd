"""Advice on dispatch and on breaks. It changes nothing by itself."""

import hashlib

from relocd.engine.advice_dispatch import DispatchAdvisor, Reassignment, awaits_a_unit
from relocd.engine.advice_messages import Advice, BreakAdvice, DispatchAdvice, ReassignAdvice
from relocd.engine.messages import moment
from relocd.engine.state import State
from relocd.fleet.effects import Effects
from relocd.fleet.events import CallReceived, Event
from relocd.fleet.state import NEVER, Call, Fleet
from relocd.policies.breaks_planner import BreakPlanner, BreakProposal
from relocd.policies.exposure import Exposure
from relocd.policies.policy import Policy
from relocd.policies.wording import minutes

# Breaks are looked at so often. One that was not taken is proposed again after a while.
_REVIEW_S, _REPEAT_S = 60, 900
# The keys of `State.advised`.
_REVIEWED, _PROPOSED = "breaks", "break of "


class Advisor:
    """Says what the CAD might do. The same events, at the same times, give the same advice."""

    def __init__(self, policy: Policy) -> None:
        self._region, self._rules, exposure = policy.region, policy.rules, Exposure(policy.region)
        self._dispatch = DispatchAdvisor(policy.region, exposure)
        self._breaks = BreakPlanner(policy.region, policy.rules, exposure)

    def advise(self, event: Event, state: State, out: Effects) -> list[Advice]:
        """What to advise after an event that has been applied to the state."""
        fleet = state.fleet
        if isinstance(event, CallReceived):
            return self._on_call(fleet.calls.get(event.call), event.id, fleet)
        if out.transitions:
            # Breaks wait for the next event, by when the orders for this one are known.
            if _REVIEWED in state.advised:
                state.advised = state.advised | {_REVIEWED: NEVER}
            return self._on_statuses(out, event.id, fleet)
        if not self._rules.break_s:
            return []
        # The clock may have been put back.
        is_due = abs(fleet.now - state.advised.get(_REVIEWED, NEVER)) >= _REVIEW_S
        return self._on_breaks(event.id, state) if is_due else []

    def _on_call(self, call: Call | None, cause: str, fleet: Fleet) -> list[Advice]:
        if call is None or not awaits_a_unit(call):
            return []
        # A call is sent again when its priority or its place is corrected.
        if any(unit.call == call.id for unit in fleet.units.values()):
            change = self._dispatch.to_a_diverted_unit(call, fleet)
            return [_reassign(change, cause, fleet)] if change else []
        units = self._dispatch.best_units(call, fleet)
        return [
            DispatchAdvice(_id(cause, call.id, fleet), moment(fleet.now), cause, call.id, units)
        ]

    def _on_statuses(self, out: Effects, cause: str, fleet: Fleet) -> list[Advice]:
        changed = [fleet.units[after.id] for _, after in out.transitions]
        freed = [unit for unit in changed if unit.status == "available"]
        handovers = self._dispatch.to_freed_units(freed, fleet) if freed else []
        for unit in changed:
            call = fleet.calls.get(unit.call or "") if unit.status == "dispatched" else None
            if call and (new := self._dispatch.to_a_diverted_unit(call, fleet)):
                clashes = (new.call == h.call or new.offer.unit == h.offer.unit for h in handovers)
                handovers += [] if any(clashes) else [new]
        return [_reassign(change, cause, fleet) for change in handovers]

    def _on_breaks(self, cause: str, state: State) -> list[Advice]:
        fleet, now = state.fleet, state.fleet.now
        lately = {
            unit.id: time
            for unit in fleet.available()
            if 0 <= now - (time := state.advised.get(_PROPOSED + unit.id, NEVER)) < _REPEAT_S
            # A call or another order has overtaken the proposal.
            if unit.since <= time and not (unit.order and unit.order.time > time)
        }
        if proposal := self._breaks.proposal(fleet, lately):
            lately[proposal.unit.id] = now
        state.advised = {_REVIEWED: now} | {_PROPOSED + unit: time for unit, time in lately.items()}
        return [self._break(proposal, cause, fleet)] if proposal else []

    def _break(self, proposal: BreakProposal, cause: str, fleet: Fleet) -> BreakAdvice:
        (unit, window, hole, site, travel_s), sites = proposal, self._region.sites
        meal = f"its {minutes(self._rules.break_s)} break at {sites.label(site)}"
        if travel_s:
            what = (
                f"{unit.id} should stand down for {meal}, {max(round(travel_s / 60), 1)} min away."
            )
        else:
            what = f"{unit.id} can take {meal}."
        if window.passed(fleet.now) > 1:
            cover = "It is overdue."
        elif hole.site and hole.share >= 0.005:
            area = sites.label(sites.index[hole.site])
            cover = f"That leaves {hole.share:.0%} of demand uncovered, around {area}."
        else:
            cover = "Others cover its area."
        return BreakAdvice(
            _id(cause, _PROPOSED + unit.id, fleet),
            moment(fleet.now),
            cause,
            unit.id,
            sites.ids[site],
            self._rules.break_s,
            moment(window.closes),
            f"{what} {cover}",
            travel_s,
        )


def _reassign(change: Reassignment, cause: str, fleet: Fleet) -> ReassignAdvice:
    call, from_unit, (_, to, leaves), saves_s = change
    sooner = f"would reach {call} {max(round(saves_s / 60), 1)} min before {from_unit}."
    if leaves:
        reason = f"{to}, bound for the less urgent {leaves}, {sooner}"
    else:
        reason = f"{to} is free, and {sooner}"
    number, time = _id(cause, call, fleet), moment(fleet.now)
    return ReassignAdvice(
        number, time, cause, call, from_unit, to, round(saves_s, 1), reason, leaves
    )


def _id(cause: str, subject: str, fleet: Fleet) -> str:
    return "a" + hashlib.sha256(repr((fleet.now, cause, subject)).encode()).hexdigest()[:12]
