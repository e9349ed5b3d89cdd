"""The one place where decisions are made, for the daemon, the simulator and replay alike."""

import traceback
import warnings
from collections.abc import Generator
from operator import attrgetter

from relocd.engine.advice import Advisor
from relocd.engine.advice_messages import Advice
from relocd.engine.alarms import doubts, standing_alarms
from relocd.engine.budget import earn_moves
from relocd.engine.coverage_meter import CoverageMeter
from relocd.engine.facts import Facts
from relocd.engine.issuer import Issuer
from relocd.engine.messages import Decision, OrderIssued, Source, StandingAlarm, moment
from relocd.engine.outcome import Outcome
from relocd.engine.plan_requests import Change, PlanRequest, PlanResult, anticipated, likely_changes
from relocd.engine.standards import watch_cover
from relocd.engine.state import SNAPSHOT_LIFE_S, State
from relocd.engine.triggers import wants_plan
from relocd.fleet import events
from relocd.fleet.effects import Effects
from relocd.fleet.gps.following import unconfirmed
from relocd.fleet.pace import Pace
from relocd.fleet.terms import Terms
from relocd.policies.baselines import Nearest
from relocd.policies.policy import Policy
from relocd.policies.rules import Mode
from relocd.policies.situation import Situation
from relocd.policies.zones import Coverage

#: Raised by a release that gives other orders for the same events. Journals record it.
DECISION_REVISION = 3

_BY_ID = attrgetter("id")

#: The events that always get a decision.
ANSWERED = frozenset(
    {
        events.UnitStatus,
        events.FleetSnapshot,
        events.SiteStatus,
        events.OrderReply,
        events.UnitPin,
        events.UnitMove,
        events.UnitBreak,
        events.DemandHotspot,
    }
)

Deciding = Generator[PlanRequest, PlanResult, Outcome]
_Planned = tuple[PlanRequest | None, Source, list[OrderIssued]]


class Engine:
    """Follows events and decides. The same events, at the same times, give the same orders.

    Without `advises` it gives the same orders, and none of what is only for people to read: advice,
    reasons, decisions and alarms on cover. That is for long simulations.
    """

    def __init__(
        self, policy: Policy, state: State | None = None, mode: Mode = "live", advises: bool = True
    ) -> None:
        self.policy, self.region, self.mode = policy, policy.region, mode
        self.state = state = state or State(pace=Pace.expected(self.region))
        self.coverage_meter = CoverageMeter(self.region)
        rules = policy.rules
        terms = Terms(rules.posting_s, rules.refusal_s, rules.retry_s, mode == "shadow")
        self._facts = Facts(state, self.region, terms)
        self._issuer = Issuer(state, policy, mode)
        self._fallback = Nearest(self.region, policy.rules)
        self._advisor = Advisor(policy) if advises else None
        if self._facts.fit_to_region():
            self._take_snapshot()
        # Compiled code is loaded now, and not while a dispatcher waits.
        self.coverage_meter.warm()
        policy.chooser.warm()
        self.region.travel.ahead(0, 0, 0.0)

    def handle(self, event: events.Event, now: float | None = None, hold: bool = False) -> Outcome:
        """Apply an event and decide, solving on the spot. See `decide` for the arguments."""
        deciding = self.decide(event, now, hold)
        planner = self.policy.plan if self._advisor else self.policy.bare_plan
        try:
            request = next(deciding)
            while True:
                try:
                    plan = planner(request.situation(self.region))
                except Exception as error:
                    # A simulation has no log, and must not pass off the fallback as the policy.
                    warnings.warn(f"{self.policy.name} failed: {error!r}", RuntimeWarning, 2)
                    request = deciding.throw(error)
                else:
                    request = deciding.send(PlanResult(plan, "solved"))
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome

    def decide(self, event: events.Event, now: float | None = None, hold: bool = False) -> Deciding:
        """Apply an event and decide, yielding each request whose plan the caller must fetch.

        `now` is the wall clock; without it the events keep the time. With `hold`, the event is
        part of a backlog: no plan is made until the first event without it.
        Raises `EventError`, with nothing changed, if the event is impossible. Once it is applied,
        it stands: a failure of the plan, or one that the caller throws in, costs only the plan.
        """
        state, fleet, out = self.state, self.state.fleet, Effects()
        if not self._facts.take(event, now, hold, out):
            return Outcome(notices=out.notices)
        is_answered, is_tick = type(event) in ANSWERED, type(event) is events.ClockTick
        advice = self._advice(event, out) if self._advisor and not hold else []
        has_aged = fleet.now - state.snapshot.time > SNAPSHOT_LIFE_S
        if not (is_answered or is_tick or has_aged or state.plan_owed or out.is_eventful):
            return Outcome(notices=out.notices, advice=advice)

        change = None
        has_rows = not (has_aged or state.plan_owed)
        if has_rows and type(event) is events.UnitStatus and len(out.transitions) == 1:
            change = anticipated(state.snapshot, *out.transitions[0], self.region)
        # A reply or a sign of life that waits in the backlog is not late.
        if not hold and self._run_timers(out):
            change = None
        cause = event.id if is_answered else None
        before = self.coverage_meter.coverage(fleet) if self._advisor else None
        issued = []
        for wish in out.hand_orders:
            issued.append(self._issuer.issue_by_hand(wish, event.id, event.by))
            out.coverage_changed = True
        planned: _Planned = (None, "none", [])
        try:
            may_review = is_answered or is_tick
            state.plan_owed = state.plan_owed or wants_plan(state, self.policy, out, may_review)
            if state.plan_owed and not hold:
                planned = yield from self._plan(change, cause, out)
        except Exception:
            planned = self._after_failure(cause, hold, out)
        request, source, issued = planned[0], planned[1], issued + planned[2]

        decision, has_changed = None, bool(issued or request or out.is_eventful)
        if is_answered or has_changed or has_aged:
            self._take_snapshot()
        if self._advisor and (is_answered or has_changed):
            coverage = before if before and not issued else self.coverage_meter.coverage(fleet)
            if has_changed or not coverage.r2:
                watch_cover(state, coverage, self.coverage_meter, hold, out)
            if is_answered or issued:
                decision = self._decision(cause, issued, source, coverage)
        cancelled = list(map(self._issuer.announce, out.cancellations))
        return Outcome(
            cancelled, issued, decision, before, request, out.responses, out.notices, advice
        )

    def plan_requests(self) -> list[PlanRequest]:
        """The rows that the plan table should hold now, the most pressing first."""
        state = self.state
        changes = likely_changes(
            state.snapshot, state.fleet, self.region, dispatches=self.policy.relocates
        )
        return [PlanRequest(state.snapshot, state.snapshot_number, change) for change in changes]

    def alarms(self, quiet_unit_s: float = 1800, now: float | None = None) -> list[StandingAlarm]:
        """Those that follow from the state, at `now` or else at the engine's own time."""
        now = self.state.fleet.now if now is None else now
        return list(standing_alarms(self.state, self.region, quiet_unit_s, now))

    @property
    def snapshot_wanted(self) -> bool:
        """Whether events may be missing, or nothing is known yet."""
        return not self.state.fleet.units or bool(doubts(self.state.fleet))

    def clock_offsets(self) -> dict[str, float]:
        """For each feed, the seconds by which its clock is ahead of the wall clock."""
        clocks = self.state.fleet.clocks.items()
        return {feed: round(each.offset_s, 3) for feed, each in clocks if each.offset_s is not None}

    def next_timer(self) -> float:
        """When a `clock.tick` would next have something to do."""
        due = [self.state.snapshot.time + SNAPSHOT_LIFE_S]
        if self.mode != "shadow":
            orders = (unit.order for unit in self.state.fleet.available())
            due += [
                each.time + self.policy.rules.approval_s for each in orders if each and each.pending
            ]
        return min(due)

    def fallback(self, request: PlanRequest) -> PlanResult:
        """An answer that needs no solver: nobody moves, and the postless go to the nearest site."""
        return PlanResult(self._fallback.plan(request.situation(self.region)), "fallback")

    def present(self) -> Situation:
        state, fleet = self.state, self.state.fleet
        units, bystanders = [], []
        for unit in sorted(fleet.units.values(), key=_BY_ID):
            if (unit.astray or unit.trust < 1) and unit.is_bystander:
                bystanders.append(unit)
            elif unit.status != "off_duty":
                units.append(unit)
        return Situation(
            fleet.now,
            tuple(units),
            fleet.closed_sites(),
            tuple(sorted(fleet.hotspots.values(), key=_BY_ID)) if fleet.hotspots else (),
            state.pace,
            state.overspent,
            tuple(bystanders),
        )

    def _plan(
        self, change: Change | None, cause: str | None, out: Effects
    ) -> Generator[PlanRequest, PlanResult, _Planned]:
        state, answer = self.state, None
        if change is not None:
            request = PlanRequest(state.snapshot, state.snapshot_number, change)
            answer = yield request
        if answer is None or not self._issuer.holds(answer.plan, self.present()):
            self._take_snapshot()
            request = PlanRequest(state.snapshot, state.snapshot_number)
            answer = yield request
        issued = self._issuer.issue(answer.plan, cause)
        out.notices += answer.plan.notices
        state.plan_owed, state.planned_time = False, state.fleet.now
        if answer.source != "fallback":
            state.failed_time = None
        return request, answer.source, issued

    def _after_failure(self, cause: str | None, hold: bool, out: Effects) -> _Planned:
        """The fallback's orders, or none if that fails too."""
        state = self.state
        out.warn("planning failed", exception=traceback.format_exc())
        state.failed_time = state.fleet.now if state.failed_time is None else state.failed_time
        state.plan_owed, state.planned_time = hold, state.fleet.now
        if hold:
            return None, "none", []
        self._take_snapshot()
        request = PlanRequest(state.snapshot, state.snapshot_number)
        try:
            return request, "fallback", self._issuer.issue(self.fallback(request).plan, cause)
        except Exception:
            out.warn("the fallback failed", exception=traceback.format_exc())
            return None, "fallback", []

    def _decision(
        self, cause: str | None, issued: list[OrderIssued], source: Source, coverage: Coverage
    ) -> Decision:
        fleet, ids = self.state.fleet, tuple([order.id for order in issued])
        now = self.coverage_meter.coverage_now(fleet)
        return Decision(cause, moment(fleet.now), ids, source, coverage, now, unconfirmed(fleet))

    def _advice(self, event: events.Event, out: Effects) -> list[Advice]:
        assert self._advisor
        try:
            return self._advisor.advise(event, self.state, out)
        except Exception as error:
            warnings.warn(f"advice failed: {error!r}", RuntimeWarning, 2)
            out.warn("advice failed", exception=traceback.format_exc())
            return []

    def _run_timers(self, out: Effects) -> bool:
        """Returns whether they changed more than a row could have foreseen."""
        withdrawn, changed_before = len(out.cancellations), out.coverage_changed
        out.coverage_changed = False
        self._issuer.withdraw_what_no_longer_holds(out)
        self._facts.as_time_passes(out)
        has_changed = out.coverage_changed or len(out.cancellations) > withdrawn
        out.coverage_changed |= changed_before
        return has_changed

    def _take_snapshot(self) -> None:
        state = self.state
        if state.snapshot.units and (elapsed_s := state.fleet.now - state.snapshot.time) > 0:
            state.overspent = earn_moves(state.overspent, elapsed_s, self.policy.rules)
        state.snapshot = self.present()
        state.snapshot_number += 1
