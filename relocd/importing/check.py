"""What a region can achieve at best."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relocd.errors import InputError
from relocd.importing.advice import warnings_of
from relocd.importing.report import Report
from relocd.region.config import TravelConfig
from relocd.region.load import RegionFiles
from relocd.region.matrix import read_matrix
from relocd.region.region import Region
from relocd.region.roads import Roads
from relocd.region.tomlfile import shaped


@dataclass(frozen=True)
class Checkup:
    """`coverable` holds shares of demand that some site reaches; `unreached`, ids beyond r2."""

    name: str
    sites: int
    demand_points: int
    total_weight: float
    hospitals: int
    units: int
    travel: str
    coverable: dict[str, float]
    unreached: list[str]
    warnings: list[str]

    def __str__(self) -> str:
        lines = [
            f"{self.name}: sites {self.sites:,}, hospitals {self.hospitals:,}, units "
            f"{self.units:,}, demand points {self.demand_points:,} (total weight "
            f"{self.total_weight:,.7g}), travel by {self.travel}",
            f"With a unit at every site, {self.coverable['r1']:.1%} of the demand is within r1 "
            f"and {self.coverable['r2']:.1%} within r2.",
        ]
        return str(Report(lines, self.warnings))


def read_whole(folder: Path) -> tuple[Region, list[str]]:
    """The region and notes on its files. Its error covers the roads or the matrix too."""
    files = RegionFiles(folder)
    keys = (files.settings or {}).get("travel", {})
    # Faults in [travel] itself are already noted.
    with suppress(InputError):
        travel = shaped(keys, TravelConfig, folder)
        nodes, edges, matrix = travel.nodes, travel.edges, travel.matrix
        sites, demand = files.sites, files.demand
        if files.problems and nodes and edges:
            files.attempt(lambda: Roads(folder / nodes, folder / edges, travel))
        if files.problems and matrix and sites and demand:
            files.attempt(lambda: read_matrix(folder / matrix, sites, demand))
    return files.region(), files.notes


def check_region(region: Region, notes: Sequence[str] = ()) -> Checkup:
    """What `relocd check` reports: counts, the best possible cover, and warnings."""
    travel, weight = region.config.travel, region.demand.weight
    nearest_s = region.site_to_demand_s.min(axis=0)
    within = {"r1": nearest_s <= region.standards.r1_s, "r2": nearest_s <= region.standards.r2_s}
    coverable = {name: float(weight[each].sum() / weight.sum()) for name, each in within.items()}
    unreached = ~within["r2"] & (weight > 0)
    return Checkup(
        region.name,
        len(region.sites),
        len(region.demand),
        round(float(weight.sum()), 6),
        len(region.hospitals),
        len(region.roster),
        "roads" if travel.nodes else "matrix" if travel.matrix else "straight lines",
        {name: round(share, 6) for name, share in coverable.items()},
        [region.demand.ids[point] for point in np.flatnonzero(unreached)],
        [*notes, *warnings_of(region, coverable, unreached)],
    )
