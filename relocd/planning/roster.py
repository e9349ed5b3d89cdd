"""A plan as a `units.csv`: units keep their ids, their shifts and, where they can, their homes."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from relocd.datafiles import find_data_file
from relocd.planning.duty import at_once, hours_text, minutes_on_duty
from relocd.planning.inputs import ModelInputs
from relocd.planning.plans import Plan, Sites
from relocd.planning.tables import Row, read_rows
from relocd.region.geo import distances_km
from relocd.region.places import RosterUnit
from relocd.region.region import Region
from relocd.region.week import weekly_minutes

#: What the plan says of one place for a unit: its `home`, and maybe its `type` or its `shift`.
_Seat = dict[str, str]


def todays_rows(region: Region) -> dict[str, Row]:
    """By unit, with all of its columns."""
    path = find_data_file(region.folder, "units")
    rows = read_rows(path) if path else []
    return {unit: row | {"id": unit} for unit, row in zip(region.roster, rows, strict=True)}


def free_ids(region: Region) -> Iterator[str]:
    return (f"N{number}" for number in count(1) if f"N{number}" not in region.roster)


def with_roster(region: Region, rows: Sequence[Row]) -> Region:
    """The region as it would be with this `units.csv`."""
    roster = {}
    for row in rows:
        unit, home, kind, district, shift = (
            str(row.get(column, "")) for column in ("id", "home", "type", "district", "shift")
        )
        minutes = weekly_minutes(shift) if shift else None
        roster[unit] = RosterUnit(unit, home or None, kind or None, district or None, minutes)
    return replace(region, roster=roster)


def planned_rows(study: ModelInputs, plan: Plan, ambulances: Sites) -> list[Row]:
    """Units that the plan does not need are dropped, and new ones get free ids."""
    region, today = study.region, todays_rows(study.region)
    aircraft = [unit for unit in region.roster.values() if unit not in study.ambulances]
    flying = _seats({study.aircraft_type: plan.layers.get(study.aircraft_type, {})})
    tiers = {kind: plan.layers[kind] for kind in plan.unit_types if kind != study.aircraft_type}
    driving, crews = _seats(tiers or {"": ambulances}), _taking_turns(study.ambulances)
    if len(plan.layers) > 1 and plan.model in ("timexclp", "dacl"):
        driving, crews = _seats_by_period(plan), [[unit] for unit in study.ambulances]
    elif plan.model == "mecrp" and study.homes.sum() == len(driving):
        driving = []  # a table needs no new homes, and with today's, `home` is the baseline to beat
    kept: dict[str, Row] = {}
    added: list[Row] = []
    new_ids = free_ids(region)
    for groups, seats in ((crews, driving), (_taking_turns(aircraft), flying)):
        if not seats:  # the model says nothing about these units
            kept |= {unit.id: today[unit.id] for group in groups for unit in group}
        taken = _assigned(region, groups, seats)
        for seat, group in taken.items():
            kept |= {unit.id: {**today[unit.id], **seats[seat]} for unit in group}
        added += [{"id": next(new_ids), **seat} for n, seat in enumerate(seats) if n not in taken]
    return [kept[unit] for unit in today if unit in kept] + added


def _seats(layers: dict[str, Sites]) -> list[_Seat]:
    return [
        {"home": site} | ({"type": kind} if kind else {})
        for kind, sites in layers.items()
        for site, here in sites.items()
        for _ in range(here)
    ]


def _seats_by_period(plan: Plan) -> list[_Seat]:
    """A site's n-th unit is on duty in the periods in which the site has n or more."""
    hours = {name: weekly_minutes(name)[::60] for name in plan.layers}
    seats = []
    for site in dict.fromkeys(site for layer in plan.layers.values() for site in layer):
        units = np.sum([hours[name] * each.get(site, 0) for name, each in plan.layers.items()], 0)
        for on_duty in (units > n for n in range(units.max())):
            seats.append({"home": site, "shift": "" if on_duty.all() else hours_text(on_duty)})
    return seats


def _taking_turns(units: list[RosterUnit]) -> list[list[RosterUnit]]:
    """Groups that share a seat: one for each unit on duty at a time, with those who relieve it."""
    groups = [[unit] for unit in at_once(units)]
    taken = minutes_on_duty([first for first, *_ in groups])
    for unit in (unit for unit in units if not any(unit is first for first, *_ in groups)):
        (minutes,) = minutes_on_duty([unit])
        # In whole two hours, so that a changeover does not part a crew from its station.
        overlap = (taken & minutes).sum(axis=1) // (7 * 120)
        *_, best = min(
            (overlap[n], first.type != unit.type, first.home != unit.home, len(others), n)
            for n, (first, *others) in enumerate(groups)
        )
        groups[best].append(unit)
        taken[best] |= minutes
    return groups


def _assigned(
    region: Region, groups: list[list[RosterUnit]], seats: list[_Seat]
) -> dict[int, list[RosterUnit]]:
    """By seat: units keep their type and district first, then their home, then stay close to it."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    sites = region.sites
    km = np.nan_to_num(distances_km(sites.at, sites.at))

    def price(unit: RosterUnit, seat: _Seat) -> float:
        site = sites.index[seat["home"]]
        kind = seat.get("type", unit.type)
        misfits = (
            (kind != unit.type)
            + bool(sites.types[site] and kind not in sites.types[site])
            + (unit.district not in (None, sites.districts[site]))
        )
        away_km = km[sites.index[unit.home], site] if unit.home else 0
        return float(1e8 * misfits + 1e4 * (unit.home != seat["home"]) + away_km)

    prices = [[np.mean([price(unit, seat) for unit in each]) for seat in seats] for each in groups]
    pairs = zip(*linear_sum_assignment(np.reshape(prices, (len(groups), len(seats)))), strict=True)
    return {int(seat): groups[group] for group, seat in pairs}
