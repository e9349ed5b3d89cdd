"""What the rules leave open in a situation, as arrays over the free units and the sites."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.fleet.state import Unit
from relocd.fleet.whereabouts import node_at
from relocd.policies.move_rules import ABSOLUTE, Bar, MoveRules
from relocd.policies.needs import Kinds
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from relocd.region.geo import distances_km
from relocd.region.region import Region

# For a unit that must have a post, rules give way in this order until some site is left.
_GIVING_WAY = (0, Bar.LONG_TRIP, Bar.LONG_TRIP | Bar.SHIFT_END | Bar.PINNED, ~ABSOLUTE)


@dataclass(frozen=True, eq=False)
class Choices:
    situation: Situation
    units: list[Unit]
    kind: Ints
    node: Ints
    #: Units that need a post. They are outside the cap on moves.
    must: Bools
    #: Why each of those that had a post cannot keep it.
    evictions: dict[str, Bar]
    #: Sites that break no rule: each unit's post, or for one that needs a post the nearest.
    start: Ints
    #: [unit, site]. A unit's start is always allowed.
    trip_s: Floats
    allowed: Bools
    bars: Ints
    #: [site] the capacity, or the units there now if the CAD has put more.
    room: Ints
    #: Free units for which the rules leave no site at all.
    stranded: list[Unit]

    def slots(self, sites: Ints) -> Ints:
        return self.kind * len(self.room) + sites

    def reachable(self, unit: int, sites: Ints) -> Bools:
        """The sites that one unit could take while the others hold `sites`."""
        load = np.bincount(sites, minlength=len(self.room))
        load[sites[unit]] -= 1
        return np.asarray(self.allowed[unit] & (load < self.room))


class Chooser:
    def __init__(self, region: Region, rules: Rules) -> None:
        self.region, self.kinds = region, Kinds(region)
        self.move_rules = MoveRules(region, rules)

    def choices(self, situation: Situation) -> Choices:
        sites, time = self.region.sites, situation.time
        units = [unit for unit in situation.units if unit.status == "available"]
        evictions = {
            unit.id: bar
            for unit in units
            if (bar := self.move_rules.eviction(unit, time, situation.closed_sites))
        }
        must = [unit.target is None or unit.id in evictions for unit in units]
        kind = np.array([self.kinds.of(unit.type) for unit in units], np.int64)
        node = np.array([node_at(unit, time, self.region) for unit in units], np.int64)
        trip_s = self.trips_s(kind, node, time)
        bars = self.move_rules.bars(situation, units, must, trip_s)
        start = np.array([sites.index.get(unit.target or "", -1) for unit in units], np.int64)
        load = np.bincount(start[start >= 0], minlength=len(sites))
        room = np.maximum(sites.capacity, load)
        bars[:, load > sites.capacity] |= Bar.OVER_CAPACITY.value
        allowed = bars == 0
        postless = [number for number, needs_post in enumerate(must) if needs_post]
        for number in sorted(postless, key=lambda number: allowed[number].sum()):
            if evictions.get(units[number].id) == Bar.NO_FACILITIES:
                bars[number, ~sites.facilities] |= Bar.NO_FACILITIES.value
            allowed[number], site = _last_resort(
                bars[number], trip_s[number], load < sites.capacity
            )
            if site is None:
                must[number] = False
                continue
            if start[number] >= 0:
                load[start[number]] -= 1
            start[number] = site
            load[site] += 1
        kept = np.flatnonzero(start >= 0)
        allowed[kept, start[kept]] = True
        return Choices(
            situation,
            [units[number] for number in kept],
            kind[kept],
            node[kept],
            np.array(must, bool)[kept],
            evictions,
            start[kept],
            trip_s[kept],
            allowed[kept],
            bars[kept],
            room,
            [unit for unit, site in zip(units, start, strict=True) if site < 0],
        )

    def trips_s(self, kind: Ints, node: Ints, time: float) -> Floats:
        region, travel = self.region, self.region.travel
        trip_s: Floats = np.ascontiguousarray(travel.to_site_s[:, node].T, float) / region.speed_at(
            time
        )
        for number, each in enumerate(self.kinds.types):
            if each.flight_kmh and (rows := kind == number).any():
                km = distances_km(travel.node_at[node[rows]], region.sites.at)
                flight_s = each.startup_s + km / each.flight_kmh * 3600
                trip_s[rows] = np.where(node[rows, None] == travel.site_node, 0, flight_s)
        return trip_s


def _last_resort(bars: Ints, trip_s: Floats, has_room: Bools) -> tuple[Bools, int | None]:
    """The sites allowed to a unit that needs a post, and the nearest of them with room."""
    for waived in _GIVING_WAY:
        allowed = (bars & ~int(waived) | bars & Bar.NO_FACILITIES.value) == 0
        if (usable := allowed & has_room).any():
            nearest = int(np.where(usable, trip_s, np.inf).argmin())
            if bars[nearest] & Bar.LONG_TRIP.value:
                allowed = np.arange(len(bars)) == nearest
            return allowed, nearest
    return np.zeros(len(bars), bool), None
