"""Posts and a roster for a region that came without them. `relocd plan` does this exactly."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import write_data_file
from relocd.importing.lists import NEW_POST, PlaceList
from relocd.importing.report import Report
from relocd.region.roads import Roads
from relocd.region.straight import Straight

_MOST_CANDIDATES, _MOST_POSTS, _FEWEST_SITES = 300, 100, 3
_LEAST_GAIN = 0.003
_BUSY = 0.5


@dataclass(frozen=True)
class Siting:
    demand: Floats
    weight: Floats
    r1_s: float
    travel: Roads | Straight

    def nearness(self, sites: Floats) -> Floats:
        """[site, demand point] near 1 well within r1, a half at r1, and never quite 0."""
        return np.asarray(1 / (1 + (self.travel.emergency_s(sites, self.demand) / self.r1_s) ** 4))


def add_posts(sites: PlaceList, siting: Siting, count: int | None, report: Report) -> None:
    """Add `count` posts, or as many as each bring a fair share of the demand closer."""
    share, travel = siting.weight / siting.weight.sum(), siting.travel
    # Evenly through the demand, so that where there is more of it there are more candidates.
    marks = (np.arange(_MOST_CANDIDATES) + 0.5) / _MOST_CANDIDATES
    at = siting.demand[np.searchsorted(share.cumsum(), marks)]
    at = np.unique(travel.node_at[travel.join(at)[0]] if isinstance(travel, Roads) else at, axis=0)
    offers, served = siting.nearness(at), siting.nearness(sites.at).max(axis=0, initial=0)
    chosen: list[int] = []
    while len(chosen) < min(_MOST_POSTS if count is None else count, len(at)):
        gain = (offers - served).clip(0) @ share
        gain[chosen] = -1
        enough = len(sites.ids) + len(chosen) >= _FEWEST_SITES
        if count is None and enough and gain.max() < _LEAST_GAIN:
            break
        chosen.append(int(gain.argmax()))
        served = np.maximum(served, offers[chosen[-1]])
    sites.add_proposals("P", [""] * len(chosen), at[chosen], NEW_POST)
    report.say(f"Posts: {len(chosen)} proposed where they bring most demand closer")


def write_fleet(draft: Path, sites: PlaceList, siting: Siting, shifts: list[str]) -> None:
    """Write the sites, and a unit for each shift."""
    room = room_at(sites.extra.get("capacity", [""] * len(sites.ids)), len(shifts))
    sites.extra["capacity"] = room.tolist()
    sites.write(draft / "sites.csv")
    chosen = homes_by_load(sites, siting, room, len(shifts))
    homes = [sites.ids[site] for site in chosen]
    ids, source = [f"U{n + 1}" for n in range(len(shifts))], ["proposed"] * len(shifts)
    write_data_file(
        draft / "units.csv", {"id": ids, "home": homes, "shift": shifts, "source": source}
    )


def room_at(capacities: list[object], units: int) -> Ints:
    """The sites' capacities, with room to spare for so many units where they are blank."""
    roomy = max(2, math.ceil(1.5 * units / len(capacities)))
    return np.array([roomy if each == "" else each for each in capacities])


def homes_by_load(sites: PlaceList, siting: Siting, room: Ints, count: int) -> list[int]:
    """Each unit in turn takes the site where it adds most.

    A site is a loss system that passes the calls it cannot take to the next nearest. Without that,
    a busy centre gets too few units, and returning home makes too easy a baseline to beat.
    """
    if not count:
        return []
    nearness, weight = siting.nearness(sites.at), siting.weight
    order = np.argsort(-nearness, axis=0, kind="stable")
    value, share = np.take_along_axis(nearness, order, 0), weight / weight.sum()
    units, full, homes = np.zeros(len(room), int), np.ones(len(room)), []
    for placed in range(count):
        for _ in range(4):
            passed = np.vstack([np.ones(len(share)), full[order][:-1]]).cumprod(axis=0) * share
            load = _BUSY * (placed + 1) * np.bincount(order.ravel(), passed.ravel())
            full = (full + _all_busy(units, load)) / 2
        served = passed * (1 - full[order]) * value
        by_others = (served[::-1].cumsum(axis=0)[::-1] - served) / (full[order] + 1e-12)
        worth = np.bincount(order.ravel(), (passed * value - by_others).ravel())
        gain = worth * (_all_busy(units, load) - _all_busy(units + 1, load))
        homes.append(int(np.argmax(gain + (units < room))))
        units[homes[-1]] += 1
    return homes


def _all_busy(units: Ints, load: Floats) -> Floats:
    """Erlang's loss formula, for each site."""
    chance = np.ones(len(load))
    for unit in range(1, units.max() + 1):
        chance = np.where(unit <= units, load * chance / (unit + load * chance), chance)
    return chance
