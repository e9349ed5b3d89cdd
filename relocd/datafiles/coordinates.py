"""Coordinates as people write them: decimal degrees, minutes and seconds, pairs, projections."""

import math
import re
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from relocd.arrays import Bools, Floats
from relocd.datafiles.numbers import tidied
from relocd.errors import InputError

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW]?)\s*([-+]?){_PART}(?:\s*[°º:]|\s)?"
    rf"(?:(?<!\d)\s*{_PART}\s*['′’:]?(?:(?<!\d)\s*{_PART}\s*(?:[\"″”]|''|′′)?)?)?\s*([NSEW]?)"
)
_DECIMAL = r"([-+]?\d+[.,]\d+)"
# Open-data portals put the pair on the last line of an address.
_PAIR = re.compile(rf"(?:^|[(\[])\s*{_DECIMAL}\s*°?\s*[,; ]\s*{_DECIMAL}\s*°?\s*[)\]]?$")
_WKT = re.compile(r"POINT\s*Z?\s*\(\s*([-+\d.]+)\s+([-+\d.]+)[^)]*\)$", re.IGNORECASE)


def is_point(text: str) -> bool:
    return not math.isnan(_point(text)[0])


def read_places(*columns: list[str]) -> Floats:
    """Rows of latitude and longitude from two columns or from one; NaN where there are none."""
    if len(columns) == 1:
        return np.array([_point(text) for text in columns[0]], float).reshape(-1, 2)
    return np.column_stack([_angles(columns[0], "NS"), _angles(columns[1], "EW")])


def are_degrees(places: Floats) -> Bools:
    """For each, whether it is a latitude and a longitude."""
    return np.asarray((np.abs(places) <= (90, 180)).all(axis=1))


def are_projected(places: Floats) -> bool:
    """Whether most are too large to be degrees. A geocoder's 0, 0 does not count."""
    size = np.abs(places).max(axis=1, initial=0)
    return bool((size > 360).sum() > (size > 0).sum() / 2)


def are_swapped(places: Floats) -> bool:
    """Whether most have a latitude that only a longitude can be."""
    lat, lon = np.abs(places).T
    return bool(((lat > 90) & (lat <= 180) & (lon <= 90)).sum() > (lat > 0).sum() / 2)


def reprojected(north_east: ArrayLike, crs: str) -> Floats:
    """Latitudes and longitudes for the projected coordinates of a reference system."""
    import pyproj

    try:
        north, east = np.asarray(north_east, float).T
        lon, lat = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(east, north)
    except (pyproj.exceptions.ProjError, ValueError):
        raise InputError(f"cannot convert from {crs!r}; name a system such as EPSG:2227") from None
    return np.column_stack([lat, lon])


def _point(text: str) -> tuple[float, float]:
    with suppress(ValueError):
        if point := _WKT.search(text):
            return float(point[2]), float(point[1])
        if pair := _PAIR.search(tidied(text)):
            return float(pair[1].replace(",", ".")), float(pair[2].replace(",", "."))
    return math.nan, math.nan


def _angles(texts: list[str], hemispheres: str) -> Floats:
    with suppress(ValueError):
        return np.array([float(text or "nan") for text in texts], float)
    return np.array([_angle(text, hemispheres) for text in texts], float)


def _angle(text: str, hemispheres: str) -> float:
    with suppress(ValueError):
        return float(text.replace(",", "."))
    if not (angle := _ANGLE.fullmatch(tidied(text.replace("º", "°")).upper())):
        return math.nan
    side = angle[1] + angle[6]
    degrees, minutes, seconds = (
        float((part or "0").replace(",", ".")) for part in angle.group(3, 4, 5)
    )
    if side not in ("", *hemispheres) or max(minutes, seconds) >= 60:
        return math.nan
    negative = angle[2] == "-" or side == hemispheres[1]
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)
