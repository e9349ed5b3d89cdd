"""What the rules leave open in a situation, as arrays over the free units and the sites."""

import dataclasses
from collections import Counter
from functools import lru_cache

import msgspec
import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.fleet.state import Unit
from relocd.fleet.whereabouts import node_at
from relocd.policies.move_rules import ABSOLUTE, MoveRules, Restriction
from relocd.policies.needs import Kinds
from relocd.policies.situation import Situation
from relocd.region.geo import distances_km
from relocd.region.region import Region

# For a unit that must have a post, rules give way in this order until some site is left.
_GIVING_WAY = (
    0,
    Restriction.LONG_TRIP,
    Restriction.LONG_TRIP | Restriction.SHIFT_END | Restriction.PINNED,
    ~ABSOLUTE,
)


@dataclasses.dataclass(frozen=True, eq=False)
class Choices:
    """The free units, and the sites that the rules allow to each. A policy picks from it."""

    situation: Situation
    units: list[Unit]
    kind: Ints
    node: Ints
    #: Units that need a post. They are outside the cap on moves.
    must: Bools
    #: Why each of those that had a post cannot keep it.
    evictions: dict[str, Restriction]
    #: Sites that break no rule: each unit's post, or for one that needs a post the nearest.
    start: Ints
    #: [unit, site]. A unit's start is always allowed.
    trip_s: Floats
    allowed: Bools
    restrictions: Ints
    #: [site] the capacity, or the units there now if the CAD has put more.
    room: Ints
    #: Free units for which the rules leave no site at all.
    stranded: list[Unit] = dataclasses.field(default_factory=list)

    def slots(self, sites: Ints) -> Ints:
        return self.kind * len(self.room) + sites

    def reachable(self, unit: int, sites: Ints) -> Bools:
        """The sites that one unit could take while the others hold `sites`."""
        load = np.bincount(sites, minlength=len(self.room))
        load[sites[unit]] -= 1
        return np.asarray(self.allowed[unit] & (load < self.room))


class Chooser:
    def __init__(self, region: Region, move_rules: MoveRules) -> None:
        self.region, self.kinds = region, Kinds(region)
        self.move_rules = move_rules
        self._trips_from = lru_cache(maxsize=2048)(self._trips_row)

    def choices(self, situation: Situation) -> Choices:
        sites, time = self.region.sites, situation.time
        units = [unit for unit in situation.units if unit.status == "available"]
        evictions = self.move_rules.evictions(units, time, situation.closed_sites)
        must = [unit.target is None or unit.id in evictions for unit in units]
        kind = np.array([self.kinds.of(unit.type) for unit in units], np.int64)
        node = np.array([node_at(unit, time, self.region) for unit in units], np.int64)
        trip_s = self.trips_s(kind.tolist(), node.tolist(), time)
        restrictions = self.move_rules.restrictions(situation, units, must, trip_s)
        start = np.array([sites.index.get(unit.target or "", -1) for unit in units], np.int64)
        load = np.bincount(start[start >= 0], minlength=len(sites))
        room = np.maximum(sites.capacity, load)
        restrictions[:, load > sites.capacity] |= Restriction.OVER_CAPACITY.value
        allowed = restrictions == 0
        postless = [number for number, needs_post in enumerate(must) if needs_post]
        for number in sorted(postless, key=lambda number: allowed[number].sum()):
            if evictions.get(units[number].id) == Restriction.NO_FACILITIES:
                restrictions[number, ~sites.facilities] |= Restriction.NO_FACILITIES.value
            allowed[number], site = _last_resort(
                restrictions[number], trip_s[number], load < sites.capacity
            )
            if site is None:
                must[number] = False
                continue
            if start[number] >= 0:
                load[start[number]] -= 1
            start[number] = site
            load[site] += 1
        stranded = [unit for unit, site in zip(units, start.tolist(), strict=True) if site < 0]
        if stranded:
            others = tuple(unit for unit in situation.units if unit not in stranded)
            rest = self.choices(msgspec.structs.replace(situation, units=others))
            return dataclasses.replace(rest, stranded=stranded + rest.stranded)
        allowed[np.arange(len(units)), start] = True
        needs_post = np.array(must, bool)
        return Choices(
            situation,
            units,
            kind,
            node,
            needs_post,
            evictions,
            start,
            trip_s,
            allowed,
            restrictions,
            room,
        )

    def trips_s(self, kinds: list[int], nodes: list[int], time: float) -> Floats:
        """[unit, site]"""
        speed = self.region.speed_at(time)
        rows = [self._trips_from(*place, speed) for place in zip(kinds, nodes, strict=True)]
        return np.array(rows).reshape(len(rows), len(self.region.sites))

    def permits(self, situation: Situation, moves: dict[str, int]) -> bool:
        """Whether moves, from unit to site number, break no rule and leave no unit postless."""
        if self._plainly_permits(situation, moves):
            return True
        choices = self.choices(situation)
        ordered = np.array([unit.id in moves for unit in choices.units], bool)
        starts = zip(choices.units, choices.start, strict=True)
        sites = np.array([moves.get(unit.id, start) for unit, start in starts], np.int64)
        return bool(
            ordered.sum() == len(moves)
            and ordered[choices.must].all()
            and choices.allowed[np.arange(len(sites)), sites].all()
            and (np.bincount(sites, minlength=len(choices.room)) <= choices.room).all()
        )

    def _plainly_permits(self, situation: Situation, moves: dict[str, int]) -> bool:
        """A quick yes that looks at the moved units alone: a dispatcher is waiting for it."""
        time, sites, rules = situation.time, self.region.sites, self.move_rules
        free = [unit for unit in situation.units if unit.status == "available"]
        moved, staying = ([u for u in free if (u.id in moves) == go] for go in (True, False))
        if len(moved) < len(moves) or any(unit.target is None for unit in staying):
            return False
        if rules.evictions(free, time, situation.closed_sites):
            return False
        if not moved:
            return True
        load = Counter([*moves.values(), *(sites.index[unit.target or ""] for unit in staying)])
        kinds = [self.kinds.of(unit.type) for unit in moved]
        trip_s = self.trips_s(kinds, [node_at(unit, time, self.region) for unit in moved], time)
        restrictions = rules.restrictions(
            situation, moved, [unit.target is None for unit in moved], trip_s
        )
        targets = enumerate(moves[unit.id] for unit in moved)
        return all(
            not restrictions[row, to] and load[to] <= sites.capacity[to] for row, to in targets
        )

    def _trips_row(self, kind: int, node: int, speed: float) -> Floats:
        travel, unit_type = self.region.travel, self.kinds.types[kind]
        if not unit_type.flight_kmh:
            return np.asarray(travel.to_site_s[:, node].astype(float) / speed)
        km = distances_km(travel.node_at[[node]], self.region.sites.at)[0]
        return np.where(travel.site_node == node, 0, unit_type.flight_s(km))


def _last_resort(restrictions: Ints, trip_s: Floats, has_room: Bools) -> tuple[Bools, int | None]:
    """The sites allowed to a unit that needs a post, and the nearest of them with room."""
    for waived in _GIVING_WAY:
        allowed = (
            restrictions & ~int(waived) | restrictions & Restriction.NO_FACILITIES.value
        ) == 0
        if (usable := allowed & has_room).any():
            nearest = int(np.where(usable, trip_s, np.inf).argmin())
            if restrictions[nearest] & Restriction.LONG_TRIP.value:
                allowed = np.arange(len(restrictions)) == nearest
            return allowed, nearest
    return np.zeros(len(restrictions), bool), None
