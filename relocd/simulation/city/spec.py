"""What kind of city to invent."""

from dataclasses import dataclass

from relocd.region.crews import IDEAL, Crews


@dataclass(frozen=True)
class CitySpec:
    seed: int = 1
    name: str = "riverton"
    #: From one edge of the city to the other.
    extent_km: float = 26
    #: Stations have facilities and are the units' homes. Posts are places to wait by the road.
    stations: int = 12
    posts: int = 14
    hospitals: int = 3
    units: int = 16
    #: About what share of its time a unit spends on calls. It sets the number of calls.
    busy: float = 0.42
    r1_s: float = 480
    #: With priorities, unit types, a helicopter, day shifts, rush hours and posts without
    #: facilities. Without, every call, unit and hour is like every other.
    operations: bool = False
    #: Posts have no facilities, even without `operations`.
    bare_corners: bool = False
    crews: Crews = IDEAL

    def __post_init__(self) -> None:
        if min(self.stations, self.hospitals, self.units) < 1 or self.posts < 0:
            raise ValueError("a city needs a station, a hospital and a unit")
        if self.stations + self.posts > 400 or self.hospitals > 40:
            raise ValueError("a city has room for 400 sites and 40 hospitals")
        if not (2 <= self.extent_km <= 200 and 0 < self.busy < 1):
            raise ValueError("`extent_km` must lie between 2 and 200, and `busy` between 0 and 1")


#: The kinds that `relocd invent` and the benchmarks know. `metro` has the size of the published
#: Montreal case.
CITY_KINDS = {
    "town": CitySpec(),
    "dense": CitySpec(
        extent_km=11, stations=5, posts=10, hospitals=2, units=10, busy=0.58, r1_s=270
    ),
    "sprawling": CitySpec(
        extent_km=45, stations=18, posts=18, hospitals=3, units=24, busy=0.55, r1_s=600
    ),
    "shifts": CitySpec(operations=True),
    "metro": CitySpec(
        extent_km=36, stations=30, posts=70, hospitals=6, units=51, busy=0.55, r1_s=360
    ),
}
