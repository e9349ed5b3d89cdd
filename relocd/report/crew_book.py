"""How each crew spent a period: on duty, on calls and at posts."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from relocd.arrays import Floats
from relocd.engine.order_fates import GivenOrder
from relocd.fleet.events import ON_CALL, FleetSnapshot, UnitStatus
from relocd.fleet.state import Unit
from relocd.region.region import Region
from relocd.region.week import MINUTES, minute_of_week
from relocd.report.call_book import CallBook
from relocd.report.steps import Step

SLOT_MIN = 15
SLOTS = MINUTES // SLOT_MIN


@dataclass
class CrewTime:
    """One unit's sums, and how it stands at the moment."""

    unit: Unit
    #: When it entered its status. None if that was before the record begins.
    since: float | None
    post: str | None = None
    #: When it reaches that post, or did.
    there_from: float = 0
    duty_s: float = 0
    busy_s: float = 0
    dispatches: int = 0
    #: The seconds that it waited at each site.
    waited_s: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    #: How often it was dispatched from the surroundings of each site.
    left_from: Counter[str] = field(default_factory=Counter)
    #: The seconds on duty in each quarter hour of the week.
    by_slot: Floats = field(default_factory=lambda: np.zeros(SLOTS))

    @property
    def is_working(self) -> bool:
        return self.unit.status not in ("off_duty", "out_of_service")


class CrewBook:
    def __init__(self, region: Region, calls: CallBook) -> None:
        self._region, self._calls = region, calls
        self.crews: dict[str, CrewTime] = {}
        #: The seconds of each quarter hour of the week that the record covers.
        self.by_slot = np.zeros(SLOTS)
        self._followed: dict[str, GivenOrder] = {}
        self._nearest_site = region.site_to_demand_s.argmin(axis=0)

    @property
    def free_units(self) -> int:
        return sum(crew.unit.status == "available" for crew in self.crews.values())

    def pass_time(self, start: float, end: float) -> None:
        working = [crew for crew in self.crews.values() if crew.is_working]
        for crew in working:
            crew.duty_s += end - start
            crew.busy_s += (end - start) * (crew.unit.status in ON_CALL)
            if crew.post and crew.unit.status == "available" and crew.there_from < end:
                crew.waited_s[crew.post] += end - max(start, crew.there_from)
        while start < end:
            until = min(end, (start // (60 * SLOT_MIN) + 1) * 60 * SLOT_MIN)
            slot = minute_of_week(start, self._region.zone) // SLOT_MIN
            self.by_slot[slot] += until - start
            for crew in working:
                crew.by_slot[slot] += until - start
            start = until

    def take(self, step: Step, standing: dict[str, GivenOrder], is_counted: bool) -> None:
        """`standing` are the orders in force. `is_counted`: the step is within the period."""
        if step.units is not None:
            is_first, present = not self.crews, {unit.id: unit for unit in step.units}
            gone = [c.unit.id for c in self.crews.values() if c.unit.status != "off_duty"]
            for unit in (*step.units, *(Unit(name) for name in gone if name not in present)):
                if unit.id not in self.crews:
                    since = None if is_first else step.time
                    self.crews[unit.id] = CrewTime(Unit(unit.id), since)
                self._follow(self.crews[unit.id], unit, step, is_first, is_counted)
        self._follow_orders(standing, step.time)

    def _follow(
        self, crew: CrewTime, unit: Unit, step: Step, is_first: bool, is_counted: bool
    ) -> None:
        was, crew.unit = crew.unit, unit
        if (unit.status, unit.call) != (was.status, was.call or unit.call) and not is_first:
            if crew.since is not None:
                self._calls.note_stage(was, unit.status, crew.since, step.time)
            crew.since = step.time
            if unit.status == "dispatched" and is_counted:
                crew.dispatches += 1
                if was.status == "available" and unit.lat is not None and unit.lon is not None:
                    point = self._region.demand_finder.nearest_to(unit.lat, unit.lon)[0]
                    crew.left_from[self._region.sites.ids[self._nearest_site[point]]] += 1
        if unit.status != "available":
            crew.post = None
        elif unit.post not in (None, crew.post) and (is_first or _names_post(step, unit)):
            crew.post, crew.there_from = unit.post, unit.arrival_time

    def _follow_orders(self, standing: dict[str, GivenOrder], now: float) -> None:
        for name, given in list(self._followed.items()):
            if given.ended is not None:
                del self._followed[name]
                crew = self.crews[name]
                if not given.was_followed and crew.post == given.order.to:
                    crew.post, crew.there_from = given.order.from_site, now
        for name, given in standing.items():
            if given.was_followed and name not in self._followed and name in self.crews:
                self._followed[name], crew = given, self.crews[name]
                crew.post, crew.there_from = given.order.to, now + given.order.travel_s


def _names_post(step: Step, unit: Unit) -> bool:
    """Whether the CAD has just said that this is the unit's post."""
    event = step.event
    if isinstance(event, FleetSnapshot):
        return any((each.unit, each.site) == (unit.id, unit.post) for each in event.units)
    return isinstance(event, UnitStatus) and (event.unit, event.site) == (unit.id, unit.post)
