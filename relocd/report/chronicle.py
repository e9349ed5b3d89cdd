"""Goes through a journal's steps once, and keeps what a report needs of them."""

import math
from typing import NamedTuple

import numpy as np

from relocd.engine.messages import OrderIssued
from relocd.engine.order_fates import OrderFates
from relocd.fleet.events import FleetSnapshot, PictureDoubt, UnitPosition
from relocd.region.geo import apart_km
from relocd.region.region import Region
from relocd.report.call_book import CallBook
from relocd.report.crew_book import CrewBook
from relocd.report.steps import Step
from relocd.service.storage.journal import Grounds

#: A longer silence is taken for an outage, and left out. So much is also read before a period, to
#: know how things stood, and after it, to see its last calls and orders through.
LONGEST_SILENCE_S = 12 * 3600
#: A fix so near shows a unit at its post. One so far, and so long after it was due, shows it away.
AT_POST_KM, AWAY_KM, OVERDUE_S = 0.3, 1.0, 600


class Stretch(NamedTuple):
    """A time in which nothing changed. The cover is NaN before the first decision."""

    start: float
    seconds: float
    #: The share of demand within r1 of a free unit where it was, and with each at its post.
    cover_now: float
    cover_posted: float
    free_units: int


class Chronicle:
    """The record from `since` to `until`. Give it every step, in order."""

    def __init__(self, region: Region, since: float | None, until: float | None) -> None:
        self.region = region
        self._since = -math.inf if since is None else since
        self._until = math.inf if until is None else until
        self.calls, self.orders = CallBook(region.config.workload.dispatch_delay_s), OrderFates()
        self.crews = CrewBook(region, self.calls)
        self.stretches: list[Stretch] = []
        self.silences: list[tuple[float, float]] = []
        self.in_doubt_s = 0.0
        #: By order, whether the unit's fixes showed it at the post, or showed that it never came.
        self.has_arrived: dict[str, bool] = {}
        self.shadow_orders: list[OrderIssued] = []
        self.shadow_grounds: Grounds | None = None
        self._time: float | None = None
        self._cover, self._is_in_doubt = (math.nan, math.nan), False

    @property
    def to_read(self) -> tuple[float | None, float | None]:
        """The times between which the steps matter."""
        since, until = self._since - LONGEST_SILENCE_S, self._until + LONGEST_SILENCE_S
        return since if since > 0 else None, until if until < math.inf else None

    def holds(self, time: float) -> bool:
        return self._since <= time < self._until

    def take(self, step: Step) -> None:
        self._pass_time(step.time)
        event, issued = step.event, [] if step.in_shadow else step.issued
        if isinstance(event, UnitPosition):
            self._note_fix(event, step.time)
        elif isinstance(event, PictureDoubt | FleetSnapshot):
            self._is_in_doubt = isinstance(event, PictureDoubt)
        if step.in_shadow and self.holds(step.time):
            self.shadow_orders += step.issued
            self.shadow_grounds = step.grounds or self.shadow_grounds
        self.calls.take(step)
        if step.units is not None or step.cancelled or step.issued or step.decision:
            self.orders.take(step.time, event, step.cancelled, issued, step.decision, step.units)
            self.crews.take(step, self.orders.standing, self.holds(step.time))
        if decision := step.decision:
            now = decision.coverage_now.once if decision.coverage_now else math.nan
            self._cover = now, decision.coverage.once

    def _pass_time(self, time: float) -> None:
        last = time if self._time is None else self._time
        if last - time > LONGEST_SILENCE_S:
            # The clock had leapt ahead, and what looked like a silence was none.
            self.silences = [each for each in self.silences if each[1] <= time]
            last = time
        self._time = max(last, time)
        start, end = max(last, self._since), min(time, self._until)
        if end <= start or not self.crews.crews:
            return
        if time - last > LONGEST_SILENCE_S:
            self.silences.append((start, end))
            for crew in self.crews.crews.values():
                crew.since = None
            return
        self.crews.pass_time(start, end)
        self.in_doubt_s += (end - start) * self._is_in_doubt
        stretch = Stretch(start, end - start, *self._cover, self.crews.free_units)
        previous = self.stretches[-1] if self.stretches else None
        if previous and previous[2:] == stretch[2:] and sum(previous[:2]) >= start - 1e-3:
            self.stretches[-1] = previous._replace(seconds=end - previous.start)
        else:
            self.stretches.append(stretch)

    def _note_fix(self, fix: UnitPosition, time: float) -> None:
        given, sites = self.orders.standing.get(fix.unit), self.region.sites
        if not given or self.has_arrived.get(given.order.id) or given.order.to not in sites.index:
            return
        away_km = apart_km(np.array([fix.lat, fix.lon]), sites.at[sites.index[given.order.to]])
        if away_km <= AT_POST_KM:
            self.has_arrived[given.order.id] = True
        elif time > given.time + 1.5 * given.order.travel_s + OVERDUE_S and away_km > AWAY_KM:
            self.has_arrived[given.order.id] = False
