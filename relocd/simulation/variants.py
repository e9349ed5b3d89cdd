"""The regions and rosters that `simulate --against` compares a region with."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.region.load import load_region
from relocd.region.parts import read_roster
from relocd.region.region import Region


def read_variants(paths: Sequence[Path], region: Region) -> dict[str, Region]:
    """By name. A folder is a region, and a file is a roster for `region`."""
    paths = list(dict.fromkeys(paths))
    names = [path.resolve().name for path in paths]
    return {
        name if names.count(name) == 1 else str(path): _read(path, region)
        for name, path in zip(names, paths, strict=True)
    }


def _read(path: Path, region: Region) -> Region:
    if not path.is_dir():
        problems: list[str] = []
        roster = read_roster(DataFile(path, problems), region.sites)
        if problems or not roster:
            raise InputError(*problems or [f"{path}: there are no units"])
        return replace(region, roster=roster)
    other = load_region(path)
    if other.has_coordinates and region.has_coordinates:
        away_km = float(np.median(other.demand_finder.nearest(region.demand.at)[1]))
        if away_km > other.config.margin_km / 10:
            raise InputError(
                f"{path}: its demand lies {away_km:,.0f} km from that of {region.name}, so it "
                "cannot meet the same calls"
            )
    return other
