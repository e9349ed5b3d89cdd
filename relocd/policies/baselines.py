"""Policies that only give a post to a unit without one."""

from abc import abstractmethod

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.policies.choices import Choices
from relocd.policies.policy import Policy
from relocd.policies.reasons import Gap
from relocd.policies.welfare import home_of


class OneAtATime(Policy):
    """Each unit in need of a post takes the one that appeals most; the nearest among equals."""

    relocates = False
    # As published and as practised, these know no limit on the way to a post.
    usual_limits = Policy.usual_limits._replace(max_return_s=np.inf)

    @abstractmethod
    def appeal(self, choices: Choices, unit: int, others: Ints) -> Floats:
        """For each site, given the slots that other units hold."""

    def choose(self, choices: Choices) -> Ints:
        sites, settled = choices.start.copy(), ~choices.must
        for unit in np.flatnonzero(choices.must).tolist():
            appeal = self.appeal(choices, unit, choices.slots(sites)[settled])
            appeal = np.where(choices.reachable(unit, sites), appeal, -np.inf)
            sites[unit] = np.where(appeal == appeal.max(), choices.trip_s[unit], np.inf).argmin()
            settled[unit] = True
        return sites


class Nearest(OneAtATime):
    """The nearest site with room: the answer when a solver has failed."""

    name = "nearest"

    def appeal(self, choices: Choices, unit: int, others: Ints) -> Floats:
        return np.zeros(len(choices.room))


class Home(OneAtATime):
    """Back to the home station in `units.csv`; if that cannot be, to the nearest site."""

    name = "home"

    def appeal(self, choices: Choices, unit: int, others: Ints) -> Floats:
        appeal = np.zeros(len(choices.room))
        if (home := home_of(choices.units[unit], self.region)) is not None:
            appeal[home] = 1
        return appeal

    def motive(self, choices: Choices, sites: Ints, unit: int) -> Gap | None:
        is_home = sites[unit] == home_of(choices.units[unit], self.region)
        return Gap("home", "It returns to its station") if is_home else None


class Dmexclp(OneAtATime):
    """To the site that adds most expected coverage, each unit being busy with a chance q.

    Jagtenberg, Bhulai and van der Mei (2015), "An efficient heuristic for real-time ambulance
    redeployment": the k-th unit within r1 of a point adds its weight × (1 − q) × q^(k − 1).
    """

    name = "dmexclp"

    def appeal(self, choices: Choices, unit: int, others: Ints) -> Floats:
        near, count = self.zones(choices.situation).near, len(choices.room)
        covers = near.covers[choices.kind[unit] * count :][:count]
        return np.asarray(covers @ (near.share * self.rules.busy_fraction ** near.counts(others)))
