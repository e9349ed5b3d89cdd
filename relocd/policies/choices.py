"""What the rules leave open in a situation, as arrays over the free units and the sites."""

import dataclasses

import msgspec
import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.fleet.state import Unit
from relocd.fleet.whereabouts import node_at
from relocd.policies.evictions import Evictions
from relocd.policies.move_rules import ABSOLUTE, MoveRules, Restriction
from relocd.policies.needs import Kinds
from relocd.policies.situation import Situation
from relocd.region.geo import distances_km
from relocd.region.region import Region

# For a unit that must have a post, rules give way in this order until some site is left.
_GIVING_WAY = (
    0,
    int(Restriction.LONG_TRIP),
    int(Restriction.LONG_TRIP | Restriction.SHIFT_END | Restriction.PINNED),
    int(~ABSOLUTE),
)
_LONG_TRIP, _OVER_CAPACITY = Restriction.LONG_TRIP.value, Restriction.OVER_CAPACITY.value


@dataclasses.dataclass(slots=True, eq=False)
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

    def ordered(self, sites: Ints) -> list[int]:
        """The units that get an order under a choice of sites."""
        changes = zip(self.must.tolist(), self.start.tolist(), sites.tolist(), strict=True)
        return [unit for unit, (must, old, new) in enumerate(changes) if must or old != new]

    def without_order(self, sites: Ints, unit: int) -> Ints:
        """The sites with one unit left at its post, or at the nearest if it needs a post."""
        without = sites.copy()
        without[unit] = self.start[unit]
        return without

    def reachable(self, unit: int, sites: Ints) -> Bools:
        """The sites that one unit could take while the others hold `sites`."""
        load = np.bincount(sites, minlength=len(self.room))
        load[sites[unit]] -= 1
        return np.asarray(self.allowed[unit] & (load < self.room))


class Chooser:
    def __init__(self, region: Region, move_rules: MoveRules) -> None:
        self.region, self.kinds = region, Kinds(region)
        self.move_rules = move_rules
        self.evictions = Evictions(region, move_rules.rules)
        # Most units stand at a site, and a row is far quicker to read than a column.
        site_node = region.travel.site_node
        self._between_sites_s = np.ascontiguousarray(region.travel.to_site_s[:, site_node].T)
        self._site_at = np.full(len(region.travel.node_at), -1, np.int32)
        self._site_at[site_node] = np.arange(len(site_node))
        self._has_aircraft = any(kind.flight_kmh for kind in self.kinds.types)

    def warm(self) -> Situation:
        """Load the compiled code, on a situation with a unit that has a post and one without."""
        node, site = self.region.travel.site_nodes[0], self.region.sites.ids[0]
        units = (
            Unit(f"{post}", "available", node=node, post=post, placed_time=0, arrival_time=1)
            for post in (None, site)
        )
        return self.choices(Situation(0, tuple(units))).situation

    def choices(self, situation: Situation) -> Choices:
        region, time, index = self.region, situation.time, self.region.sites.index
        units = [unit for unit in situation.units if unit.status == "available"]
        evictions, kind_of = (
            self.evictions.among(units, time, situation.closed_sites),
            self.kinds.of,
        )
        kinds, nodes, starts, must, postless = [], [], [], [], []
        for number, unit in enumerate(units):
            site = index.get(unit.target or "", -1)
            kinds.append(kind_of(unit.type) if unit.type else 0)
            nodes.append(node_at(unit, time, region))
            starts.append(site)
            must.append(site < 0 or unit.id in evictions)
            if must[number]:
                postless.append(number)
        numbers, count = np.array(kinds + nodes + starts, np.int64), len(units)
        kind, node, start = numbers[:count], numbers[count : 2 * count], numbers[2 * count :]
        trip_s, capacity = self.trips_s(kinds, node, time), self._capacity(situation)
        restrictions = self.move_rules.restrictions(situation, units, must, trip_s)
        allowed, load, room = _with_capacity(restrictions, start, capacity)
        if len(postless) > 1:
            postless.sort(key=lambda number: np.count_nonzero(restrictions[number] == 0))
        stranded = []
        for number in postless:
            firm = evictions.get(units[number].id, 0)
            if firm == Restriction.NO_FACILITIES:
                restrictions[number, ~region.sites.facilities] |= int(firm)
            if not _last_resort(
                number, int(firm), restrictions, trip_s, allowed, start, load, capacity
            ):
                must[number] = False
                stranded += [units[number]] * (starts[number] < 0)
        if stranded:
            others = tuple(unit for unit in situation.units if unit not in stranded)
            rest = self.choices(msgspec.structs.replace(situation, units=others))
            return dataclasses.replace(rest, stranded=stranded + rest.stranded)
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

    def trips_s(self, kinds: list[int], nodes: Ints, time: float) -> Floats:
        """[unit, site]"""
        region, travel = self.region, self.region.travel
        trip_s = _drives_s(
            travel.to_site_s, self._between_sites_s, self._site_at, nodes, region.speed_at(time)
        )
        for number, kind in enumerate(kinds if self._has_aircraft else ()):
            if (unit_type := self.kinds.types[kind]).flight_kmh:
                km = distances_km(travel.node_at[[nodes[number]]], region.sites.at)[0]
                trip_s[number] = np.where(
                    travel.site_node == nodes[number], 0, unit_type.flight_s(km)
                )
        return trip_s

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
        time, index, rules = situation.time, self.region.sites.index, self.move_rules
        free = [unit for unit in situation.units if unit.status == "available"]
        moved = [unit for unit in free if unit.id in moves]
        taken = [moves.get(unit.id, index.get(unit.target or "")) for unit in free]
        if len(moved) < len(moves) or None in taken:
            return False
        if self.evictions.among(free, time, situation.closed_sites):
            return False
        if not moved:
            return True
        capacity = self._capacity(situation)
        kinds = [self.kinds.of(unit.type) for unit in moved]
        nodes = np.array([node_at(unit, time, self.region) for unit in moved], np.int64)
        trip_s = self.trips_s(kinds, nodes, time)
        restrictions = rules.restrictions(
            situation, moved, [unit.target is None for unit in moved], trip_s
        )
        targets = enumerate(moves[unit.id] for unit in moved)
        return all(
            not restrictions[row, to] and taken.count(to) <= capacity[to] for row, to in targets
        )

    def _capacity(self, situation: Situation) -> Ints:
        """[site] less the places of units that have fallen silent there, but may still be there."""
        sites = self.region.sites
        capacity = sites.capacity.copy() if situation.bystanders else sites.capacity
        for unit in sorted(situation.bystanders, key=lambda unit: unit.trust):
            if unit.post:
                site = sites.index[unit.post]
                # One that no longer counts for cover must not keep all others from its post.
                capacity[site] -= capacity[site] > (0 if unit.trust else 1)
        return capacity


@compiled
def _drives_s(
    to_site_s: Floats, between_sites_s: Floats, site_at: Ints, nodes: Ints, speed: float
) -> Floats:
    trip_s = np.empty((len(nodes), len(to_site_s)))
    for unit, node in enumerate(nodes):
        at = site_at[node]
        for site in range(len(to_site_s)):
            trip_s[unit, site] = (
                to_site_s[site, node] if at < 0 else between_sites_s[at, site]
            ) / speed
    return trip_s


@compiled
def _with_capacity(restrictions: Ints, start: Ints, capacity: Ints) -> tuple[Bools, Ints, Ints]:
    """Bar the sites that are overfull. Returns what is allowed, and each site's load and room."""
    allowed, load = np.empty(restrictions.shape, np.bool_), np.zeros(len(capacity), np.int64)
    for site in start:
        load[site] += site >= 0
    room = np.empty(len(capacity), np.int64)
    for site in range(len(capacity)):
        room[site] = max(capacity[site], load[site])
    for unit in range(len(start)):
        for site in range(len(capacity)):
            restrictions[unit, site] |= _OVER_CAPACITY * (load[site] > capacity[site])
            allowed[unit, site] = restrictions[unit, site] == 0 or site == start[unit]
    return allowed, load, room


@compiled
def _last_resort(
    unit: int,
    firm: int,
    restrictions: Ints,
    trip_s: Floats,
    allowed: Bools,
    start: Ints,
    load: Ints,
    capacity: Ints,
) -> bool:
    """Start a unit that needs a post at the nearest site with room, and set what it is allowed.

    `firm` is the rule that evicted it, which does not give way. Returns whether there is a site.
    """
    for waived in _GIVING_WAY:
        binding, nearest = ~waived | firm, -1
        for site in range(len(load)):
            allowed[unit, site] = not restrictions[unit, site] & binding and site != start[unit]
            is_nearer = nearest < 0 or trip_s[unit, site] < trip_s[unit, nearest]
            if allowed[unit, site] and load[site] < capacity[site] and is_nearer:
                nearest = site
        if nearest >= 0:
            break
    if nearest >= 0:
        load[start[unit]] -= start[unit] >= 0
        load[nearest] += 1
        start[unit] = nearest
    if nearest < 0 or restrictions[unit, nearest] & _LONG_TRIP:
        for site in range(len(load)):
            allowed[unit, site] = site == start[unit]
    return nearest >= 0
