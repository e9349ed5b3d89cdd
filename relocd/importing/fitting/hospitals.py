"""Where patients are taken, how long the drive there lasts, and each hospital's handover."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from relocd.arrays import Floats, Ints
from relocd.importing.calls.history import FEWEST, Logbook
from relocd.importing.fitting.demand import hours_of_week
from relocd.importing.lists import PlaceList
from relocd.importing.report import Report
from relocd.region.region import Region
from relocd.simulation.hospitals import hospital_chances

_MOST_CALLS = 10_000
# Handovers' worth of belief that a hospital is like the others.
_PRIOR_HANDOVERS = 10
#: The greatest `transport_speed`: for a log in whose other durations the drive is included.
_NO_DRIVE = 20


@dataclass(frozen=True)
class Transports:
    choice_s: int = 0
    #: The recorded drives to hospital over their times in the tables. 0: not timed apart.
    pace: float | None = None

    def keys(self, speed: float) -> dict[str, float]:
        """Those of [workload], where all tables' speeds have this factor."""
        keys: dict[str, float] = {"hospital_choice_s": self.choice_s} if self.choice_s else {}
        if self.pace is not None:
            factor = 1 / (self.pace * speed) if self.pace else _NO_DRIVE
            keys["transport_speed"] = round(min(max(factor, 0.05), _NO_DRIVE), 2)
        return keys


def named_hospitals(history: Logbook, hospitals: PlaceList, report: Report) -> Ints:
    """For each row, the listed hospital that it names, or -1."""
    words, labels = history.responses.words["hospital"], history.responses.labels["hospital"]
    named = np.array([hospitals.aliases.get(word.casefold(), -1) for word in words])
    counts = np.bincount(labels[history.fitted], minlength=len(words)) * (named < 0)
    if hospitals.ids and counts[1:].sum() >= max(FEWEST, 0.02 * np.count_nonzero(labels)):
        report.warnings.append(
            f"{counts[1:].sum():,} patients went to hospitals that are not in the list, most to "
            f"{words[counts[1:].argmax() + 1][:40]!r}; they are taken to listed ones"
        )
    return np.asarray(named[labels])


def fit_transports(
    history: Logbook, named: Ints, region: Region, hospitals: PlaceList, report: Report
) -> Transports:
    """Gives `hospitals` the columns `pull` and `handover_s`, as far as the log bears them out."""
    calls, times = history.calls, history.responses.times
    carried = np.flatnonzero(calls.transport[: history.cut] == 1)[-_MOST_CALLS:]
    if not hospitals.ids or not len(carried):
        return Transports()
    rows, travel = calls.lead[carried], region.travel
    points = region.demand_finder.nearest(history.responses.at[rows])[0]
    drive_s = travel.to_hospital_s[:, travel.demand_node[points]].T.astype(float)
    known, choice_s = named[rows] >= 0, 0
    taken = np.where(known, named[rows], drive_s.argmin(axis=1))
    if (
        known.sum() >= FEWEST
        and (nearest := np.mean(drive_s.argmin(axis=1)[known] == taken[known])) < 0.98
    ):
        pull, choice_s = _choice(drive_s[known], taken[known])
        hospitals.extra["pull"] = pull.round(3).tolist()
        report.say(f"Choice of hospital: {nearest:.0%} of patients went to the nearest")

    real_s = (times["at_hospital"] - times["transporting"])[rows]
    if np.isnan(real_s).all():
        return Transports(choice_s, 0)
    _add_handovers(calls.handover_s[carried], taken, hospitals, report)
    table_s = drive_s[np.arange(len(rows)), taken] + travel.demand_exit_s[points]
    table_s /= region.week.speed[hours_of_week(times["received"][rows], history.zone)]
    timed = np.isfinite(real_s + table_s)
    return Transports(choice_s, float(real_s[timed].sum() / max(table_s[timed].sum(), 1)))


def _choice(drive_s: Floats, taken: Ints) -> tuple[Floats, int]:
    """The likeliest pulls and `hospital_choice_s`."""

    def surprise(logs: Floats) -> float:
        chances = hospital_chances(drive_s, np.exp(logs[1:]), float(np.exp(logs[0])))
        # A few patients go anywhere, and must not blur the choice of all others.
        likelihood = np.log(chances[np.arange(len(taken)), taken] + 1e-4).sum()
        return float(np.sum(logs[1:] ** 2) / 8 - likelihood)

    count = drive_s.shape[1]
    bounds = [(np.log(10), np.log(36000))] + [(-7, 7)] * count
    logs = minimize(surprise, np.append(np.log(300), np.zeros(count)), bounds=bounds).x
    return np.exp(logs[1:]), round(float(np.exp(logs[0])))


def _add_handovers(seconds: Floats, taken: Ints, hospitals: PlaceList, report: Report) -> None:
    known, count = ~np.isnan(seconds), len(hospitals.ids)
    if known.sum() < FEWEST or count < 2:
        return
    sums = (
        np.bincount(taken[known], seconds[known], count) + _PRIOR_HANDOVERS * seconds[known].mean()
    )
    means = sums / (np.bincount(taken[known], minlength=count) + _PRIOR_HANDOVERS)
    hospitals.extra["handover_s"] = means.round().astype(int).tolist()
    report.say(f"Handover by hospital: {means.min() / 60:.0f} to {means.max() / 60:.0f} min")
