"""Where each unit of a log is based, and which stations the user's list lacks."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from relocd.arrays import Bools, Floats, Ints
from relocd.importing.calls.history import FEWEST, Logbook
from relocd.importing.lists import PlaceList
from relocd.importing.report import Report
from relocd.region.geo import EARTH_RADIUS_KM, Finder, apart_km, flattened_km, middle

#: After so long, a unit that has cleared is taken to be back at its station.
BACK_HOME_S = 1200
_FEWEST_CALLS, _MOST_CALLS, _LEAST_SHARE = 10, 2000, 0.01
# A unit has a base if its calls lie this much closer around it than all calls do.
_CLOSER = 0.65
_ELSEWHERE_KM = 1


@dataclass(frozen=True)
class Homes:
    #: For each row the site of its unit, or -1.
    site: Ints
    #: How that is known, in words.
    basis: str


def find_homes(history: Logbook, sites: PlaceList, report: Report) -> Homes:
    """Adds to `sites` the stations that the log names and the list lacks."""
    responses, fitted = history.responses, history.fitted
    site, basis = np.full(len(fitted), -1), "from the station around which the unit's calls lie"
    for role in ("station", "unit"):
        labels = responses.labels[role]
        named = np.array([_site_named(word, role, sites) for word in responses.words[role]])
        if (named[labels[fitted]] >= 0).mean() >= 0.25:
            _add_missing(history, role, named, sites, report)
            if role == "unit" or not _names_areas(history, named[labels]):
                site, basis = named[labels], f"from the station that `{role}` names"
                break
    by_calls = _by_calls(history, sites, fitted & (site < 0))[responses.labels["unit"]]
    return Homes(np.where(site < 0, by_calls, site), basis)


def _site_named(word: str, role: str, sites: PlaceList) -> int:
    # A vehicle's plain number is not its station's, however often the two coincide.
    if role == "unit" and word.isdecimal():
        return -1
    return sites.aliases.get(word.casefold(), sites.aliases.get(word.lstrip("0"), -1))


def _names_areas(history: Logbook, site: Ints) -> bool:
    """Whether vehicles appear with many stations, which are then those of the calls' areas."""
    unit = history.responses.labels["unit"]
    rows = history.fitted & history.is_vehicle[unit] & (site >= 0)
    if rows.sum() < history.fitted.sum() / 2:
        return False
    pairs, counts = np.unique(np.column_stack([unit[rows], site[rows]]), axis=0, return_counts=True)
    most = np.zeros(unit.max() + 1)
    np.maximum.at(most, pairs[:, 0], counts)
    return bool(most.sum() < 0.7 * rows.sum())


def _add_missing(
    history: Logbook, role: str, named: Ints, sites: PlaceList, report: Report
) -> None:
    responses, labels = history.responses, history.responses.labels[role]
    counts = np.bincount(labels[history.fitted], minlength=len(named))
    often = counts >= max(_FEWEST_CALLS, _LEAST_SHARE * counts.sum())
    listed = Finder(sites.at[sites.stations])
    for code in np.flatnonzero(often & (named < 0)).tolist():
        word, rows = responses.words[role][code], np.flatnonzero(history.fitted & (labels == code))
        if not word:
            continue
        place, share = _located(history, rows), counts[code] / counts.sum()
        fault = f"{role} {word[:40]!r} serves {share:.0%} of the calls, but no listed station is so"
        is_new = role == "station" or listed.nearest(place)[1] > _ELSEWHERE_KM
        if is_new and _lie_around(history, rows, place) and word[:100] not in sites.ids:
            named[code] = sites.add_named(
                word[:100], place, "named in the log, placed by its calls"
            )
            report.warnings.append(
                f"{fault} named; it is proposed at {place[0]:.4f}, {place[1]:.4f}, where its calls "
                "and drives point. Put its true place in your list"
            )
        elif role == "station" or (not history.is_vehicle[code] and share > 3 * _LEAST_SHARE):
            report.warnings.append(f"{fault} named, and its calls point to no new place")


def _located(history: Logbook, rows: Ints) -> Floats:
    """The place from which the drives are best explained; with few, the middle of the calls."""
    centre = middle(history.responses.at[rows])
    rows = _rested_drives(history, rows)
    if len(rows) < FEWEST:
        return centre
    km, seconds = flattened_km(history.responses.at[rows], centre), history.responses.drive_s[rows]
    reach_km = max(float(np.median(np.hypot(*km.T))), 0.1)

    def misfit(guess: Floats) -> Floats:
        expected_s = guess[2] + guess[3] * np.hypot(*(km - guess[:2]).T)
        return np.append((expected_s - seconds) / 30, guess[:2] / reach_km)

    bounds = ([-2 * reach_km] * 2 + [0, 20], [2 * reach_km] * 2 + [900, 400])
    east, north = least_squares(misfit, (0, 0, 60, 80), bounds=bounds, loss="soft_l1").x[:2]
    shift = np.degrees(np.array([north, east / np.cos(np.radians(centre[0]))]) / EARTH_RADIUS_KM)
    return np.asarray(centre + shift)


def _by_calls(history: Logbook, sites: PlaceList, wanted: Bools) -> Ints:
    """For each word of `unit`: of the stations nearest to its calls, the best for its drives."""
    responses, stations = history.responses, sites.stations
    unit, homes = responses.labels["unit"], np.full(len(responses.words["unit"]), -1)
    if not len(stations):
        return homes
    finder, counts = Finder(sites.at[stations]), np.bincount(unit[wanted])
    for code in np.flatnonzero(counts[1:] >= _FEWEST_CALLS) + 1:
        rows = np.flatnonzero(history.fitted & (unit == code))[-_MOST_CALLS:]
        rested = rows[history.idle_s[rows] >= BACK_HOME_S]
        rows = rested if len(rested) >= _FEWEST_CALLS else rows
        calls = np.bincount(finder.nearest(responses.at[rows])[0], minlength=len(stations))
        likely = np.argsort(-calls, kind="stable")[: min(np.count_nonzero(calls), 4)].tolist()
        timed = _rested_drives(history, rows)
        if len(timed) >= FEWEST:
            likely = sorted(likely, key=lambda k: -_follows(history, timed, sites.at[stations[k]]))
        site = stations[likely[0]]
        if len(stations) == 1 or _lie_around(history, rows, sites.at[site]):
            homes[code] = site
    return homes


def _rested_drives(history: Logbook, rows: Ints) -> Ints:
    usable = (history.responses.drive_s[rows] > 0) & (history.idle_s[rows] >= BACK_HOME_S)
    return rows[usable][-_MOST_CALLS:]


def _follows(history: Logbook, rows: Ints, place: Floats) -> float:
    """How well the drives rank with the distances from a place."""
    columns = apart_km(history.responses.at[rows], place), history.responses.drive_s[rows]
    first, second = (each.argsort(kind="stable").argsort() for each in columns)
    return -float(np.sum((first - second) ** 2))


def _lie_around(history: Logbook, rows: Ints, place: Floats) -> bool:
    at, others = history.responses.at, np.flatnonzero(history.fitted)
    others = others[:: len(others) // _MOST_CALLS + 1]
    own_km, all_km = (apart_km(at[each], place).mean() for each in (rows, others))
    return bool(own_km < _CLOSER * all_km)
