"""Noticing latitude and longitude exchanged, where both are in range either way."""

import re
from importlib.resources import files

import numpy as np

from relocd.arrays import Floats
from relocd.region.geo import apart_km, middle

_REGION_KM, _TIME_ZONE_KM = 200, 2000


def swapped_relative_to(places: Floats, others: Floats, within_km: float = _REGION_KM) -> bool:
    """Whether places are far from others as given, and close to them once exchanged."""
    places, others = (each[np.abs(each).sum(axis=1) > 0] for each in (places, others))
    if not (len(places) and len(others)):
        return False
    given_km, swapped_km = (
        apart_km(middle(each), middle(others)) for each in (places, places[:, ::-1])
    )
    return bool(swapped_km < within_km < given_km and 2 * swapped_km < given_km)


def swapped_for_zone(places: Floats, zone: str) -> bool:
    """The same, beside the city after which a time zone is named."""
    listing = files("tzdata").joinpath("zoneinfo", "zone.tab").read_text("utf-8")
    city = re.search(rf"\t([-+]\d\d)\d*([-+]\d\d\d)\d*\t{re.escape(zone)}\s", listing)
    if city is None:
        return False
    return swapped_relative_to(places, np.array([city.groups()], float), _TIME_ZONE_KM)
