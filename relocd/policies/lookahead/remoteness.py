"""How each site lies to the demand."""

import numpy as np

from relocd.arrays import Floats
from relocd.policies.needs import Kinds
from relocd.region.region import Region

#: A unit is hardly ever sent further than so many r1, so a wide region has no pull to its middle.
FURTHEST = 4


def remoteness(region: Region) -> Floats:
    """[kind, site] the mean drive to a call in r1, less the least. Aircraft have none."""
    shares = region.demand.summed_shares / len(region.demand.profiles)
    drive = np.minimum(region.site_to_demand_s / region.config.standards.r1_s, FURTHEST) @ shares
    return np.outer([not kind.flight_kmh for kind in Kinds(region).types], drive - drive.min())


def busyness(region: Region) -> Floats:
    """[site] the calls within its r1, as a factor on those of the average site."""
    calls = (region.site_to_demand_s <= region.standards.r1_s) @ region.demand.summed_shares
    return np.asarray(calls / (calls.mean() or 1))
