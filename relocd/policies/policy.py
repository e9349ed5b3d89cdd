"""What every policy shares: the rules going in, and the reasons coming out."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from relocd.arrays import Ints
from relocd.fleet.effects import Notice
from relocd.fleet.state import Unit
from relocd.policies import wording
from relocd.policies.choices import Choices, Chooser
from relocd.policies.move_rules import MoveRules, Restriction
from relocd.policies.needs import conditions_at, needs_of
from relocd.policies.rules import Limits, Rules
from relocd.policies.situation import Move, MovePlan, Situation
from relocd.policies.zones import DoubleZones, Zoning
from relocd.region.region import Region

#: Posts are chosen for the demand and speeds of this much later, so units move ahead of a change.
LEAD_S = 900
# A barred move is worth a line in the log if it would bring this share of demand within r1.
_NOTABLE_GAIN = 0.05


class Policy(ABC):
    """Subclasses choose the sites. `plan` depends on the situation alone."""

    name: ClassVar[str]
    #: Whether it moves units that have a post, or only gives posts to those without.
    relocates: ClassVar[bool] = True
    #: Whether it plans again as busy units get on with their calls, and as time passes.
    looks_ahead: ClassVar[bool] = False
    #: Those that hold where the operator has set none.
    usual_limits: ClassVar[Limits] = Limits(max_trip_s=900, max_return_s=1500, rest_s=900)

    def __init__(self, region: Region, rules: Rules) -> None:
        self.region, self.rules = region, rules
        self.chooser = Chooser(region, MoveRules(region, rules, rules.limits(self.usual_limits)))
        self.zoning = Zoning(region, needs_of(region))

    @abstractmethod
    def choose(self, choices: Choices) -> Ints:
        """A site for each of the free units, of which there is at least one."""

    def worth(self, choices: Choices, sites: Ints) -> tuple[float, ...]:
        """How the policy ranks a choice of sites: the greater the better."""
        coverage = self.zones(choices.situation).coverage(choices.slots(sites))
        return coverage.once, coverage.twice

    def gain(self, choices: Choices, sites: Ints, unit: int) -> str:
        """What one unit's order buys, given the rest of the plan."""
        zones, slots = self.zones(choices.situation), choices.slots(sites)
        if choices.must[unit]:
            without = slots[np.arange(len(slots)) != unit]
        else:
            without = slots.copy()
            without[unit] += choices.start[unit] - sites[unit]
        return wording.coverage_gain(zones.coverage(without), zones.coverage(slots), self.region)

    def zones(self, situation: Situation) -> DoubleZones:
        time = situation.time + LEAD_S
        return self.zoning.under(conditions_at(time, situation.hotspots, self.region))

    def plan(self, situation: Situation) -> MovePlan:
        choices = self.chooser.choices(situation)
        notices = [
            Notice("warning", "no site can take the unit", {"unit": unit.id})
            for unit in choices.stranded
        ]
        if not choices.units:
            return MovePlan((), tuple(notices))
        sites = self.choose(choices)
        ordered = np.flatnonzero(choices.must | (sites != choices.start)).tolist()
        if self.relocates and (barred := self._best_barred_move(choices, sites)):
            notices.append(barred)
        return MovePlan(tuple(self._move(choices, sites, unit) for unit in ordered), tuple(notices))

    def warm(self) -> None:
        """Load the compiled code and the tables now, and not at the first call."""
        sites, node = self.region.sites.ids, int(self.region.travel.site_node[0])
        posts = (None, sites[0])
        units = (
            Unit(f"{post}", "available", node=node, post=post, placed_time=0, arrival_time=1)
            for post in posts
        )
        self.plan(Situation(0, tuple(units)))

    def _move(self, choices: Choices, sites: Ints, number: int) -> Move:
        unit, site, places = choices.units[number], int(sites[number]), self.region.sites
        parts = []
        if unit.target is None:
            parts.append(f"{unit.id} needs a post.")
        elif restriction := choices.evictions.get(unit.id):
            parts.append(
                wording.eviction(unit.id, places.label(places.index[unit.target]), restriction)
            )
        elif self._fills_a_short_district(choices, number, site):
            parts.append(f"District {places.districts[site]} is below its least number of units.")
        gain = self.gain(choices, sites, number)
        away = max(round(choices.trip_s[number, site] / 60), 1)
        parts.append(f"With {unit.id} at {places.label(site)}, {away} min away: {gain}")
        return Move(unit.id, places.ids[site], " ".join(parts))

    def _fills_a_short_district(self, choices: Choices, unit: int, site: int) -> bool:
        districts = self.region.sites.districts
        wanted = self.region.config.districts.get(districts[site])
        if wanted is None or districts[choices.start[unit]] == districts[site]:
            return False
        return sum(districts[each] == districts[site] for each in choices.start) < wanted.min_units

    def _best_barred_move(self, choices: Choices, sites: Ints) -> Notice | None:
        near, slots = self.zones(choices.situation).near, choices.slots(sites)
        counts = near.counts(slots)
        gains = (near.covers[:, counts == 0] @ near.share[counts == 0]).reshape(
            -1, len(choices.room)
        )
        if gains.max() < _NOTABLE_GAIN:
            return None
        lone = near.covers[slots][:, counts == 1] @ near.share[counts == 1]
        # Leaves out what the unit would still cover from its new site, so it understates.
        net = gains[choices.kind] - lone[:, None]
        best_allowed = np.where(choices.allowed, net, 0).max()
        net[choices.allowed] = 0
        unit, site = np.unravel_index(net.argmax(), net.shape)
        if net[unit, site] < best_allowed + _NOTABLE_GAIN:
            return None
        fields: dict[str, object] = {
            "rule": Restriction(
                int(choices.restrictions[unit, site]) or Restriction.LONG_TRIP
            ).spoken(),
            "unit": choices.units[unit].id,
            "to": self.region.sites.ids[site],
            "gain": round(float(net[unit, site]), 3),
        }
        return Notice("info", "a rule blocks a valuable move", fields)
