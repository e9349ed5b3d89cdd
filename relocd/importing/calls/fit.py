"""The region that the earlier calls of a log describe."""

import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import write_data_file
from relocd.importing.calls.base import Base
from relocd.importing.calls.demand import call_rates, hours_of_week, profiles_of
from relocd.importing.calls.drives import known_drives
from relocd.importing.calls.responses import Responses
from relocd.importing.calls.speeds import Calibration, calibrate
from relocd.importing.calls.workload import Calls, delay_s, durations_of, shifts_of
from relocd.importing.grid import Grid
from relocd.importing.proposals import Siting, add_posts, write_fleet
from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region.config import TravelConfig
from relocd.region.roads import Roads
from relocd.region.straight import NORMAL_SHARE_OF_EMERGENCY_SPEED, Straight
from relocd.region.tomlfile import shaped
from relocd.region.week import HOURS


class Fit:
    """Nothing that it writes depends on the calls from number `cut` on."""

    def __init__(
        self,
        responses: Responses,
        calls: Calls,
        priority: Ints,
        cut: int,
        zone: ZoneInfo,
        report: Report,
    ) -> None:
        self._responses, self._calls, self._priority = responses, calls, priority
        self._cut, self._zone, self._report = cut, zone, report
        self._fitted_rows = responses.call <= responses.call[calls.lead[cut - 1]]
        self._leads = calls.lead[:cut]
        self._urgent = priority[calls.lead] == int(priority.any())

    def write(self, draft: Path, base: Base, settings: dict[str, Any], request: Request) -> None:
        """Write the region's tables, and put the rest into `settings`."""
        grid = Grid.over(self._responses.at[self._leads])
        weight, per_day, week = self._demand(grid, draft)
        travel = base.roads or _straight(settings["travel"])
        found = self._calibration(base, travel)
        # Road files stay as they are, so there the factor goes into the hours of the week.
        week["speed"] = (found.hourly * (found.speed if base.roads else 1)).round(3).tolist()
        write_data_file(draft / "week.csv", week)
        for key in ("emergency_kmh", "normal_kmh"):
            if key in settings["travel"] and not base.roads:
                settings["travel"][key] = round(settings["travel"][key] * found.speed, 1)

        urgent = self._leads[self._urgent[: self._cut]]
        delay = round(delay_s(self._responses, urgent) + found.start_s)
        settings["standards"] |= request.standards_after(delay)
        r1_s = settings["standards"]["r1_s"]
        settings["workload"] = settings.get("workload", {}) | self._workload(per_day, delay, r1_s)
        self._add_priorities(settings)
        siting = Siting(grid.centres, weight, r1_s * found.speed, travel)
        self._write_places(draft, base, siting, request.units)

    def _demand(self, grid: Grid, draft: Path) -> tuple[Floats, float, dict[str, Iterable[object]]]:
        """Write the demand. Gives its weights, the calls a day, and columns for week.csv."""
        received = self._calls.received[: self._cut]
        profiles, columns = profiles_of(grid, hours_of_week(received, self._zone))
        grid.write(draft / "demand.csv", profiles)
        per_day, rates = call_rates(received, self._zone, self._report)
        periods = "by weekday, weekend and night" if len(profiles) > 1 else "alike at all hours"
        self._report.say(
            f"Demand: {per_day:,.1f} calls a day in {len(grid.centres):,} cells of "
            f"{grid.side_km:g} km, {periods}",
            calls_per_day=round(per_day, 2),
            demand_points=len(grid.centres),
        )
        week = {"hour": range(HOURS), "calls": rates.round(3).tolist(), "demand": columns}
        return profiles["weight"], per_day, week

    def _calibration(self, base: Base, travel: Roads | Straight) -> Calibration:
        responses, fitted = self._responses, self._fitted_rows
        drives = known_drives(responses, self._priority, base.sites, fitted)
        found = calibrate(drives, responses, fitted, travel, self._zone, self._report)
        return found or Calibration()

    def _workload(self, per_day: float, delay: int, r1_s: float) -> dict[str, Any]:
        calls, report = self._calls, self._report
        fitted = np.arange(len(calls.lead)) < self._cut
        keys = durations_of(calls, fitted, report)
        report.say(
            f"Delay: {delay} s from the call until the unit is under way, so r1 = {r1_s:g} s "
            f"stands for a response within {delay + r1_s:g} s"
        )
        real_s = calls.response_s[~fitted & self._urgent & ~np.isnan(calls.response_s)] - delay
        if len(real_s):
            late, mean_s = float((real_s > r1_s).mean()), float(real_s.mean())
            report.say(
                f"  Of the held-out urgent calls, {late:.1%} were in fact reached later than that",
                recorded={"late": round(late, 4), "mean_s": round(mean_s, 1)},
            )
        return {"calls_per_day": max(round(per_day, 2), 0.01), "dispatch_delay_s": delay} | keys

    def _add_priorities(self, settings: dict[str, Any]) -> None:
        counts = np.bincount(self._priority[self._leads])[1:]
        if np.count_nonzero(counts) > 1:
            known = settings.get("priorities", {})
            settings["priorities"] = {
                str(rank): known.get(str(rank), {})
                | {"share": float(f"{count / counts.sum():.3g}")}
                for rank, count in enumerate(counts, 1)
                if count
            }

    def _write_places(self, draft: Path, base: Base, siting: Siting, units: int | None) -> None:
        if base.hospitals.ids:
            base.hospitals.write(draft / "hospitals.csv")
        if not base.sites.ids:
            add_posts(base.sites, siting, None, self._report)
        if base.roster:
            base.sites.write(draft / "sites.csv")
            shutil.copyfile(base.roster, draft / base.roster.name)
            return
        rows = np.flatnonzero(self._fitted_rows & self._responses.selected)
        hours = hours_of_week(self._responses.times["received"][rows], self._zone)
        shifts = [""] * units if units else shifts_of(self._responses, rows, hours)
        write_fleet(draft, base.sites, siting, shifts)
        extra = f" and {sum(map(bool, shifts))} more at {shifts[-1]}" if shifts[-1] else ""
        self._report.say(
            f"Fleet: a proposal of {shifts.count('')} units round the clock{extra}; put your own "
            "in units.csv",
            units=len(shifts),
        )


def _straight(keys: dict[str, Any]) -> Straight:
    config = shaped(keys, TravelConfig, "[travel]")
    assert config.emergency_kmh
    pace = 3600 * config.detour / config.emergency_kmh
    return Straight(pace, pace / NORMAL_SHARE_OF_EMERGENCY_SPEED)
