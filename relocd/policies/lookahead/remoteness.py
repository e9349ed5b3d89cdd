"""What a post costs beyond the forecast, which knows nothing of the moves and calls to come.

A unit far from the other sites is of little use for the next hole. One far from the demand is
slow to the calls that nobody covers, and those keep it busy for longer.
"""

import numpy as np

from relocd.arrays import Floats
from relocd.policies.needs import Kinds
from relocd.region.region import Region

# In parts of one unit's share of the demand, for each r1 of travel.
_FROM_THE_DEMAND, _FROM_OTHER_SITES = 0.068, 0.044
_NEIGHBOURS = 3
# A unit is hardly ever sent further than so many r1, so a wide region has no pull to its middle.
_FURTHEST = 4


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
