"""The one place where decisions are made, for the daemon, the simulator and replay alike."""

from collections.abc import Generator
from operator import attrgetter

from relocd.engine.budget import earn_moves
from relocd.engine.coverage_meter import CoverageMeter
from relocd.engine.issuer import Issuer
from relocd.engine.messages import Decision, OrderIssued, Source, StandingAlarm, moment
from relocd.engine.outcome import Outcome
from relocd.engine.plan_requests import Change, PlanRequest, PlanResult, anticipated, likely_changes
from relocd.engine.state import SNAPSHOT_LIFE_S, State
from relocd.engine.triggers import wants_plan
from relocd.fleet import events
from relocd.fleet.checks import check_event
from relocd.fleet.effects import Effects
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER
from relocd.fleet.tracker import Tracker
from relocd.fleet.upkeep import fit_to_region, forget_the_past
from relocd.policies.baselines import Nearest
from relocd.policies.policy import Policy
from relocd.policies.rules import Mode
from relocd.policies.situation import Situation

#: Raised by a release that gives other orders for the same events. Journals record it.
DECISION_REVISION = 2

_SWEEP_S = 600
# On the events' clock, a fix this far ahead of everything else is a fault of the GPS.
_LONGEST_LEAP_OF_A_FIX_S = 6 * 3600
_BY_ID = attrgetter("id")

_ANSWERED = (
    events.UnitStatus,
    events.FleetSnapshot,
    events.SiteStatus,
    events.OrderReply,
    events.UnitPin,
    events.DemandHotspot,
)

Deciding = Generator[PlanRequest, PlanResult, Outcome]


class Engine:
    """Follows events and decides. The same events, at the same times, give the same orders."""

    def __init__(
        self, policy: Policy, state: State | None = None, mode: Mode = "live", advises: bool = True
    ) -> None:
        self._advises = advises
        self.policy, self.region, self.mode = policy, policy.region, mode
        self.state = state = state or State(pace=Pace.expected(self.region))
        self.coverage_meter = CoverageMeter(self.region)
        self._tracker = Tracker(self.region, state.fleet)
        self._issuer = Issuer(state, policy, mode)
        self._fallback = Nearest(self.region, policy.rules)
        self._unsaid = Effects()
        self._fit_to_region()
        # Compiled code is loaded now, and not while a dispatcher waits.
        self.coverage_meter.coverage(state.fleet)
        self.region.travel.ahead(0, 0, 0.0)

    def handle(self, event: events.Event, now: float | None = None, hold: bool = False) -> Outcome:
        """Apply an event and decide, solving on the spot. See `decide` for the arguments."""
        deciding = self.decide(event, now, hold)
        try:
            request = next(deciding)
            while True:
                plan = self.policy.plan(request.situation(self.region))
                request = deciding.send(PlanResult(plan, "solved"))
        except StopIteration as done:
            outcome: Outcome = done.value
            return outcome

    def decide(self, event: events.Event, now: float | None = None, hold: bool = False) -> Deciding:
        """Apply an event and decide, yielding each request whose plan the caller must fetch.

        `now` is the wall clock; without it the events keep the time. With `hold`, the event is
        part of a backlog: no orders are made until the first event without it.
        Raises `EventError`, with nothing changed, if the event is impossible.
        """
        state, fleet = self.state, self.state.fleet
        check_event(event, fleet, self.region, self._tracker.locator)
        fleet.now = max(fleet.now, self._time_of(event) if now is None else now)
        is_answered = isinstance(event, _ANSWERED)
        if has_aged := fleet.now - state.snapshot.time > SNAPSHOT_LIFE_S:
            self._take_snapshot()
        out, self._unsaid = self._unsaid, Effects()
        self._tracker.apply(event, out)
        for before, after in out.transitions:
            state.pace = state.pace.after(before, after, self.region)
        is_tick = isinstance(event, events.ClockTick)
        if not (is_answered or is_tick or has_aged or state.plan_owed):
            return Outcome(notices=out.notices)

        change = None
        # No row can have been made from a snapshot that is only just taken.
        has_rows = not (has_aged or state.plan_owed)
        if has_rows and isinstance(event, events.UnitStatus) and out.transitions:
            change = anticipated(state.snapshot, *out.transitions[0], self.region)
        if self._run_timers(out, hold):
            change = None
        state.plan_owed = state.plan_owed or wants_plan(
            state, self.policy, out, is_answered or is_tick
        )
        cause = event.id if is_answered else None
        before_orders, issued = self.coverage_meter.coverage(fleet), list[OrderIssued]()
        request: PlanRequest | None = None
        source: Source = "none"
        if state.plan_owed and not hold:
            request, (plan, source) = yield from self._plan(change)
            issued = [self._issuer.issue(move, cause) for move in plan.moves]
            out.notices += plan.notices
            state.plan_owed, state.planned_time = False, fleet.now
        if is_answered or issued or out.cancellations:
            self._take_snapshot()

        decision = None
        if is_answered or issued:
            coverage = self.coverage_meter.coverage(fleet) if issued else before_orders
            ids = tuple(order.id for order in issued)
            decision = Decision(cause, moment(fleet.now), ids, source, coverage, coverage)
            if not hold and (issued or request or out.coverage_changed):
                self._watch_standards(decision, out)
        cancelled = [self._issuer.announce(each) for each in out.cancellations]
        return Outcome(
            cancelled, issued, decision, before_orders, request, out.responses, out.notices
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
        doubts = self.state.fleet.doubts.items()
        return [StandingAlarm(name, None, moment(each.since), each.why) for name, each in doubts]

    @property
    def snapshot_wanted(self) -> bool:
        return bool(self.state.fleet.doubts)

    def clock_offsets(self) -> dict[str, float]:
        """For each feed, the seconds by which its clock is ahead of the engine's."""
        return {}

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
        on_duty = [unit for unit in fleet.units.values() if unit.status != "off_duty"]
        return Situation(
            fleet.now,
            tuple(sorted(on_duty, key=_BY_ID)),
            fleet.closed_sites(),
            tuple(sorted(fleet.hotspots.values(), key=_BY_ID)),
            state.pace,
            state.overspent,
        )

    def _time_of(self, event: events.Event) -> float:
        time, now = event.time.timestamp(), self.state.fleet.now
        is_fix = isinstance(event, events.UnitPosition)
        return now if is_fix and now > NEVER and time - now > _LONGEST_LEAP_OF_A_FIX_S else time

    def _plan(
        self, change: Change | None
    ) -> Generator[PlanRequest, PlanResult, tuple[PlanRequest, PlanResult]]:
        state = self.state
        if change is not None:
            request = PlanRequest(state.snapshot, state.snapshot_number, change)
            answer = yield request
            if self._issuer.holds(answer.plan, self.present()):
                return request, answer
        self._take_snapshot()
        request = PlanRequest(state.snapshot, state.snapshot_number)
        return request, (yield request)

    def _run_timers(self, out: Effects, hold: bool) -> bool:
        """Returns whether they changed more than a row could have foreseen."""
        state, fleet = self.state, self.state.fleet
        if fleet.now - state.swept_time >= _SWEEP_S:
            state.swept_time = fleet.now
            forget_the_past(fleet)
        withdrawn = len(out.cancellations)
        # A reply that waits in the backlog is not late.
        if not hold:
            self._issuer.withdraw_what_no_longer_holds(out)
        return len(out.cancellations) > withdrawn

    def _take_snapshot(self) -> None:
        state = self.state
        if state.snapshot.units:
            elapsed_s = state.fleet.now - state.snapshot.time
            state.overspent = earn_moves(state.overspent, elapsed_s, self.policy.rules)
        state.snapshot = self.present()
        state.snapshot_number += 1

    def _watch_standards(self, decision: Decision, out: Effects) -> None:
        state = self.state
        lost = self.coverage_meter.lost_standards(state.fleet, decision.coverage)
        for standard in sorted(set(lost) ^ set(state.lost_standards), reverse=True):
            out.notices.append(self.coverage_meter.notice(standard, standard in lost, state.fleet))
        state.lost_standards = lost

    def _fit_to_region(self) -> None:
        """Carry a stored state over, if the region is no longer the one that it was made in."""
        state, region = self.state, self.region
        key = region.layout_key
        if state.layout_key not in ("", key):
            fit_to_region(state.fleet, region, self._tracker.locator, self._unsaid)
            state.plan_owed = bool(state.fleet.available())
            self._take_snapshot()
        state.layout_key = key
