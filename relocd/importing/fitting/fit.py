"""The region that the earlier calls of a log describe."""

import shutil
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from relocd.datafiles import write_data_file
from relocd.errors import InputError
from relocd.importing.calls.base import Base
from relocd.importing.calls.call_file import CallFile
from relocd.importing.calls.history import FEWEST, Logbook
from relocd.importing.draft import write_toml
from relocd.importing.fitting.delays import Delays
from relocd.importing.fitting.demand import write_demand
from relocd.importing.fitting.drives import clearing_places, known_drives
from relocd.importing.fitting.fleet import FleetFit
from relocd.importing.fitting.homes import find_homes
from relocd.importing.fitting.hospitals import Transports, fit_transports, named_hospitals
from relocd.importing.fitting.responding import Responding
from relocd.importing.fitting.speeds import calibrate, travel_of
from relocd.importing.fitting.tuning import MOST_CALLS, Tuning
from relocd.importing.fitting.workload import add_assumed_crews, add_priorities, durations_of
from relocd.importing.proposals import Siting, add_posts
from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region.config import RegionConfig
from relocd.region.load import load_region
from relocd.region.region import Region
from relocd.region.tomlfile import shaped
from relocd.simulation.inputs import read_calls
from relocd.validation.staffing import Stint
from relocd.validation.trial import some_weeks

_SPEEDS = ("emergency_kmh", "normal_kmh")


class Fit:
    """Nothing that it writes, but for the call file, depends on the held-out calls."""

    def __init__(
        self,
        history: Logbook,
        base: Base,
        settings: dict[str, Any],
        request: Request,
        draft: Path,
        report: Report,
    ) -> None:
        """Fits all that the log shows directly."""
        self._history, self._base, self._request = history, base, request
        self._draft, self._report, self._transports = draft, report, Transports()
        grid, per_day, self._week = write_demand(history, draft, report)
        homes = find_homes(history, base.sites, report)
        self._hospital = named_hospitals(history, base.hospitals, report)
        self.call_file = CallFile(history, homes.site, self._hospital, base)

        travel = base.roads or travel_of(settings["travel"])
        hospital_at = np.vstack([base.hospitals.at, [np.nan, np.nan]])[self._hospital]
        drives = known_drives(history, homes, base.sites.at, clearing_places(history, hospital_at))
        self._timed = calibrate(drives, history, travel, report)
        delays = {group: Delays.of(history, group) for group in history.groups}
        handling = {group: each.handling(None) for group, each in delays.items()}
        self._found = Responding(delays, handling, self._timed.laws, not history.shows_diversions)

        load = {"calls_per_day": per_day} | durations_of(history.calls, history.cut, report)
        self._settings = settings | {"workload": settings.get("workload", {}) | load}
        add_priorities(self._settings, history.priority[history.calls.lead[: history.cut]])
        add_assumed_crews(self._settings, report)
        reach_s = self._settled(self._found)["standards"]["r1_s"] * self._found.speed
        siting = Siting(grid.centres, grid.totals(), reach_s, travel)
        if not base.sites.ids:
            add_posts(base.sites, siting, None, report)
        self.fleet = FleetFit(history, homes, base.sites, siting, request.units, bool(base.roster))

    def write(self) -> dict[str, Any]:
        """Fits the rest through the simulation, and writes the tables. Gives region.toml's keys."""
        history, base, report = self._history, self._base, self._report
        self._write_tables(1)
        write_toml(self._draft / "region.toml", self._settled(self._found))
        region = load_region(self._draft)
        self._transports = fit_transports(history, self._hospital, region, base.hospitals, report)
        if np.count_nonzero(~np.isnan(history.calls.response_s[: history.cut])) >= FEWEST:
            try:
                self._found = self._tuned(region)
            except InputError as error:
                cause = error.problems[0].replace(f"{region.folder}/", "")
                report.warnings.append(f"nothing is fitted through the simulation: {cause}")
        else:
            report.warnings.append(
                f"speeds are not calibrated, as that takes {FEWEST} calls with a time on scene; "
                "if the export has it, add --column on_scene=NAME"
            )
        found = self._found
        found.describe(report)
        # Road files stay as they are, so there the factor goes into the hours of the week.
        self._write_tables(found.speed if base.roads else 1)
        if not base.roster:
            self.fleet.describe(found.size, report)
        settings = self._settled(found)
        if not base.roads:
            speeds = {key: kmh for key, kmh in settings["travel"].items() if key in _SPEEDS}
            scaled = {key: round(kmh * found.speed, 1) for key, kmh in speeds.items()}
            settings["travel"] = settings["travel"] | scaled
        return settings

    def held_out_staffing(self) -> list[Stint]:
        return self.fleet.stints(self._found.size, held_out=True)

    def _tuned(self, region: Region) -> Responding:
        history, fleet, sample = self._history, self.fleet, self._draft / "sample.csv"
        numbers = some_weeks(history.calls.received[: history.cut], MOST_CALLS, region)
        self.call_file.write(sample, numbers)
        try:
            calls = read_calls(sample, region)
        finally:
            sample.unlink()

        def build(found: Responding) -> tuple[Region, list[Stint]]:
            changed = replace(
                region,
                config=shaped(self._settled(found), RegionConfig, "the fit"),
                roster=region.roster if self._base.roster else fleet.roster(found.size),
                week=replace(region.week, speed=region.week.speed * found.speed),
            )
            return changed, fleet.stints(found.size, held_out=False)

        tuning = Tuning(history, numbers, calls, self._timed, fleet.policy, build)
        found = tuning.tuned(self._found, fleet.larger_sizes)
        first, simulated = history.groups[0], f"{len(calls):,} calls under {fleet.policy}"
        if found.laws[first] == self._timed.laws.get(first):
            self._report.say(f"Simulated: the timed drives explain the record of {simulated}")
        else:
            self._report.say(
                f"Simulated: to explain the record of {simulated}, a drive takes "
                f"{found.laws[first].start_s:.0f} s to start and stop, and otherwise runs at "
                f"{found.speed:.2f} times the uncalibrated speed"
            )
        if not len(self._base.sites.stations):
            self._report.warnings.append("the speeds rest on proposed posts; give --stations")
        return found

    def _settled(self, found: Responding) -> dict[str, Any]:
        """The keys of region.toml, with the speeds of [travel] as yet uncalibrated."""
        settings = dict(self._settings)
        settings["workload"] = settings["workload"] | self._transports.keys(found.speed)
        found.put_into(settings)
        delay_s = settings["workload"].get("dispatch_delay_s", 0)
        settings["standards"] = settings["standards"] | self._request.standards_after(delay_s)
        return settings

    def _write_tables(self, speed: float) -> None:
        base, draft = self._base, self._draft
        speeds = (self._timed.hourly * speed).round(3).tolist()
        write_data_file(draft / "week.csv", self._week | {"speed": speeds})
        if base.hospitals.ids:
            base.hospitals.write(draft / "hospitals.csv")
        if base.roster:
            base.sites.write(draft / "sites.csv")
            shutil.copyfile(base.roster, draft / base.roster.name)
        else:
            self.fleet.write(draft, self._found.size)
