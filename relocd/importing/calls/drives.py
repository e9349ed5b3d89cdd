"""The drives of a log whose starting point is known, which are those that can time the roads."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.datafiles.coordinates import are_degrees
from relocd.importing.calls.responses import Responses
from relocd.importing.lists import PlaceList
from relocd.region.geo import Finder, apart_km

# Shorter, and both stamps were set at once; longer, and one was forgotten.
_SHORTEST_S, _LONGEST_S = 30, 3600
_BACK_HOME_S = 1200
_NEAR_KM = 0.1
_ENOUGH_CALLS = 10
FEWEST_DRIVES = 30


@dataclass(frozen=True)
class Drives:
    rows: Ints
    origin: Floats
    seconds: Floats
    #: How the starting points are known, in words.
    basis: str


def known_drives(responses: Responses, priority: Ints, sites: PlaceList, fitted: Bools) -> Drives:
    """Urgent drives by the selected units, or by any vehicle if those have no known start."""
    seconds = responses.times["on_scene"] - responses.set_off
    timed = (seconds >= _SHORTEST_S) & (seconds <= _LONGEST_S) & (priority == int(priority.any()))
    origin, basis = _origins(responses, sites, fitted)
    known = are_degrees(origin) & origin.any(axis=1)
    known[known] = apart_km(origin[known], responses.at[known]) < 200
    usable = timed & known
    if responses.origin is None and usable.any() and len(sites.stations):
        # A unit sent beyond its own area was mostly sent because it happened to be there.
        nearest_km = Finder(sites.at[sites.stations]).nearest(responses.at[usable])[1]
        usable[usable] = apart_km(origin[usable], responses.at[usable]) <= nearest_km + _NEAR_KM
        usable &= _rested(responses)
    if known[responses.selected].mean() >= 0.5:
        usable &= responses.selected
    elif not responses.selected[usable].all():
        basis += ", with vehicles outside --only because most selected units have no one station"
    rows = np.flatnonzero(usable)
    return Drives(rows, origin[rows], seconds[rows], basis)


def _origins(responses: Responses, sites: PlaceList, fitted: Bools) -> tuple[Floats, str]:
    if responses.origin is not None:
        return responses.origin, "from the unit's recorded position"
    # Site -1 is the unknown one.
    at = np.vstack([sites.at, [np.nan, np.nan]])
    for role in ("station", "unit"):
        named = [sites.aliases.get(word.casefold(), -1) for word in responses.words[role]]
        # A vehicle's plain number is not its station's, however often the two coincide.
        if role == "unit":
            named = [
                -1 if w.isdecimal() else n
                for w, n in zip(responses.words[role], named, strict=True)
            ]
        site = np.array(named)[responses.labels[role]]
        if (site[responses.selected] >= 0).mean() >= 0.5:
            return at[site], f"from the station that `{role}` names"
    stations = np.append(sites.stations, -1)
    home = stations[_homes(responses, sites.at[sites.stations], fitted)]
    return at[
        home[responses.labels["unit"]]
    ], "from the station nearest to most of the unit's calls"


def _homes(responses: Responses, sites: Floats, fitted: Bools) -> Ints:
    homes = np.full(len(responses.words["unit"]), -1)
    if len(sites):
        unit, nearest = (
            responses.labels["unit"][fitted],
            Finder(sites).nearest(responses.at[fitted])[0],
        )
        pairs, calls = np.unique(unit.astype(int) * len(sites) + nearest, return_counts=True)
        of_unit, site = np.divmod(pairs, len(sites))
        most = (calls > np.bincount(unit)[of_unit] / 2) & (calls >= _ENOUGH_CALLS) & (of_unit > 0)
        homes[of_unit[most]] = site[most]
    return homes


def _rested(responses: Responses) -> Bools:
    """Whether the unit had time to drive back since its last call."""
    set_off, unit = responses.set_off, responses.labels["unit"]
    order = np.lexsort((set_off, unit))
    done = np.fmax(responses.times["cleared"], set_off)[order]
    rested = np.ones(len(unit), bool)
    rested[order[1:]] = (np.diff(unit[order]) != 0) | (
        set_off[order][1:] - done[:-1] >= _BACK_HOME_S
    )
    return rested
