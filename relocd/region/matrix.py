"""Travel from a matrix of times between sites and demand points."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from relocd.arrays import Floats
from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.region.config import TravelConfig
from relocd.region.geo import distances_km
from relocd.region.places import Places
from relocd.region.straight import NORMAL_SHARE_OF_EMERGENCY_SPEED, Straight
from relocd.region.travel import UNREACHABLE_S, Travel


def read_matrix(path: Path, sites: Places, demand: Places) -> Floats:
    """Seconds from each site to each demand point. A pair left out cannot be driven."""
    problems: list[str] = []
    table = DataFile(path, problems)
    times = np.full((len(sites), len(demand)), np.inf)
    rows = zip(table.texts("from"), table.texts("to"), table.numbers("seconds"), strict=True)
    for row, (site, point, seconds) in enumerate(rows):
        if site not in sites.index:
            table.fault(row, f"`from` is {site!r}, which is not among the sites")
        elif point not in demand.index:
            table.fault(row, f"`to` is {point!r}, which is not among the demand points")
        elif times[pair := (sites.index[site], demand.index[point])] not in (np.inf, seconds):
            table.fault(row, f"{site!r} to {point!r} already has another time")
        else:
            times[pair] = seconds
    if not len(table):
        problems.append(f"{path}: there are no times")
    if problems:
        raise InputError(*problems)
    return times


def matrix_travel(
    times: Floats, config: TravelConfig, sites: Floats, hospitals: Floats, demand: Floats
) -> Travel:
    """The matrix's times from the sites; from elsewhere, straight lines at its mean pace."""
    known = np.isfinite(times)
    pace = float(times[known].sum() / max(distances_km(sites, demand)[known].sum(), 1e-9))
    normal_pace = pace / NORMAL_SHARE_OF_EMERGENCY_SPEED
    if config.normal_kmh:
        normal_pace = 3600 * config.detour / config.normal_kmh
    travel = Straight(pace, normal_pace).travel(sites, hospitals, demand)
    to_demand_s = travel.to_demand_s.copy()
    to_demand_s[travel.site_node] = times.round().clip(0, UNREACHABLE_S)
    return replace(travel, to_demand_s=to_demand_s)
