"""When and where calls come: the rate by hour of the week, and demand by period."""

from collections.abc import Iterable
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles.times import local_s
from relocd.importing.calls.history import Logbook
from relocd.importing.grid import Grid
from relocd.importing.report import Report
from relocd.region.week import HOURS

_HOUR = np.arange(HOURS) % 24
#: The demand column of each hour, where periods differ.
_PERIODS = ("weight_weekday", "weight_weekend", "weight_night")
_PERIOD = np.where((_HOUR < 7) | (_HOUR >= 19), 2, np.arange(HOURS) >= 5 * 24)
# Calls' worth of belief that an hour is like the same hour on other days.
_PRIOR_CALLS = 50


def hours_of_week(instants: Floats, zone: ZoneInfo) -> Ints:
    # 1970 began on a Thursday.
    return np.asarray((local_s(instants, zone) // 3600 + 72) % HOURS, int)


def write_demand(
    history: Logbook, draft: Path, report: Report
) -> tuple[Grid, float, dict[str, Iterable[object]]]:
    """Gives the cells, the calls a day, and columns for week.csv."""
    received = history.calls.received[: history.cut]
    grid = Grid.over(history.responses.at[history.calls.lead[: history.cut]])
    profiles, columns = profiles_of(grid, hours_of_week(received, history.zone))
    grid.write(draft / "demand.csv", profiles)
    per_day, rates = call_rates(received, history.zone, report)
    periods = "by weekday, weekend and night" if len(profiles) > 1 else "alike at all hours"
    report.say(
        f"Demand: {per_day:,.1f} calls a day in {len(grid.centres):,} cells of "
        f"{grid.side_km:g} km, {periods}",
        calls_per_day=round(per_day, 2),
        demand_points=len(grid.centres),
    )
    week = {"hour": range(HOURS), "calls": rates.round(3).tolist(), "demand": columns}
    return grid, max(round(per_day, 2), 0.01), week


def call_rates(received: Floats, zone: ZoneInfo, report: Report) -> tuple[float, Floats]:
    """Calls a day, and each hour's factor on that. Gaps in the log do not count as quiet time."""
    steps_s = np.diff(received)
    typical_s = np.mean(steps_s[steps_s <= np.quantile(steps_s, 0.99)])
    gaps = np.flatnonzero(steps_s > max(86400, 25 * typical_s))
    starts, ends = received[np.append(0, gaps + 1)], received[np.append(gaps, -1)]
    covered = [np.arange(a // 3600, b // 3600 + 1) for a, b in zip(starts, ends, strict=True)]
    exposure = np.bincount(
        hours_of_week(np.concatenate(covered) * 3600 + 1800, zone), minlength=HOURS
    )
    calls = np.bincount(hours_of_week(received, zone), minlength=HOURS)
    if len(gaps):
        days = steps_s[gaps].sum() / 86400
        report.say(f"Gaps: {days:,.0f} days with no call at all are taken as missing from the log")
    if exposure.sum() < HOURS:
        report.warnings.append("under a week of calls was fitted, so the pattern by day is rough")

    mean, by_hour = calls.sum() / exposure.sum(), np.bincount(_HOUR, calls)
    hour_rate = _shrunk(by_hour, np.bincount(_HOUR, exposure), np.full(24, mean), 2)[_HOUR]
    day_calls, day_usual = (
        each.reshape(7, 24).sum(axis=1) for each in (calls, hour_rate * exposure)
    )
    usual = hour_rate * np.repeat(_shrunk(day_calls, day_usual, np.ones(7), _PRIOR_CALLS), 24)
    rate = _shrunk(calls, exposure, usual, _PRIOR_CALLS)
    return float(rate.mean() * 24), rate / rate.mean()


def profiles_of(grid: Grid, hours: Ints) -> tuple[dict[str, Floats], list[str]]:
    """The weight columns, and each hour's. Periods get their own only if that predicts better.

    A cell's split between the periods is drawn toward the region's, as strongly as best predicts
    the period of each call from all the other calls.
    """
    total = grid.totals()
    counts = np.array([grid.totals(1.0 * (_PERIOD[hours] == each)) for each in range(3)])
    split = (counts.sum(axis=1, keepdims=True) + 1) / (total.sum() + 3)

    def log_likelihood(strength: float) -> float:
        chance = ((counts - 1).clip(0) + strength * split) / (total - 1 + strength)
        return float((counts * np.log(chance)).sum())

    strength = max((2, 5, 10, 20, 50, 100, 200, 500), key=log_likelihood)
    if log_likelihood(strength) < log_likelihood(1e9) + 3:
        return {"weight": total}, ["weight"] * HOURS
    weights = total * (counts + strength * split) / (total + strength)
    profiles = {"weight": total} | dict(zip(_PERIODS, weights, strict=True))
    return profiles, [_PERIODS[each] for each in _PERIOD]


def _shrunk(calls: Floats | Ints, exposure: Floats | Ints, usual: Floats, prior: float) -> Floats:
    """A rate, drawn toward the usual one as if `prior` more calls had come at that."""
    return np.asarray((calls + prior) / (exposure + prior / usual))
