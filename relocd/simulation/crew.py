"""A simulated unit, as it really is. What relocd believes of it is `fleet.state.Unit`."""

from collections import Counter
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from relocd.errors import InputError
from relocd.fleet.events import Status
from relocd.region.config import UnitType
from relocd.region.places import RosterUnit
from relocd.region.region import Region
from relocd.simulation.calls import SimulatedCall
from relocd.simulation.crews.tally import CrewTally


@dataclass(slots=True, eq=False)
class Crew:
    listed: RosterUnit
    home: int
    #: Its type, if it flies.
    aircraft: UnitType | None
    #: Where it was at `placed_time`.
    node: int
    placed_time: float = 0
    status: Status = "off_duty"
    post: int | None = None
    #: Whether it has yet to reach its post, and the factor on that trip's expected time.
    under_way: bool = False
    trip_noise: float = 1
    #: The order that it is following, and the post that it had before.
    order: str | None = None
    former_post: int | None = None
    call: SimulatedCall | None = None
    #: On the way to a scene or a hospital: where it is bound, and when it will be there.
    goal: int = 0
    goal_time: float = 0
    #: Grows with each dispatch, so that the arrival at a call it was diverted from is void.
    dispatches: int = 0
    #: Grows with each change of mind, so that the steps that it had in mind before are void.
    intent: int = 0
    duty_start: float = 0
    shift_end: float = inf
    #: When its latest break began.
    break_time: float = -inf

    # What it has done so far.
    moves: int = 0
    declined: int = 0
    calls: int = 0
    duty_s: float = 0
    to_posts_s: float = 0
    on_calls_s: float = 0
    #: From each dispatch until it was clear.
    busy_s: float = 0
    tally: CrewTally = field(default_factory=CrewTally)

    @property
    def id(self) -> str:
        return self.listed.id


def crews_of(region: Region) -> list[Crew]:
    crews = []
    for unit in with_homes(region).roster.values():
        home = region.sites.index[unit.home or ""]
        crews.append(Crew(unit, home, _aircraft(unit, region), int(region.travel.site_node[home])))
    return crews


def with_homes(region: Region) -> Region:
    """With homeless units spread over the sites that take them.

    Left without one, they would gather at the sites next to the hospitals under `home`, and so
    flatter every policy that is compared with it.
    """
    if not region.roster:
        raise InputError(
            f"{region.folder / 'units.csv'}: a simulation needs units; "
            "list them here with the columns `id` and `home`"
        )
    if all(unit.home for unit in region.roster.values()):
        return region
    sites, roster = region.sites, dict(region.roster)
    housed = Counter(unit.home for unit in roster.values())
    nearest = region.site_to_demand_s.argmin(axis=0)
    demand = np.bincount(nearest, region.demand.weight, len(sites))
    for unit in region.roster.values():
        if unit.home is None:
            *_, home = min(
                (_is_unfit(site, unit, region), housed[name], -demand[site], name)
                for site, name in enumerate(sites.ids)
            )
            housed[home] += 1
            roster[unit.id] = replace(unit, home=home)
    return replace(region, roster=roster)


def _aircraft(unit: RosterUnit, region: Region) -> UnitType | None:
    kind = region.config.unit_types.get(unit.type or "")
    return kind if kind and kind.flight_kmh else None


def _is_unfit(site: int, unit: RosterUnit, region: Region) -> bool:
    sites = region.sites
    takes = unit.type in sites.types[site] if sites.types[site] else not _aircraft(unit, region)
    return not (takes and sites.capacity[site] and unit.district in (None, sites.districts[site]))
