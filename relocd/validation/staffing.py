"""The units that were on duty on particular days, where that was not the weekly roster."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.region.places import RosterUnit
from relocd.region.region import Region
from relocd.region.week import HOURS

FILE = "held-out/staffing.csv"


class Stint(NamedTuple):
    """A unit's time on duty, in whole hours as seconds since 1970."""

    unit: str
    home: str
    start: float
    end: float


def read_staffing(path: Path, region: Region) -> list[Stint]:
    problems: list[str] = []
    table = DataFile(path, problems)
    times = (table.times(name, region.zone).tolist() for name in ("start", "end"))
    stints = list(map(Stint, table.texts("unit"), table.texts("home"), *times))
    for row, stint in enumerate(stints):
        if stint.home not in region.sites.index:
            table.fault(row, f"`home` is {stint.home!r}, which is not among the sites")
    if problems:
        raise InputError(*problems)
    return stints


def as_worked(region: Region, stints: Sequence[Stint], start: float) -> Region:
    """The region with the roster of the seven days from `start`, if any unit worked then."""
    end, hours = start + HOURS * 3600, dict[tuple[str, str], list[int]]()
    for stint in stints:
        for time in np.arange(max(stint.start, start), min(stint.end, end), 3600).tolist():
            hours.setdefault((stint.unit, stint.home), []).append(region.hour_of_week(time + 1800))
    roster = {
        unit: RosterUnit(unit, home, shift=np.isin(np.arange(HOURS), own).repeat(60))
        for (unit, home), own in hours.items()
    }
    return replace(region, roster=roster) if roster else region
