"""When a new plan is called for."""

from relocd.engine.state import SNAPSHOT_LIFE_S, State
from relocd.fleet.effects import Effects
from relocd.policies.needs import conditions_at
from relocd.policies.policy import LEAD_S, Policy

# A policy that looks ahead plans again after so long without a plan; later if it has no
# change of demand or speeds to look ahead to, and sooner if fixes have corrected the picture.
_REVIEW_S, _STEADY_REVIEW_S, _TRACKED_REVIEW_S = 600, 1800, 180


def wants_plan(state: State, policy: Policy, effects: Effects, may_review: bool) -> bool:
    """A new call or a fix may start no review: a dispatch may be about to follow it."""
    fleet, waited_s = state.fleet, state.fleet.now - state.planned_time
    if not (free := fleet.movable()):
        return False
    if policy.relocates and effects.coverage_changed:
        return True
    is_steady = policy.region.is_steady and not fleet.hotspots
    if policy.looks_ahead and may_review and waited_s >= _TRACKED_REVIEW_S:
        is_tracked = any(unit.fix and unit.fix.time > state.planned_time for unit in free)
        if is_tracked or waited_s >= (_STEADY_REVIEW_S if is_steady else _REVIEW_S):
            return True
    if policy.chooser.evictions.any_needs_post(free, fleet.now, fleet.closed_sites()):
        # A unit that nothing can take is tried again now and then, not at every fix.
        return effects.coverage_changed or waited_s > SNAPSHOT_LIFE_S
    return policy.relocates and not is_steady and _period_has_changed(state, policy)


def _period_has_changed(state: State, policy: Policy) -> bool:
    spots = tuple(state.fleet.hotspots.values())
    then, now = (
        conditions_at(time + LEAD_S, spots, policy.region)
        for time in (max(state.planned_time, 0), state.fleet.now)
    )
    return then != now
