"""Models of the time to the nearest unit, by road or by air."""

import numpy as np
from msgspec.structs import replace

from relocd.arrays import Floats
from relocd.errors import InputError
from relocd.planning.inputs import ModelInputs
from relocd.planning.parts.cover import CoverTerm, rings
from relocd.planning.parts.nearest import FarthestTerm, NearestTerm
from relocd.planning.parts.problem import Layer, Problem
from relocd.planning.parts.terms import Total, Touched
from relocd.region.geo import distances_km


def p_median(s: ModelInputs, units: int) -> Problem:
    """The p-median problem (Hakimi 1964; ReVelle and Swain 1970).

    min Σ d_i t_i, where t_i is the drive from the nearest unit,  Σ x_j = p
    """
    return _median(s, [s.apart(units)], s.seconds, "a way to every point")


def p_center(s: ModelInputs, units: int) -> Problem:
    """The p-center problem (Hakimi 1964).

    min max_i t_i, where t_i is the drive from the nearest unit,  Σ x_j = p
    """
    x = s.apart(units)
    reached = s.everywhere(np.isfinite(s.seconds), 1, x.room, "a way to every point")
    reachable = np.isfinite(s.seconds) @ x.room > 0
    return Problem([x], [FarthestTerm(s.seconds[reachable])], [reached], minimises=True)


def air(s: ModelInputs, aircraft: int, flight_kmh: float) -> Problem:
    """Banar's first problem (2018, section 3.2). Without coordinates, the matrix is of flights.

    min Σ w_i e_i, where e_i is the flight from the nearest helicopter,  Σ H_j = n
    """
    seconds = _flight_s(s, flight_kmh, 0) if s.region.has_coordinates else s.seconds
    return _median(s, [_pads(s, aircraft)], seconds, "a flight to every point")


def air_ground(
    s: ModelInputs,
    units: int,
    aircraft: int,
    flight_kmh: float,
    min_flight_km: float,
    max_response_s: float | None,
) -> Problem:
    """Banar's second problem (2018, section 3.3).

    min Σ p_i t_i, where t_i < T is the quickest of the ambulances and of the helicopters that are
    at least L away,  Σ h_j = n,  Σ a_j = m
    """
    seconds = np.hstack([s.seconds, _flight_s(s, flight_kmh, min_flight_km)])
    seconds[seconds >= (max_response_s or np.inf)] = np.inf
    text = f"a response in under {max_response_s:g} s" if max_response_s else "a way"
    layers = [s.apart(units, "ground"), _pads(s, aircraft)]
    return _median(s, layers, seconds, f"{text} to every point")


def ground_first(
    s: ModelInputs,
    units: int,
    aircraft: int,
    flight_kmh: float,
    min_flight_km: float,
    max_response_s: float | None,
) -> Problem:
    """Banar's second problem as his search scores it (2018, section 3.4.3).

    min Σ p_i t_i, where t_i is the nearest ambulance's time if that is below T, and otherwise
    that of the nearest helicopter that is at least L away and takes less than T
    """
    limit_s = max_response_s or s.region.standards.r2_s
    flight_s = _flight_s(s, flight_kmh, min_flight_km)
    flight_s[flight_s >= limit_s] = np.inf
    in_time, no_pad = s.seconds < limit_s, np.zeros(flight_s.shape, bool)
    # The flights, of which an ambulance in time spares the need; and then the drives.
    layers = [s.apart(units, "ground"), _pads(s, aircraft)]
    seconds = np.hstack([np.where(in_time, 0, np.inf), flight_s])
    flights = _median(s, layers, seconds, f"a response in under {limit_s:g} s to every point")
    saved = s.weight[:, None] * np.hstack([np.maximum(limit_s - s.seconds, 0), no_pad])
    drives = [Touched(np.hstack([in_time, no_pad]), limit_s * s.weight), CoverTerm(*rings(saved))]
    return Problem(layers, [Total([*flights.goals, *drives])], flights.rules, minimises=True)


def _median(s: ModelInputs, layers: list[Layer], seconds: Floats, text: str) -> Problem:
    room = np.concatenate([layer.room for layer in layers])
    served = s.everywhere(np.isfinite(seconds), (s.weight > 0) * 1, room, text)
    counted = (s.weight > 0) & (np.isfinite(seconds) @ room > 0)
    cost = s.weight[counted, None] * seconds[counted]
    return Problem(layers, [NearestTerm(cost)], [served], minimises=True)


def _pads(s: ModelInputs, aircraft: int) -> Layer:
    """The sites whose `types` name the aircraft; if none does, all sites."""
    sites, kind = s.region.sites, s.aircraft_type
    named = np.array([kind in types for types in sites.types])
    return Layer((sites.capacity > 0) * (named | ~named.any()) * 1, aircraft, kind, kind)


def _flight_s(s: ModelInputs, flight_kmh: float, min_flight_km: float) -> Floats:
    if not s.region.has_coordinates:
        raise InputError(f"{s.region.folder}: flights need `lat` and `lon` for every place")
    km = distances_km(s.region.demand.at, s.region.sites.at)
    seconds = replace(s.kind(s.aircraft_type), flight_kmh=flight_kmh).flight_s(km)
    return np.where(km < min_flight_km, np.inf, seconds)
