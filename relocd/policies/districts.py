"""The least number of units for each district, as the searches take it."""

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.region.region import Region


def district_minimums(region: Region) -> tuple[Ints, Ints]:
    """Each site's district and each district's least number of units. District 0 asks for none."""
    districts = region.config.districts
    numbers = {name: number for number, name in enumerate(districts, 1)}
    of_site = np.array([numbers.get(name, 0) for name in region.sites.districts], np.int64)
    return of_site, np.array([0, *(each.min_units for each in districts.values())], np.int64)


@compiled
def missing_units(district: Ints, least: Ints, sites: Ints) -> Ints:
    """For each district, the units that it lacks; negative if it has some to spare."""
    missing = least.copy()
    for site in sites:
        missing[district[site]] -= 1
    return missing


@compiled
def shortfall_change(missing: Ints, left: int, entered: int) -> int:
    """How the number of missing units changes when one goes from a district to another."""
    if left == entered:
        return 0
    return (1 if missing[left] >= 0 else 0) - (1 if missing[entered] > 0 else 0)
