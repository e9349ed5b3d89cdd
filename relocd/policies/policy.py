"""What every policy shares: the rules going in, and the reasons coming out."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from relocd.arrays import Ints
from relocd.fleet.effects import Notice
from relocd.policies import wording
from relocd.policies.choices import Choices, Chooser
from relocd.policies.move_rules import MoveRules
from relocd.policies.needs import conditions_at, needs_of
from relocd.policies.reasons import Gap, Reasons
from relocd.policies.rules import Limits, Rules
from relocd.policies.situation import Move, MovePlan, Situation
from relocd.policies.uncovered import barred_move, uncovered_around
from relocd.policies.zones import DoubleZones, Zoning
from relocd.region.region import Region

#: Posts are chosen for the demand and speeds of this much later, so units move ahead of a change.
LEAD_S = 900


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
        self._reasons = Reasons(region)

    @abstractmethod
    def choose(self, choices: Choices) -> Ints:
        """A site for each of the free units, of which there is at least one."""

    def worth(self, choices: Choices, sites: Ints) -> tuple[float, ...]:
        """How the policy ranks a choice of sites: the greater the better."""
        coverage = self.zones(choices.situation).coverage(choices.slots(sites))
        return coverage.once, coverage.twice

    def cover(self, choices: Choices, sites: Ints) -> float:
        """The share of calls within reach under a choice of sites, as the policy reckons it."""
        return self.zones(choices.situation).coverage(choices.slots(sites)).once

    def motive(self, choices: Choices, sites: Ints, unit: int) -> Gap | None:
        """Why the unit gets its site, if that is not for the cover around it."""
        return None

    def gain(self, choices: Choices, sites: Ints, unit: int) -> str:
        """What one unit's order buys, in figures, given the rest of the plan."""
        zones, without = self.zones(choices.situation), choices.without_order(sites, unit)
        before, after = (zones.coverage(choices.slots(each)) for each in (without, sites))
        return wording.coverage_gain(before, after, self.region)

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
        sites, near = self.choose(choices), self.zones(situation).near
        if self.relocates and (barred := barred_move(near, choices, sites, self.region)):
            notices.append(barred)
        ordered = choices.ordered(sites)
        after, moves = self.cover(choices, sites) if ordered else 0, []
        for unit in ordered:
            is_nearest = sites[unit] == choices.start[unit]
            before = (
                after if is_nearest else self.cover(choices, choices.without_order(sites, unit))
            )
            motive = self.motive(choices, sites, unit)
            moves.append(self._reasons.move(choices, sites, unit, near, (before, after), motive))
        return MovePlan(tuple(moves), tuple(notices))

    def bare_plan(self, situation: Situation) -> MovePlan:
        """The moves of `plan`, without the work of giving reasons."""
        choices, ids = self.chooser.choices(situation), self.region.sites.ids
        if not choices.units:
            return MovePlan()
        sites = self.choose(choices)
        moves = [
            Move(choices.units[unit].id, ids[sites[unit]], "") for unit in choices.ordered(sites)
        ]
        return MovePlan(tuple(moves))

    def warm(self) -> None:
        """Load the compiled code and the tables now, and not at the first call."""
        situation = self.chooser.warm()
        self.plan(situation)
        uncovered_around(self.zones(situation).near, np.zeros(1, np.int64), 0, [])
