"""The sites, demand, roster and week of a region, each from its table."""

import re
from typing import Any

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.datafiles import DataFile
from relocd.datafiles.header import plain_name
from relocd.region.places import Demand, Hospitals, RosterUnit, Sites
from relocd.region.week import HOURS, Week, weekly_minutes


def read_basics(table: DataFile, placed: bool) -> tuple[tuple[str, ...], tuple[str, ...], Floats]:
    """With a matrix, or with settings that cannot be read, the coordinates may be left out."""
    given = any(any(table.texts(column)) for column in table.sheet.place_columns)
    ids, names = tuple(table.ids()), tuple(table.texts("name", optional=True))
    return ids, names, table.places() if placed or given else np.full((len(table), 2), np.nan)


def read_sites(table: DataFile, placed: bool) -> Sites:
    if not len(table):
        table.problems.append(f"{table.path}: there are no sites")
    return Sites(*read_basics(table, placed), **site_details(table))


def site_details(table: DataFile) -> dict[str, Any]:
    return {
        "capacity": _whole(table, "capacity", 1e6, default=2),
        "cost": table.numbers("cost", default=1),
        "facilities": table.numbers("facilities", 0, 1, default=1) > 0,
        "districts": tuple(table.texts("district", optional=True)),
        "types": tuple(
            frozenset(re.findall(r"[^\s;,|]+", text))
            for text in table.texts("types", optional=True)
        ),
        "hours": _weekly(table, "hours"),
    }


def read_hospitals(table: DataFile, placed: bool) -> Hospitals:
    basics, handover_s = read_basics(table, placed), table.numbers("handover_s", 0, 86400, -1)
    pull = table.numbers("pull", 0, 1e9, default=1)
    return Hospitals(*basics, pull, np.where(handover_s < 0, np.nan, handover_s))


def read_demand(table: DataFile, placed: bool) -> Demand:
    basics = read_basics(table, placed)
    columns = ["weight", *(name for name in table.columns if name.startswith("weight_"))]
    profiles = {column: table.numbers(column) for column in columns}
    for column, weight in profiles.items():
        if not weight.sum():
            table.problems.append(f"{table.path}: no point has a `{column}` above 0")
    return Demand(*basics, profiles)


def read_roster(table: DataFile, sites: Sites | None) -> dict[str, RosterUnit]:
    roster, shifts = {}, _weekly(table, "shift")
    proposed = [text.startswith("proposed") for text in table.texts("source", optional=True)]
    columns = (table.texts(name, optional=True) for name in ("home", "type", "district"))
    for row, (unit, home, kind, district) in enumerate(zip(table.ids(), *columns, strict=True)):
        if sites and home and home not in sites.index:
            table.fault(row, f"`home` is {home!r}, which is not among the sites")
        if sites and district and district not in sites.districts:
            table.fault(row, f"no site is in `district` {district!r}")
        roster[unit] = RosterUnit(
            unit, home or None, kind or None, district or None, shifts.get(row), proposed[row]
        )
    return roster


def read_week(table: DataFile, demand: Demand | None) -> Week:
    week = Week.even()
    hours, profiles = _whole(table, "hour", HOURS - 1), list(week.demand)
    week.calls[hours] = table.numbers("calls", 0, 1000, default=1)
    week.speed[hours] = table.numbers("speed", 0.05, 20, default=1)
    known = set()
    for row, (hour, text) in enumerate(
        zip(hours, table.texts("demand", optional=True), strict=True)
    ):
        profiles[hour] = plain_name(text) or "weight"
        if demand and profiles[hour] not in demand.profiles:
            table.fault(row, f"`demand` is {text!r}, which is not a weight column of the demand")
        if hour in known:
            table.fault(row, f"`hour` {hour} is given twice")
        known.add(hour)
    return Week(week.calls, week.speed, tuple(profiles))


def _whole(table: DataFile, column: str, high: float, default: int | None = None) -> Ints:
    values = table.numbers(column, 0, high, default)
    for row in np.flatnonzero(values % 1):
        table.fault(int(row), f"`{column}` is {values[row]:g}, not a whole number")
    return values.astype(np.int64)


def _weekly(table: DataFile, column: str) -> dict[int, Bools]:
    minutes = {}
    for row, text in enumerate(table.texts(column, optional=True)):
        try:
            if text:
                minutes[row] = weekly_minutes(text)
        except ValueError as error:
            table.fault(row, f"`{column}`: {error}")
    return minutes
