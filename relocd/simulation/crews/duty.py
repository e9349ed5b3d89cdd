"""Shifts."""

from collections.abc import Callable
from itertools import count
from math import inf
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Bools
from relocd.engine.budget import SHIFT_S
from relocd.region.week import MINUTES, minute_of_week
from relocd.simulation.agenda import Agenda
from relocd.simulation.crew import Crew
from relocd.simulation.crews.breaks import Breaks
from relocd.simulation.driving import Driving
from relocd.simulation.radio import Radio


class Duty:
    """Starts and ends shifts by the roster. A crew on a call finishes it before it goes home."""

    def __init__(
        self,
        zone: ZoneInfo,
        agenda: Agenda,
        radio: Radio,
        driving: Driving,
        breaks: Breaks,
        on_free: Callable[[Crew], object],
    ) -> None:
        self._zone, self._agenda, self._radio, self._driving = zone, agenda, radio, driving
        self._breaks, self._on_free = breaks, on_free
        self._turn: dict[Crew, float] = {}

    def begin(self, crews: list[Crew]) -> None:
        for number, crew in enumerate(crews):
            # Fixed breaks are spread over their window, so that few crews rest at once.
            self._turn[crew] = (number + 0.5) / len(crews)
            shift, now = crew.listed.shift, self._agenda.now
            if shift is None or shift[minute_of_week(now, self._zone)]:
                self._sign_on(crew)
                self._plan_shift(crew)
            else:
                self._agenda.at(next_change(shift, now, self._zone), self._start, crew)
        self._radio.roll_call([crew for crew in crews if crew.status == "available"])

    def sign_off(self, crew: Crew) -> None:
        now = self._agenda.now
        self._driving.stop(crew, now)
        crew.duty_s += now - crew.duty_start
        crew.tally.shifts_ended += 1
        crew.tally.overtime_s += (
            now + self._driving.way_to_site_s(crew, crew.home, now) - crew.shift_end
        )
        crew.post = crew.order = None
        self._radio.status(crew, "off_duty")

    def _sign_on(self, crew: Crew) -> None:
        crew.status, crew.duty_start = "available", self._agenda.now
        crew.node, crew.post = self._driving.site_node(crew.home), crew.home
        crew.placed_time = self._agenda.now

    def _plan_shift(self, crew: Crew) -> None:
        if crew.listed.shift is not None:
            crew.shift_end = next_change(crew.listed.shift, self._agenda.now, self._zone)
        if crew.shift_end < inf:
            self._agenda.at(crew.shift_end, self._end, crew)
        self._begin_spell(crew, crew.shift_end)

    def _start(self, crew: Crew) -> None:
        self._plan_shift(crew)
        # Otherwise its last call has lasted into this shift.
        if crew.status == "off_duty":
            self._sign_on(crew)
            self._radio.ready(crew)
            self._on_free(crew)

    def _end(self, crew: Crew) -> None:
        assert crew.listed.shift is not None
        self._agenda.at(
            next_change(crew.listed.shift, self._agenda.now, self._zone), self._start, crew
        )
        if crew.status in ("available", "on_break"):
            self.sign_off(crew)

    def _begin_spell(self, crew: Crew, shift_end: float) -> None:
        """The next 12 hours of duty, or what is left of it."""
        now = self._agenda.now
        self._driving.count_stay(crew, now)
        crew.tally.close_shift()
        self._breaks.plan(crew, self._turn[crew])
        if now + SHIFT_S < shift_end:
            self._agenda.at(now + SHIFT_S, self._begin_spell, crew, shift_end)


def next_change(shift: Bools, now: float, zone: ZoneInfo) -> float:
    """When the shift next begins or ends by the local clock, which may jump on the way."""
    minute = minute_of_week(now, zone)
    differs = np.roll(shift, -minute) != shift[minute]
    if not differs.any():
        return inf
    whole, ahead = now - now % 60, int(differs.argmax())
    if minute_of_week(whole + 60 * ahead, zone) == (minute + ahead) % MINUTES:
        return whole + 60 * ahead
    # The clock jumps before then, so read it minute by minute.
    times = (whole + 60 * step for step in count(1))
    return next(time for time in times if shift[minute_of_week(time, zone)] != shift[minute])
