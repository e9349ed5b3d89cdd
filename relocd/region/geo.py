"""Distances between places, which are rows of latitude and longitude."""

import math

import numpy as np

from relocd.arrays import Floats, Ints

EARTH_RADIUS_KM = 6371.0


def in_space(places: Floats) -> Floats:
    """Places as points in space, in km: their distances hold at any latitude and longitude."""
    lat, lon = np.radians(places[..., 0]), np.radians(places[..., 1])
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.stack([EARTH_RADIUS_KM * axis for axis in axes], axis=-1)


def on_earth(points: Floats) -> Floats:
    """The places beneath points in space."""
    x, y, z = np.moveaxis(points, -1, 0)
    lat, lon = np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)
    return np.stack([np.degrees(lat), np.degrees(lon)], axis=-1)


def distances_km(origins: Floats, targets: Floats) -> Floats:
    """Straight lines from each origin (rows) to each target (columns)."""
    from scipy.spatial.distance import cdist

    return np.asarray(cdist(in_space(origins), in_space(targets)))


def apart_km(origins: Floats, targets: Floats) -> Floats:
    """The straight line from each origin to its own target, or to a single one."""
    return np.asarray(np.linalg.norm(in_space(origins) - in_space(targets), axis=-1))


def flattened_km(places: Floats, origin: Floats) -> Floats:
    """Places as km east and north of an origin near them."""
    east = ((places[:, 1] - origin[1] + 180) % 360 - 180) * np.cos(np.radians(origin[0]))
    degrees = np.column_stack([east, places[:, 0] - origin[0]])
    return np.asarray(np.radians(degrees) * EARTH_RADIUS_KM)


def middle(places: Floats) -> Floats:
    """A place amid the others, which a few strays do not move."""
    return on_earth(np.asarray(np.median(in_space(places), axis=0)))


class Finder:
    """Finds the nearest of a set of places."""

    def __init__(self, places: Floats) -> None:
        from scipy.spatial import cKDTree  # slow to import, and workers never need it

        self._tree = cKDTree(in_space(places))

    def nearest(self, places: Floats) -> tuple[Ints, Floats]:
        """For each place, the index of the nearest and its distance in km."""
        away_km, index = self._tree.query(in_space(places))
        return index, away_km

    def nearest_to(self, lat: float, lon: float) -> tuple[int, float]:
        """Like `nearest` for one place, without the cost of arrays: every GPS fix comes here."""
        away_km, index = self._tree.query(_point(lat, lon))
        return int(index), float(away_km)

    def nearest_beneath(self, point: Floats) -> int:
        """For one point in space. All places lie on a sphere, so its height changes nothing."""
        return int(self._tree.query(point)[1])

    def within(self, lat: float, lon: float, km: float) -> list[int]:
        """The indices of the places so near, in rising order."""
        return list(self._tree.query_ball_point(_point(lat, lon), km, return_sorted=True))


def _point(lat: float, lon: float) -> tuple[float, float, float]:
    lat, lon = math.radians(lat), math.radians(lon)
    ring_km, up_km = EARTH_RADIUS_KM * math.cos(lat), EARTH_RADIUS_KM * math.sin(lat)
    return ring_km * math.cos(lon), ring_km * math.sin(lon), up_km
