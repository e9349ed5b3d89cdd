"""The `table` policy: the compliance table that most services work by."""

from pathlib import Path

import numpy as np

from relocd.arrays import Ints
from relocd.datafiles import find_data_file
from relocd.errors import InputError
from relocd.policies.choices import Choices
from relocd.policies.compliance_file import read_levels
from relocd.policies.policy import Policy
from relocd.policies.reasons import Gap
from relocd.policies.rules import Rules
from relocd.policies.welfare import home_of
from relocd.region.region import Region

# Costs in seconds of driving. A filled post outweighs all else.
_FILLED_S, _LONGEST_S = 1e9, 1e5
# Of two ways with about the same driving, the one that disturbs fewer crews.
_MOVE_S = 60


def compliance_file_of(region: Region, rules: Rules) -> Path | None:
    """The compliance table that the rules name, or else the region's own."""
    named = rules.compliance_table
    return Path(named) if named else find_data_file(region.folder, "compliance")


class Compliance(Policy):
    """Fills the posts that the table lists for the number of free units, with least driving.

    It is an assignment of units to the places at each site. Where the cap on moves leaves
    a post unfilled, it is the one listed last. A spare unit that needs a post goes
    home. Aircraft are outside the table.
    """

    name = "table"

    def __init__(self, region: Region, rules: Rules) -> None:
        super().__init__(region, rules)
        if (path := compliance_file_of(region, rules)) is None:
            raise InputError(
                f"{region.folder}: the `table` policy needs compliance.csv here, "
                "or `compliance_table` under [rules]"
            )
        self._levels = read_levels(path, region.sites)
        self._drives = np.array([not kind.flight_kmh for kind in self.chooser.kinds.types])

    def choose(self, choices: Choices) -> Ints:
        wanted = self._wanted(choices)
        while True:
            sites = self._assign(choices, wanted)
            if ((sites != choices.start) & ~choices.must).sum() <= self.rules.max_moves:
                return sites
            held = self._staffing(choices, choices.start)
            vacant = [n for n, site in enumerate(wanted) if wanted[:n].count(site) >= held[site]]
            # With no post vacant, the moves only shorten the way of a unit that needs a post.
            if not vacant:
                return choices.start
            del wanted[vacant[-1]]

    def worth(self, choices: Choices, sites: Ints) -> tuple[float, ...]:
        ordered = np.flatnonzero(choices.must | (sites != choices.start))
        return self._filled(choices, sites), -float(choices.trip_s[ordered, sites[ordered]].sum())

    def motive(self, choices: Choices, sites: Ints, unit: int) -> Gap | None:
        free, site = self._free(choices), int(sites[unit])
        if site not in self._wanted(choices) or not self._drives[choices.kind[unit]]:
            return None
        table = f"The compliance table for {free} free unit{'s' * (free != 1)}"
        return Gap("table", f"{table} lists {self.region.sites.label(site)}")

    def gain(self, choices: Choices, sites: Ints, unit: int) -> str:
        wanted, free = self._wanted(choices), self._free(choices)
        table = f"the compliance table for {free} free unit{'s' * (free != 1)}"
        if wanted and self._drives[choices.kind[unit]]:
            table += f" has {self._filled(choices, sites)} of {len(wanted)} posts filled"
        else:
            table += " has no post for it"
        return f"{table}; {super().gain(choices, sites, unit)}"

    def _free(self, choices: Choices) -> int:
        return int(self._drives[choices.kind].sum())

    def _wanted(self, choices: Choices) -> list[int]:
        """The highest level that there are units for; below the lowest, that one's first posts."""
        free = self._free(choices)
        level = max((each for each in self._levels if each <= free), default=min(self._levels))
        return self._levels[level][:free]

    def _staffing(self, choices: Choices, sites: Ints) -> Ints:
        return np.bincount(sites[self._drives[choices.kind]], minlength=len(choices.room))

    def _filled(self, choices: Choices, sites: Ints) -> int:
        wanted = np.bincount(np.array(self._wanted(choices), int), minlength=len(choices.room))
        return int(np.minimum(wanted, self._staffing(choices, sites)).sum())

    def _assign(self, choices: Choices, wanted: list[int]) -> Ints:
        from scipy.optimize import linear_sum_assignment

        count, numbers = len(choices.units), np.arange(len(choices.room))
        places = np.repeat(numbers, np.minimum(choices.room, count))
        rank_at_site = np.arange(len(places)) - places.searchsorted(places)
        listed = rank_at_site < np.bincount(np.array(wanted, int), minlength=len(numbers))[places]
        stays = (numbers == choices.start[:, None]) & ~choices.must[:, None]
        cost = np.where(stays, 0, choices.trip_s.clip(max=_LONGEST_S) + _MOVE_S)
        cost = np.where(choices.allowed, cost, np.inf)[:, places]
        fills = listed & self._drives[choices.kind][:, None]
        cost -= _FILLED_S * fills
        chosen = linear_sum_assignment(cost)[1]
        sites = places[chosen]
        for unit in np.flatnonzero(choices.must & ~fills[np.arange(count), chosen]).tolist():
            home = home_of(choices.units[unit], self.region)
            if home is not None and choices.reachable(unit, sites)[home]:
                sites[unit] = home
        return np.asarray(sites)
