"""Invented cities: for the demo, and for trying a policy where it was not tuned."""

from relocd.simulation.city.folder import write_city
from relocd.simulation.city.spec import CITY_KINDS, CitySpec

__all__ = ["CITY_KINDS", "CitySpec", "write_city"]
