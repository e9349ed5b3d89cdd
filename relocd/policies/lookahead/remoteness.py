"""What remoteness means beyond the forecast, which knows nothing of the moves and calls to come.

A unit far from the other sites is of little use for the next hole. One far from the demand is
slow to the calls that nobody covers, and those keep it busy for longer. And a hole that few
sites can fill stays open longest.
"""

import numpy as np

from relocd.arrays import Floats
from relocd.policies.needs import Kinds
from relocd.region.region import Region

# In parts of one unit's share of the demand, for each r1 of travel.
_FROM_THE_DEMAND, _FROM_OTHER_SITES = 0.05, 0.032
_NEIGHBOURS = 3
# A unit is hardly ever sent further than so many r1, so a wide region has no pull to its middle.
_FURTHEST = 4
# A hole lasts by this power of the sites in reach, each counted by its calls, and so many more.
_LASTING_POWER, _SITES_BESIDES = -0.25, 0.3


def remoteness(region: Region) -> Floats:
    """[kind, site] 0 for the least remote. Roads say nothing about aircraft."""
    travel, r1_s = region.travel, region.config.standards.r1_s
    shares = region.demand.summed_shares / len(region.demand.profiles)
    to_demand = np.minimum(region.site_to_demand_s / r1_s, _FURTHEST) @ shares
    # [from, to] nearest first, and so the site itself.
    to_sites = np.sort(np.minimum(travel.to_site_s[:, travel.site_node].T / r1_s, _FURTHEST))
    to_neighbours = to_sites[:, 1 : _NEIGHBOURS + 1].sum(axis=1) / _NEIGHBOURS
    cost = _FROM_THE_DEMAND * to_demand + _FROM_OTHER_SITES * to_neighbours
    return np.outer([not kind.flight_kmh for kind in Kinds(region).types], cost - cost.min())


def busyness(region: Region) -> Floats:
    """[site] the calls within its r1, as a factor on those of the average site."""
    calls = (region.site_to_demand_s <= region.standards.r1_s) @ region.demand.summed_shares
    return np.asarray(calls / (calls.mean() or 1))


def lasting(region: Region) -> Floats:
    """[demand point] in proportion to how long a hole there stays open."""
    in_reach = region.site_to_demand_s <= region.standards.r1_s
    return np.asarray((busyness(region) @ in_reach + _SITES_BESIDES) ** _LASTING_POWER)
