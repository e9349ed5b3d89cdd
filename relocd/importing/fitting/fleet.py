"""The units of an imported region: the user's own, those of the log, or a proposal."""

from functools import cached_property
from itertools import count
from pathlib import Path

import numpy as np

from relocd.datafiles import write_data_file
from relocd.importing.calls.history import Logbook
from relocd.importing.fitting.homes import Homes
from relocd.importing.fitting.roster import (
    ROAMING,
    Headcount,
    RosterLine,
    Vehicles,
    proposed_shifts,
)
from relocd.importing.lists import PlaceList
from relocd.importing.proposals import Siting, homes_by_load, room_at
from relocd.importing.report import Report
from relocd.region.places import RosterUnit
from relocd.region.week import HOURS, weekly_text
from relocd.validation.staffing import Stint

# Where so much of the work is in no regular shift, days are simulated as they were worked.
_IRREGULAR = 0.1
# The factors that the simulation may choose: for a proposal, and for irregular vehicles, of which
# a log hides the idle ends of shifts.
_PROPOSED_SIZES, _LOGGED_SIZES = (1.2, 1.45, 1.75), (1.05, 1.1)


class FleetFit:
    """`is_given` says that the user has a roster of their own."""

    def __init__(
        self,
        history: Logbook,
        homes: Homes,
        sites: PlaceList,
        siting: Siting,
        units: int | None,
        is_given: bool,
    ) -> None:
        self._history, self._sites, self._siting, self._units = history, sites, siting, units
        self._given_room = sites.extra.get("capacity", [""] * len(sites.ids))
        named, stated = Vehicles.are_named(history), is_given or bool(units)
        self._vehicles = Vehicles(history, homes) if named and not stated else None
        self._is_stated, self._staffings = stated, dict[bool, Headcount | None]()
        self._homes_for: dict[int, list[int]] = {}
        roams = named and len(sites.stations) and (homes.site[history.fitted] < 0).mean() > 0.5
        #: The cheap policy that is most like what the service did.
        self.policy = "dmexclp" if roams else "home"

    @property
    def larger_sizes(self) -> tuple[float, ...]:
        if self._vehicles:
            return _LOGGED_SIZES if self._staffing(held_out=False) else ()
        return () if self._is_stated else _PROPOSED_SIZES

    def lines(self, size: float) -> list[RosterLine]:
        if self._vehicles:
            taken, always = {line.unit for line in self._logged}, np.ones(HOURS, bool)
            names = (f"X{number}" for number in count(1) if f"X{number}" not in taken)
            spare = [RosterLine(next(names), ROAMING, always) for _ in range(self._spare(size))]
            lines = spare + self._logged
        else:
            shifts = proposed_shifts(self._history, size)
            shifts = [np.ones(HOURS, bool)] * self._units if self._units else shifts
            lines = [RosterLine(f"U{n}", ROAMING, shift) for n, shift in enumerate(shifts, 1)]
        posts = iter(self._homes(sum(line.home == ROAMING for line in lines)))
        return [line._replace(home=next(posts)) if line.home == ROAMING else line for line in lines]

    def roster(self, size: float) -> dict[str, RosterUnit]:
        ids = self._sites.ids
        return {
            unit: RosterUnit(unit, ids[home], shift=None if shift.all() else shift.repeat(60))
            for unit, home, shift in self.lines(size)
        }

    def stints(self, size: float, held_out: bool) -> list[Stint]:
        """Who was on duty on the fitted or the held-out days. Nothing, if the roster says that."""
        if not (staffing := self._staffing(held_out)):
            return []
        staffing = staffing.with_spare(self._spare(size))
        posts, ids = self._homes(int(staffing.counts[ROAMING].max())), self._sites.ids
        return [
            Stint(f"U{n + 1}", ids[posts[n]], start, end)
            if home == ROAMING
            else Stint(f"U{n + 1} of {ids[home]}", ids[home], start, end)
            for home, n, start, end in staffing.stints()
        ]

    def write(self, draft: Path, size: float) -> None:
        """The sites, with room for the units, and the roster."""
        lines, ids = self.lines(size), self._sites.ids
        based = np.zeros((len(ids), HOURS), int)
        for line in lines:
            based[line.home] += line.shift
        room = room_at(self._given_room, int(based.sum(axis=0).max()))
        # A stated capacity stands, unless the log shows more units there at once.
        self._sites.extra["capacity"] = (
            np.maximum(room, based.max(axis=1)) if self._vehicles else room
        ).tolist()
        self._sites.write(draft / "sites.csv")
        source = "proposed: from the log's units" if self._vehicles else "proposed"
        columns = {
            "id": [line.unit for line in lines],
            "home": [ids[line.home] for line in lines],
            "shift": [weekly_text(line.shift) for line in lines],
            "source": [source] * len(lines),
        }
        write_data_file(draft / "units.csv", columns)

    def describe(self, size: float, report: Report) -> None:
        lines = self.lines(size)
        on_duty = np.sum([line.shift for line in lines], axis=0)
        span = " to ".join(map(str, sorted({on_duty.min(), on_duty.max()})))
        basis = "as --units says"
        if self._vehicles:
            basis = "from when the log's units had calls"
        elif not self._units:
            basis = "sized by the load, as the log does not tell its vehicles apart"
        report.say(
            f"Fleet: a proposed roster of {len(lines)} units, {span} on duty, {basis}; put your "
            "own in units.csv",
            units=len(lines),
        )

    @cached_property
    def _logged(self) -> list[RosterLine]:
        assert self._vehicles
        return self._vehicles.roster()

    def _staffing(self, held_out: bool) -> Headcount | None:
        if held_out not in self._staffings:
            rows = self._history.responses.selected & (self._history.fitted != held_out)
            found = self._vehicles.staffing(rows) if self._vehicles and rows.any() else None
            self._staffings[held_out] = found if found and found.irregular >= _IRREGULAR else None
        return self._staffings[held_out]

    def _spare(self, size: float) -> int:
        return round((size - 1) * sum(line.shift.mean() for line in self._logged))

    def _homes(self, count: int) -> list[int]:
        if count not in self._homes_for:
            room = room_at(self._given_room, count)
            self._homes_for[count] = homes_by_load(self._sites, self._siting, room, count)
        return self._homes_for[count]
