"""The drives of a log whose starting point is known, which are those that can time the roads."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.datafiles.coordinates import are_degrees
from relocd.importing.calls.history import Logbook
from relocd.importing.fitting.homes import BACK_HOME_S, Homes
from relocd.region.geo import Finder, apart_km

# Shorter, and both stamps were set at once; longer, and one was forgotten.
_SHORTEST_S, _LONGEST_S = 30, 3600
_JUST_CLEARED_S = 180
_NEAR_KM, _FARTHEST_KM = 0.1, 200


@dataclass(frozen=True)
class Drives:
    rows: Ints
    origin: Floats
    seconds: Floats
    #: How the starting points are known, in words.
    basis: str


def known_drives(history: Logbook, homes: Homes, sites: Floats, cleared_at: Floats) -> Drives:
    """By the selected units only. `cleared_at` has for each row where its unit cleared, or NaN."""
    responses = history.responses
    if responses.origin is not None:
        origin, basis = responses.origin, "from the unit's recorded position"
    else:
        # Site -1 is the unknown one.
        origin, basis = np.vstack([sites, [np.nan, np.nan]])[homes.site], homes.basis
        origin[~_from_home(history, homes, sites)] = np.nan
        is_vehicle = history.is_vehicle[responses.labels["unit"]]
        fresh = is_vehicle & (np.abs(history.idle_s) <= _JUST_CLEARED_S)
        origin[fresh] = cleared_at[history.previous[fresh]]
        if (known := ~np.isnan(origin[:, 0]))[fresh].sum() > known.sum() / 2:
            basis = "from where the unit had just cleared"
    seconds = responses.drive_s
    usable = responses.selected & (seconds >= _SHORTEST_S) & (seconds <= _LONGEST_S)
    usable &= are_degrees(origin) & origin.any(axis=1)
    usable[usable] = apart_km(origin[usable], responses.at[usable]) < _FARTHEST_KM
    rows = np.flatnonzero(usable)
    return Drives(rows, origin[rows], seconds[rows], basis)


def clearing_places(history: Logbook, hospital_at: Floats) -> Floats:
    """For each row: the scene, or `hospital_at` after a transport. NaN is unknown."""
    times = history.responses.times
    carried = ~np.isnan(np.fmin(times["transporting"], times["at_hospital"]))
    places = np.where(carried[:, None], hospital_at, history.responses.at)
    # A log that shows no transports does not say where a unit was when it cleared.
    known = ~np.isnan(times["on_scene"] + times["cleared"]) & carried[history.fitted].any()
    return np.where(known[:, None], places, np.nan)


def _from_home(history: Logbook, homes: Homes, sites: Floats) -> Bools:
    rested = (homes.site >= 0) & (history.idle_s >= BACK_HOME_S)
    staffed = np.unique(homes.site[history.fitted & (homes.site >= 0)])
    if not len(staffed):
        return np.zeros(len(rested), bool)
    # A unit sent beyond its own area was mostly sent because it happened to be there.
    at = history.responses.at[rested]
    nearest_km = Finder(sites[staffed]).nearest(at)[1]
    rested[rested] = apart_km(sites[homes.site[rested]], at) <= nearest_km + _NEAR_KM
    return rested
