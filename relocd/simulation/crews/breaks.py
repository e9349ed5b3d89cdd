"""Simulated crews' meal breaks: at fixed times, or when they are proposed."""

from collections.abc import Callable

from relocd.policies.breaks import BreakWindow, spell_window
from relocd.policies.rules import Rules
from relocd.simulation.agenda import Agenda
from relocd.simulation.crew import Crew
from relocd.simulation.driving import Driving
from relocd.simulation.radio import Radio

_ASK_AGAIN_S, _LOOK_AGAIN_S = 300, 30
# A dispatcher may send a crew on a break though none are planned.
_USUAL_S = 1800


class Breaks:
    """A crew takes no call during its break."""

    def __init__(
        self,
        fixed_s: float,
        rules: Rules,
        agenda: Agenda,
        radio: Radio,
        driving: Driving,
        on_free: Callable[[Crew], object],
    ) -> None:
        self._are_fixed, self._length_s, self._rules = (
            bool(fixed_s),
            fixed_s or rules.break_s,
            rules,
        )
        self._agenda, self._radio, self._driving, self._on_free = agenda, radio, driving, on_free

    def plan(self, crew: Crew, turn: float) -> None:
        """For the spell of duty that begins now. `turn` is its fixed time's part of the window."""
        if not self._length_s:
            return
        window = spell_window(self._agenda.now, crew.shift_end, self._length_s, self._rules)
        if window is None:
            return
        latest = window.end - self._length_s
        self._agenda.at(window.closes, self._count_window, crew, window)
        self._agenda.at(latest, self._count_missed, crew, window)
        if self._are_fixed:
            due = window.opens + turn * (window.closes - window.opens)
            self._agenda.at(due, self._take_when_parked, crew, latest)

    def take(self, crew: Crew) -> bool:
        """Returns whether it could: it must be free, and parked."""
        now = self._agenda.now
        self._driving.catch_up(crew, now)
        if crew.status != "available" or crew.under_way:
            return False
        self._stand_down(crew, now)
        return True

    def take_as_proposed(self, crew: Crew, site: int) -> None:
        """A crew that is not at the site stands down now. Its break begins when it gets there."""
        if self._are_fixed or crew.status != "available":
            return
        now = self._agenda.now
        self._driving.stop(crew, now)
        way_s = self._driving.way_to_site_s(crew, site, now)
        self._stand_down(crew, now + way_s)
        crew.node, crew.post, crew.placed_time = self._driving.site_node(site), site, now + way_s
        crew.to_posts_s += way_s

    def take_on_arrival(self, crew: Crew, site: int, order: str) -> None:
        """For an order to go on a break. It may be called away before it gets there."""
        if crew.status != "available" or crew.order != order:
            return
        if not (crew.post == site and self.take(crew)):
            again = self._agenda.now + _LOOK_AGAIN_S
            self._agenda.at(again, self.take_on_arrival, crew, site, order)

    def _stand_down(self, crew: Crew, begins: float) -> None:
        crew.order, crew.break_time = None, begins
        crew.intent += 1
        self._radio.status(crew, "on_break")
        self._agenda.at(begins + (self._length_s or _USUAL_S), self._end, crew)

    def _take_when_parked(self, crew: Crew, latest: float) -> None:
        if self._agenda.now < latest and not self.take(crew):
            self._agenda.at(self._agenda.now + _ASK_AGAIN_S, self._take_when_parked, crew, latest)

    def _end(self, crew: Crew) -> None:
        if crew.status == "on_break":
            self._radio.ready(crew)
            self._on_free(crew)

    def _count_window(self, crew: Crew, window: BreakWindow) -> None:
        crew.tally.breaks_due += 1
        crew.tally.breaks_in_window += window.opens <= crew.break_time <= window.closes

    def _count_missed(self, crew: Crew, window: BreakWindow) -> None:
        crew.tally.breaks_missed += crew.break_time < window.start
