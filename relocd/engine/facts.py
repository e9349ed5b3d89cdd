"""The part of an event's way that needs no policy: the clock, the picture, and what is learnt."""

from relocd.engine.budget import refund
from relocd.engine.clock_steps import set_clock, step_clock
from relocd.engine.state import SNAPSHOT_LIFE_S, State
from relocd.fleet import events
from relocd.fleet.checks import check_event
from relocd.fleet.effects import Effects
from relocd.fleet.state import NEVER
from relocd.fleet.terms import Terms
from relocd.fleet.timing.clocks import Clocks, feed_of
from relocd.fleet.timing.sequences import note_sequence
from relocd.fleet.timing.stamps import Stamp
from relocd.fleet.tracker import Tracker
from relocd.fleet.upkeep import fit_to_region, forget_the_past
from relocd.region.region import Region

_SWEEP_S = 600
_ABOUT_RELOCD = (events.ClockStep, events.PictureDoubt)


class Facts:
    def __init__(self, state: State, region: Region, terms: Terms) -> None:
        self._state, self._region = state, region
        self._tracker, self._clocks = Tracker(region, state.fleet, terms), Clocks(state.fleet)

    def take(self, event: events.Event, now: float | None, hold: bool, out: Effects) -> bool:
        """Apply an event. Returns False for one that is about relocd, and not about the fleet."""
        state, fleet, tracker = self._state, self._state.fleet, self._tracker
        check_event(event, fleet, self._region, tracker.locator)
        if now is not None:
            if type(event) is events.ClockStep and fleet.now > NEVER:
                step_clock(state, event.by_s, on_wall=True)
            set_clock(state, now, on_wall=True)
        if type(event) in _ABOUT_RELOCD:
            tracker.apply(event, Stamp(events.OWN_FEED, 0, 0, 0, fleet.now), state.pace, out)
            return False
        reading = self._clocks.read(event, now is not None, hold)
        if now is None:
            set_clock(state, reading.now, on_wall=False)
        if event.sequence is not None:
            note_sequence(fleet, feed_of(event), event.sequence)
        if state.unsaid:
            out.cancellations, state.unsaid = list(state.unsaid), ()
        for held, held_stamp in reading.released:
            out.note("event taken after all", id=held.id, why="its feed's clock was set back")
            tracker.apply(held, held_stamp, state.pace, out)
        tracker.apply(event, reading.stamp, state.pace, out)
        if out.was_late:
            self._clocks.hold(event)
        for before, after in out.transitions:
            state.pace = state.pace.after(before, after, self._region)
        self._learn(out)
        return True

    def as_time_passes(self, out: Effects) -> None:
        state, fleet = self._state, self._state.fleet
        if fleet.now - state.swept_time >= _SWEEP_S:
            state.swept_time = fleet.now
            forget_the_past(fleet)
        if fleet.now >= state.patrol_time:
            state.patrol_time = fleet.now + SNAPSHOT_LIFE_S
            self._tracker.patrol(out)
        self._learn(out)

    def fit_to_region(self) -> bool:
        """Carry a stored state over. Returns whether it was made in another region."""
        state, key, out = self._state, self._region.layout_key, Effects()
        if has_changed := state.layout_key not in ("", key):
            fit_to_region(state.fleet, self._region, self._tracker.locator, out)
            state.unsaid += tuple(out.cancellations)
            state.plan_owed = bool(state.fleet.available())
        state.layout_key = key
        return has_changed

    def _learn(self, out: Effects) -> None:
        state = self._state
        if out.went or out.set_outs_s:
            state.pace = state.pace.after_orders(out.went, out.set_outs_s, out.waits_s)
            out.went, out.set_outs_s, out.waits_s = [], [], []
        while out.refunds:
            on_duty = len(state.snapshot.units)
            state.overspent = refund(state.overspent, on_duty, state.pace.goes.value)
            out.refunds -= 1
