"""How well any deployment serves a region."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Unpack, get_args

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.errors import InputError
from relocd.planning import hypercube
from relocd.planning.defaults import ResolvedOptions
from relocd.planning.in_time import InTimeChance
from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Options, checked
from relocd.planning.periods import Period, period_of, periods_of
from relocd.region.region import Region
from relocd.region.week import HOURS

Queue = Literal["exact", "larson", "jarvis"]

_PERIODS = 6
# Over all spells of the week; it takes a few seconds.
_MOST_EXACT_STATES = 4 << hypercube.MOST_EXACT_UNITS


@dataclass(frozen=True)
class Evaluation:
    #: At a time, where there are shifts.
    units: int
    #: Shares of the demand with every unit at its site: within r1, twice so, and within r2.
    once: float
    twice: float
    r2: float
    #: The drive from the nearest unit, over the demand that can be reached at all.
    mean_s: float
    worst_s: float
    #: The rest is by the hypercube model over the week, with this method and mean load in erlangs.
    method: Queue
    load: float
    #: The shares of calls that get a free unit in time, and that find no unit free.
    in_time: float
    none_free: float
    #: The mean drive of the units that answer.
    answer_s: float
    #: By site, the share of the time that its units are busy.
    busy: dict[str, float]


def evaluate(
    region: Region,
    sites: Mapping[str, int] | None = None,
    *,
    method: Queue | None = None,
    **options: Unpack[Options],
) -> Evaluation:
    """Of so many units at each site, or of the roster's homes and shifts.

    Calls that find no unit free are lost. The options that count are `r1_s`, `r2_s`, and `load`
    or `busy`.
    """
    study = ModelInputs(region)
    plan = study.homes if sites is None else counts_of(region, sites)
    if not (units := int(plan.sum())):
        raise InputError(f"{region.folder}: there is nothing to evaluate, as no unit has a home")
    settings = ResolvedOptions(study, {"units": units, **checked(options)})
    spells = _spells(study, None if sites is None else plan)
    most = max(int(each.sum()) for _, each in spells)
    is_small = most <= hypercube.MOST_EXACT_UNITS and len(spells) << most <= _MOST_EXACT_STATES
    method = method or ("exact" if is_small else "larson")
    r1_s, chance = settings["r1_s"], InTimeChance(region)
    is_own = r1_s == region.standards.r1_s
    in_time = answered = driven_s = 0.0
    busy_hours, duty_hours = np.zeros((2, len(plan)))
    for period, here in spells:
        duty_hours += here * period.hours.sum()
        if not (here.any() and period.rate):
            continue
        order, seconds = study.preferences(here)
        seconds = seconds / period.speed
        loads = settings["load"] * period.rate * period.weight / period.weight.sum()
        busy, answers = _steady(study, method, order, seconds, loads)
        answers = answers * period.weight[:, None] / study.weight.sum()
        in_time += float((answers * (chance.in_time(seconds) if is_own else seconds <= r1_s)).sum())
        answered += float(answers.sum())
        driven_s += _mean(seconds, answers) * float(answers.sum())
        home = np.repeat(np.arange(len(plan)), here)
        busy_hours += np.bincount(home, busy, len(plan)) * period.hours.sum()
    share, seconds = study.weight / study.weight.sum(), study.preferences(plan)[1]
    near = seconds <= r1_s
    return Evaluation(
        units=units,
        once=float(share @ near[:, 0]),
        twice=float(share @ (near.sum(axis=1) > 1)),
        r2=float(share @ (seconds[:, 0] <= settings["r2_s"])),
        mean_s=_mean(seconds[:, 0], share),
        worst_s=float(seconds[:, 0].max(where=np.isfinite(seconds[:, 0]), initial=0)),
        method=method,
        load=settings["load"],
        in_time=in_time,
        none_free=max(1 - answered, 0),
        answer_s=driven_s / (answered or 1),
        busy={
            region.sites.ids[j]: float(busy_hours[j] / duty_hours[j])
            for j in np.flatnonzero(duty_hours)
        },
    )


def _spells(study: ModelInputs, plan: Ints | None) -> list[tuple[Period, Ints]]:
    """The hours that have like demand and the same units, with [site] those units."""
    by_hour = np.tile(plan, (HOURS, 1)) if plan is not None else study.homes_by_hour
    spells = []
    for period in periods_of(study, _PERIODS):
        for here in np.unique(by_hour[period.hours], axis=0):
            hours = period.hours & (by_hour == here).all(axis=1)
            spells.append((period_of(study.region, hours), here))
    return spells


def counts_of(region: Region, sites: Mapping[str, int]) -> Ints:
    """[site] units"""
    counts = np.zeros(len(region.sites), np.int64)
    for site, units in sites.items():
        if site not in region.sites.index:
            raise InputError(f"{site!r} is not among the sites of {region.folder}")
        if not (0 <= units <= 1000 and units == int(units)):
            raise InputError(f"site {site!r} cannot have {units} units")
        counts[region.sites.index[site]] = units
    return counts


def _steady(
    study: ModelInputs, method: Queue, order: Ints, seconds: Floats, loads: Floats
) -> hypercube.Steady:
    if method not in get_args(Queue):
        raise InputError(f"--method is {method!r}, not one of {', '.join(get_args(Queue))}")
    if method == "exact":
        if order.shape[1] > (most := hypercube.MOST_EXACT_UNITS):
            raise InputError(f"the exact hypercube takes up to {most} units; use larson or jarvis")
        return hypercube.exact(order, loads)
    if method == "larson":
        return hypercube.approximate(order, loads)
    return hypercube.approximate(order, loads, study.lengths(seconds))


def _mean(seconds: Floats, weight: Floats) -> float:
    reached = np.isfinite(seconds)
    return float(seconds[reached] @ weight[reached] / (weight[reached].sum() or 1))
