"""What is to be covered: demand at an hour, by priority and by the type of unit that it needs."""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from relocd.arrays import Floats
from relocd.fleet.state import Hotspot
from relocd.region.config import UnitType
from relocd.region.geo import distances_km
from relocd.region.region import Region
from relocd.region.response import ResponseModel


class Conditions(Struct, frozen=True):
    """The speed factor, the demand's weight column and the hot spots at some time."""

    speed: float
    profile: str
    hotspots: tuple[Hotspot, ...]


@dataclass(frozen=True)
class Need:
    r1_s: float
    r2_s: float
    share: float
    #: For each kind of unit, whether it meets this need.
    served_by: tuple[bool, ...]
    #: How its calls are answered, if their times vary. `r1_s` then holds for the usual call.
    response: ResponseModel | None = None


class Kinds:
    """Unit types by number. Kind 0 is any type that the region does not describe."""

    def __init__(self, region: Region) -> None:
        self.names = (None, *region.config.unit_types)
        self.types = (UnitType(), *region.config.unit_types.values())
        self._numbers = {name: number for number, name in enumerate(self.names)}

    def __len__(self) -> int:
        return len(self.names)

    def of(self, unit_type: str | None) -> int:
        return self._numbers.get(unit_type, 0)


def conditions_at(time: float, hotspots: tuple[Hotspot, ...], region: Region) -> Conditions:
    """The speeds, demand and hot spots that hold at a time."""
    if hotspots:
        hotspots = tuple(
            spot for spot in hotspots if spot.start <= time < spot.until and spot.share
        )
    return Conditions(region.speed_at(time), region.profile_at(time), hotspots)


def demand_shares(conditions: Conditions, region: Region) -> Floats:
    """[demand point] its share of the calls, hot spots included."""
    weight = region.demand.profiles[conditions.profile]
    shares = weight / weight.sum()
    for spot in conditions.hotspots:
        away_km = distances_km(np.array([[spot.lat, spot.lon]]), region.demand.at)[0]
        within = away_km <= max(spot.radius_km, away_km.min())
        shares = shares + within * spot.share / within.sum()
    return np.asarray(shares / shares.sum())


def plain_need(region: Region) -> Need:
    """The region's own standards, met by any unit."""
    standards = region.standards
    return Need(standards.r1_s, standards.r2_s, 1, (True,) * len(Kinds(region)))


def needs_of(region: Region) -> list[Need]:
    """One for each priority and for each unit type with a standard. Their shares add up to 1."""
    config, kinds = region.config, Kinds(region)
    calls = sum(each.share * each.weight for each in config.priorities.values())
    wanted = [
        (config.response(number), each.r2_s, each.share * each.weight / calls, each.needs)
        for number, each in config.priorities.items()
    ] or [(config.response(None), None, 1.0, None)]
    usual = config.response(None)
    wanted += [
        (
            replace(usual, target_s=config.workload.dispatch_delay_s + kind.r1_s),
            kind.r2_s,
            kind.weight,
            name,
        )
        for name, kind in config.unit_types.items()
        if kind.r1_s
    ]
    total = sum(share for _, _, share, _ in wanted)
    return [
        Need(
            max(response.reach_s, 1),
            max(response.emergency_s(r2_s or config.standards.r2_s), response.reach_s),
            share / total,
            tuple(config.serves(name, needed) for name in kinds.names),
            response if response.varies else None,
        )
        for response, r2_s, share, needed in wanted
        if share
    ]


def air_response_s(kind: UnitType, origins: Floats, targets: Floats) -> Floats:
    """An aircraft's response times. It is not sent over short distances."""
    km = distances_km(origins, targets)
    return np.where(km < kind.min_distance_km, np.inf, kind.flight_s(km))
