"""How well any deployment serves a region."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Unpack, get_args

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.errors import InputError
from relocd.planning import hypercube
from relocd.planning.defaults import ResolvedOptions
from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Options, checked
from relocd.region.region import Region

Queue = Literal["exact", "larson", "jarvis"]


@dataclass(frozen=True)
class Evaluation:
    units: int
    #: Shares of the demand with every unit at its site: within r1, twice so, and within r2.
    once: float
    twice: float
    r2: float
    #: The drive from the nearest unit, over the demand that can be reached at all.
    mean_s: float
    worst_s: float
    #: The rest is by the hypercube model, with this method and this load in erlangs.
    method: Queue
    load: float
    #: The shares of calls that get a free unit within r1, and that find no unit free.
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
    """Of so many units at each site, or of today's homes. Calls that find none free are lost.

    The options that count are `r1_s`, `r2_s`, and `load` or `busy`.
    """
    study = ModelInputs(region)
    plan = study.homes if sites is None else counts_of(region, sites)
    if not (units := int(plan.sum())):
        raise InputError(f"{region.folder}: there is nothing to evaluate, as no unit has a home")
    settings = ResolvedOptions(study, {"units": units, **checked(options)})
    method = method or ("exact" if units <= hypercube.MOST_EXACT_UNITS else "larson")
    order, seconds = study.preferences(plan)
    share, near = study.weight / study.weight.sum(), seconds <= settings["r1_s"]
    busy, answers = _steady(study, method, order, seconds, settings["load"] * share)
    answers = answers * share[:, None]
    home = np.repeat(np.arange(len(plan)), plan)
    return Evaluation(
        units=units,
        once=float(share @ near[:, 0]),
        twice=float(share @ (near.sum(axis=1) > 1)),
        r2=float(share @ (seconds[:, 0] <= settings["r2_s"])),
        mean_s=_mean(seconds[:, 0], share),
        worst_s=float(seconds[:, 0].max(where=np.isfinite(seconds[:, 0]), initial=0)),
        method=method,
        load=settings["load"],
        in_time=float(answers[near].sum()),
        none_free=max(1 - float(answers.sum()), 0),
        answer_s=_mean(seconds, answers),
        busy={region.sites.ids[j]: float(busy[home == j].mean()) for j in np.flatnonzero(plan)},
    )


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
    # Each call's own drive takes the place of the r1 in the usual length of a call.
    drive_s = np.minimum(seconds, seconds.max(where=np.isfinite(seconds), initial=0))
    lengths = 1 + (drive_s - study.region.standards.r1_s) / study.call_s
    return hypercube.approximate(order, loads, lengths)


def _mean(seconds: Floats, weight: Floats) -> float:
    reached = np.isfinite(seconds)
    return float(seconds[reached] @ weight[reached] / (weight[reached].sum() or 1))
