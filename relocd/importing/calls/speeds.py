"""Calibrating travel on real drives: a drive takes `start_s` + the model's time ÷ `speed`."""

from dataclasses import dataclass, field
from zoneinfo import ZoneInfo

import numpy as np
from scipy.optimize import least_squares

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.demand import hours_of_week
from relocd.importing.calls.drives import FEWEST_DRIVES, Drives
from relocd.importing.calls.responses import Responses
from relocd.importing.report import Report
from relocd.region.roads import Roads
from relocd.region.straight import Straight
from relocd.region.week import HOURS

_MOST_DRIVES, _MOST_ORIGINS, _AT_ONCE = 20_000, 2000, 250
_HOUR = np.arange(HOURS) % 24
_RUSH = (np.arange(HOURS) < 5 * 24) & np.isin(_HOUR, (7, 8, 15, 16, 17))
# Each speed has its own tables at run time, so there are three at most.
_PERIOD = np.where((_HOUR < 6) | (_HOUR >= 22), 2, _RUSH)
_PRIOR_DRIVES = 100
_SLOWEST, _FASTEST = 0.2, 4


@dataclass(frozen=True)
class Calibration:
    start_s: float = 0
    speed: float = 1
    #: A further factor for each hour of the week.
    hourly: Floats = field(default_factory=lambda: np.ones(HOURS))

    def drive_s(self, model_s: Floats, hours: Ints) -> Floats:
        return self.start_s + model_s / (self.speed * self.hourly[hours])


def calibrate(
    drives: Drives,
    responses: Responses,
    fitted: Bools,
    travel: Roads | Straight,
    zone: ZoneInfo,
    report: Report,
) -> Calibration | None:
    if fitted[drives.rows].sum() < FEWEST_DRIVES:
        report.warnings.append(
            "speeds are not calibrated: too few timed drives have a known start; give --stations, "
            "or --column station=NAME, or --column from_lat=NAME and from_lon=NAME"
        )
        return None
    many_origins = isinstance(travel, Roads) and responses.origin is not None
    most = min(len(drives.rows), _MOST_ORIGINS if many_origins else _MOST_DRIVES)
    picks = np.linspace(0, len(drives.rows) - 1, most).astype(int)
    rows, real_s = drives.rows[picks], drives.seconds[picks]
    model_s = _model_s(travel, drives.origin[picks], responses.at[rows])
    hours, fit = hours_of_week(responses.times["on_scene"][rows], zone), fitted[rows]
    found = _fitted(model_s[fit], real_s[fit], hours[fit])
    if found is None:
        report.warnings.append(
            f"speeds are not calibrated: drives {drives.basis} do not grow with the distance"
        )
        return None
    report.say(
        f"Drives: {fit.sum():,} fitted, {drives.basis}. Each takes {found.start_s:.0f} s to start "
        f"and stop, and otherwise runs at {found.speed:.2f} times the uncalibrated speed",
        calibration={"drives": int(fit.sum()), "start_s": found.start_s, "speed": found.speed},
    )
    if not fit.all():
        guesses = {
            "calibrated": found.drive_s(model_s, hours),
            "uncalibrated": model_s,
            "constant": np.full(most, np.median(real_s[fit])),
        }
        errors = {k: round(float(np.median(abs(v - real_s)[~fit]))) for k, v in guesses.items()}
        report.say(
            f"  Median error on {(~fit).sum():,} held-out drives: {errors['calibrated']} s "
            f"(uncalibrated {errors['uncalibrated']} s; one time for all {errors['constant']} s)",
            held_out_drives=int((~fit).sum()),
            drive_error_s=errors,
        )
    return found


def _model_s(travel: Roads | Straight, origins: Floats, targets: Floats) -> Floats:
    starts, start = np.unique(origins, axis=0, return_inverse=True)
    seconds = np.zeros(len(targets))
    for first in range(0, len(starts), _AT_ONCE):
        rows = np.flatnonzero(start // _AT_ONCE == first // _AT_ONCE)
        times = travel.emergency_s(starts[first : first + _AT_ONCE], targets[rows])
        seconds[rows] = times[start[rows] - first, np.arange(len(rows))]
    return seconds


def _fitted(model_s: Floats, real_s: Floats, hours: Ints) -> Calibration | None:
    """Nearly least absolute error, since some units were not where we take them to be."""
    start_s, pace = least_squares(
        lambda line: line[0] + line[1] * model_s - real_s,
        (30, 1),
        bounds=(0, np.inf),
        loss="soft_l1",
        f_scale=30,
    ).x
    if not 1 / _FASTEST <= pace <= 1 / _SLOWEST:
        return None
    factors = np.ones(3)
    for period in np.unique(_PERIOD[hours]):
        own = (_PERIOD[hours] == period) & (model_s >= np.median(model_s))
        if own.any():
            slowness = np.median((real_s[own] - start_s) / (pace * model_s[own] + 1e-9))
            shrunk = (slowness * own.sum() + _PRIOR_DRIVES) / (own.sum() + _PRIOR_DRIVES)
            factors[period] = round(20 / np.clip(shrunk, 0.5, 2)) / 20
    return Calibration(round(start_s), round(float(1 / pace), 3), factors[_PERIOD])
