"""Calibrating travel on real drives whose starting points are known."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.history import FEWEST, Logbook
from relocd.importing.fitting.demand import hours_of_week
from relocd.importing.fitting.drive_law import (
    CHANCE_MISFIT,
    QUICKEST_PACE,
    SLOWEST_PACE,
    Belief,
    DriveLaw,
    Match,
    classes_of,
)
from relocd.importing.fitting.drives import Drives
from relocd.importing.report import Report
from relocd.region.config import TravelConfig
from relocd.region.roads import Roads
from relocd.region.straight import NORMAL_SHARE_OF_EMERGENCY_SPEED, Straight
from relocd.region.tomlfile import shaped
from relocd.region.week import HOURS

_MOST_DRIVES, _MOST_ORIGINS, _AT_ONCE = 20_000, 2000, 250
_HOUR = np.arange(HOURS) % 24
_RUSH = (np.arange(HOURS) < 5 * 24) & np.isin(_HOUR, (7, 8, 15, 16, 17))
# Each speed has its own tables at run time, so there are three at most.
_PERIOD = np.where((_HOUR < 6) | (_HOUR >= 22), 2, _RUSH)
_PRIOR_DRIVES = 100
# The greatest standard error of a pace that is of use, as a share of it.
_VAGUEST = 0.12
_AROUND_THE_LINE = Belief(start_s=30, log_pace=0.2)


@dataclass(frozen=True)
class Calibration:
    #: For each of `Logbook.groups` that has enough known drives.
    laws: dict[int, DriveLaw] = field(default_factory=dict)
    #: A further factor on the speed for each hour of the week.
    hourly: Floats = field(default_factory=lambda: np.ones(HOURS))
    #: Otherwise the log names squads or areas, whose units may have come from anywhere.
    are_of_vehicles: bool = False


def travel_of(keys: dict[str, Any]) -> Straight:
    """For a `[travel]` table without roads."""
    config = shaped(keys, TravelConfig, "[travel]")
    assert config.emergency_kmh
    pace = 3600 * config.detour / config.emergency_kmh
    return Straight(pace, pace / NORMAL_SHARE_OF_EMERGENCY_SPEED)


def calibrate(
    drives: Drives, history: Logbook, travel: Roads | Straight, report: Report
) -> Calibration:
    responses = history.responses
    rows, origin, real_s = _sample(drives, history, isinstance(travel, Roads))
    table_s = _table_s(travel, origin, responses.at[rows])
    hours = hours_of_week(responses.times["on_scene"][rows], history.zone)
    fit, laws = history.fitted[rows], dict[int, DriveLaw]()
    hourly: Floats = np.ones(HOURS)
    for group in history.groups:
        own = history.group[rows] == group
        if (own & fit).sum() < FEWEST or not (line := _line(table_s[own & fit], real_s[own & fit])):
            continue
        if not laws:
            hourly = _hourly(line, *(each[own & fit] for each in (table_s, real_s, hours)))
            _report(line, hourly[hours[own]], table_s[own], real_s[own], fit[own], drives, report)
        model_s, seconds = (table_s / hourly[hours])[own & fit], real_s[own & fit]
        classes = classes_of(model_s)[None]
        match = Match(seconds, classes, model_s, 0 * model_s, classes, history.stamp_s)
        # Times that the line explains exactly have no noise to fit.
        exact = np.median(np.abs(line.start_s + line.pace * model_s - seconds)) < 2
        exact &= match.misfit(line) < CHANCE_MISFIT
        noisy = replace(line, start_noise=0.3, noise=0.2)
        laws[group] = line if exact else match.fitted(noisy, _AROUND_THE_LINE)
    of_vehicles = history.is_vehicle[responses.labels["unit"][rows[fit]]].sum() > fit.sum() / 2
    return Calibration(laws, hourly, bool(of_vehicles) or responses.origin is not None)


def _sample(drives: Drives, history: Logbook, on_roads: bool) -> tuple[Ints, Floats, Floats]:
    """Evenly from the fitted drives, and from the others. Each origin costs a search of the map."""
    many = on_roads and len(np.unique(drives.origin, axis=0)) > _MOST_ORIGINS
    most, fitted = _MOST_ORIGINS if many else _MOST_DRIVES, history.fitted[drives.rows]
    parts = (np.flatnonzero(fitted), most), (np.flatnonzero(~fitted), most // 3)
    picks = np.concatenate([each[:: len(each) // size + 1] for each, size in parts])
    return drives.rows[picks], drives.origin[picks], drives.seconds[picks]


def _table_s(travel: Roads | Straight, origins: Floats, targets: Floats) -> Floats:
    starts, start = np.unique(origins, axis=0, return_inverse=True)
    seconds = np.zeros(len(targets))
    for first in range(0, len(starts), _AT_ONCE):
        rows = np.flatnonzero(start // _AT_ONCE == first // _AT_ONCE)
        times = travel.emergency_s(starts[first : first + _AT_ONCE], targets[rows])
        seconds[rows] = times[start[rows] - first, np.arange(len(rows))]
    return seconds


def _line(table_s: Floats, real_s: Floats) -> DriveLaw | None:
    """Nearly least absolute error, since some units were not where we take them to be."""
    start_s, pace = least_squares(
        lambda line: line[0] + line[1] * table_s - real_s,
        (30, 1),
        bounds=(0, np.inf),
        loss="soft_l1",
        f_scale=30,
    ).x
    scatter_s = 1.5 * np.median(np.abs(start_s + pace * table_s - real_s))
    is_vague = scatter_s > _VAGUEST * pace * table_s.std() * np.sqrt(len(table_s))
    if is_vague or not QUICKEST_PACE <= pace <= SLOWEST_PACE:
        return None
    return DriveLaw(round(start_s), round(float(pace), 3))


def _hourly(line: DriveLaw, table_s: Floats, real_s: Floats, hours: Floats) -> Floats:
    factors, period_of = np.ones(3), _PERIOD[hours.astype(int)]
    for period in np.unique(period_of):
        own = (period_of == period) & (table_s >= np.median(table_s))
        if own.any():
            slowness = np.median((real_s[own] - line.start_s) / (line.pace * table_s[own] + 1e-9))
            shrunk = (slowness * own.sum() + _PRIOR_DRIVES) / (own.sum() + _PRIOR_DRIVES)
            factors[period] = round(20 / np.clip(shrunk, 0.5, 2)) / 20
    return factors[_PERIOD]


def _report(
    line: DriveLaw,
    hourly: Floats,
    table_s: Floats,
    real_s: Floats,
    fit: Bools,
    drives: Drives,
    report: Report,
) -> None:
    speed = round(1 / line.pace, 3)
    report.say(
        f"Drives: {fit.sum():,} timed {drives.basis}. The usual one takes {line.start_s:.0f} s to "
        f"start and stop, and otherwise runs at {speed:.2f} times the uncalibrated speed",
        calibration={"drives": int(fit.sum()), "start_s": line.start_s, "speed": speed},
    )
    if fit.all():
        return
    guesses = {
        "calibrated": line.start_s + line.pace * table_s / hourly,
        "uncalibrated": table_s,
        "constant": np.full(len(fit), np.median(real_s[fit])),
    }
    errors = {k: round(float(np.median(abs(v - real_s)[~fit]))) for k, v in guesses.items()}
    report.say(
        f"  Median error on {(~fit).sum():,} held-out drives: {errors['calibrated']} s "
        f"(uncalibrated {errors['uncalibrated']} s; one time for all {errors['constant']} s)",
        drive_error_s=errors,
        held_out_drives=int((~fit).sum()),
    )
