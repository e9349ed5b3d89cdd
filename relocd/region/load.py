"""Reading a region folder."""

import re
from os import PathLike
from pathlib import Path

import numpy as np

from relocd.arrays import Bools, Floats
from relocd.errors import InputError
from relocd.region.config import RegionConfig
from relocd.region.places import Demand, Places, RosterUnit, Sites
from relocd.region.region import Region
from relocd.region.tables import Table
from relocd.region.tomlfile import read_toml, shaped
from relocd.region.week import HOURS, Week, weekly_minutes


def load_region(folder: str | PathLike[str]) -> Region:
    """Read a region folder, or raise `InputError` with the faults found in it."""
    folder = Path(folder)
    config = shaped(read_toml(folder / "region.toml"), RegionConfig, folder / "region.toml")
    problems: list[str] = []

    def table(name: str) -> Table:
        return Table(folder / name, problems)

    def optional(name: str) -> Table | None:
        return table(name) if (folder / name).exists() else None

    sites, demand = _sites(table("sites.csv"), config), _demand(table("demand.csv"), config)
    hospitals = _hospitals(optional("hospitals.csv"), config)
    roster, week = _roster(optional("units.csv"), sites), _week(optional("week.csv"), demand)
    for district in sorted(set(config.districts) - set(sites.districts)):
        problems.append(f"{folder / 'region.toml'}: no site is in district {district!r}")
    if problems:
        raise InputError(*problems)
    return Region(folder.resolve(), config, sites, demand, hospitals, roster, week)


def _basics(table: Table, config: RegionConfig) -> tuple[tuple[str, ...], tuple[str, ...], Floats]:
    unplaced = config.travel.matrix and not any(table.texts("lat", optional=True))
    at = np.full((len(table), 2), np.nan) if unplaced else table.places()
    return tuple(table.ids()), tuple(table.texts("name", optional=True)), at


def _sites(table: Table, config: RegionConfig) -> Sites:
    if not len(table):
        table.problems.append(f"{table.path}: there are no sites")
    capacity = table.numbers("capacity", 0, 1e6, default=2)
    for row in np.flatnonzero(capacity % 1):
        table.fault(int(row), f"`capacity` is {capacity[row]:g}, not a whole number")
    return Sites(
        *_basics(table, config),
        capacity=capacity.astype(np.int64),
        cost=table.numbers("cost", default=1),
        facilities=table.numbers("facilities", 0, 1, default=1) > 0,
        districts=tuple(table.texts("district", optional=True)),
        types=tuple(
            frozenset(re.findall(r"[^\s;,|]+", text))
            for text in table.texts("types", optional=True)
        ),
        hours=_weekly(table, "hours"),
    )


def _demand(table: Table, config: RegionConfig) -> Demand:
    columns = ["weight", *(name for name in table.columns if name.startswith("weight_"))]
    profiles = {column: table.numbers(column) for column in columns}
    for column, weight in profiles.items():
        if not weight.sum():
            table.problems.append(f"{table.path}: no point has a `{column}` above 0")
    return Demand(*_basics(table, config), profiles)


def _hospitals(table: Table | None, config: RegionConfig) -> Places:
    return Places((), (), np.empty((0, 2))) if table is None else Places(*_basics(table, config))


def _roster(table: Table | None, sites: Sites) -> dict[str, RosterUnit]:
    if table is None:
        return {}
    roster, shifts = {}, _weekly(table, "shift")
    columns = (table.texts(name, optional=True) for name in ("home", "type", "district"))
    for row, (unit, home, kind, district) in enumerate(zip(table.ids(), *columns, strict=True)):
        if home and home not in sites.index:
            table.fault(row, f"`home` is {home!r}, which is not among the sites")
        if district and district not in sites.districts:
            table.fault(row, f"no site is in `district` {district!r}")
        roster[unit] = RosterUnit(
            unit, home or None, kind or None, district or None, shifts.get(row)
        )
    return roster


def _week(table: Table | None, demand: Demand) -> Week:
    week = Week.even()
    if table is None:
        return week
    hours, profiles = table.numbers("hour", 0, HOURS - 1).astype(int), list(week.demand)
    week.calls[hours] = table.numbers("calls", 0, 1000, default=1)
    week.speed[hours] = table.numbers("speed", 0.05, 20, default=1)
    seen = set()
    for row, (hour, text) in enumerate(
        zip(hours, table.texts("demand", optional=True), strict=True)
    ):
        profiles[hour] = text.lower() or "weight"
        if profiles[hour] not in demand.profiles:
            table.fault(row, f"`demand` is {text!r}, which is not a weight column of the demand")
        if hour in seen:
            table.fault(row, f"`hour` {hour} is given twice")
        seen.add(hour)
    return Week(week.calls, week.speed, tuple(profiles))


def _weekly(table: Table, column: str) -> dict[int, Bools]:
    minutes = {}
    for row, text in enumerate(table.texts(column, optional=True)):
        try:
            if text:
                minutes[row] = weekly_minutes(text)
        except ValueError as error:
            table.fault(row, f"`{column}`: {error}")
    return minutes
