"""A plan as a `units.csv`: units keep their ids, their shifts and, where they can, their homes."""

from itertools import count

import numpy as np

from relocd.datafiles import DataFile, find_data_file
from relocd.planning.inputs import ModelInputs
from relocd.planning.report.review import Review
from relocd.region.geo import distances_km
from relocd.region.places import RosterUnit

Row = dict[str, str]


def roster_of(review: Review) -> dict[str, list[str]]:
    """By column. Units that the plan does not need are dropped, and new ones get free ids."""
    study, plan, today = ModelInputs(review.region), review.plan, _rows(review)
    aircraft = [unit for unit in review.region.roster.values() if unit not in study.ambulances]
    tiers = {kind: plan.layers[kind] for kind in plan.unit_types if kind != study.aircraft_type}
    # A compliance table needs no new homes, and with today's, `home` is the baseline to beat.
    stays = plan.model == "mecrp" and sum(review.homes.values()) == review.size
    fleets = [
        (study.ambulances, tiers or {"": review.homes if stays else review.ambulances}),
        (aircraft, {study.aircraft_type: plan.layers.get(study.aircraft_type, {})}),
    ]
    free_ids = (f"N{number}" for number in count(1) if f"N{number}" not in today)
    kept: dict[str, Row] = {}
    added = []
    for units, layers in fleets:
        seats = [
            {"home": site} | ({"type": kind} if kind else {})
            for kind, sites in layers.items()
            for site, here in sites.items()
            for _ in range(here)
        ]
        if not seats:  # the model says nothing about these units
            kept |= {unit.id: today[unit.id] for unit in units}
        taken = _assigned(study, units, seats)
        kept |= {unit.id: today[unit.id] | seats[seat] for seat, unit in taken.items()}
        added += [{"id": next(free_ids)} | seat for n, seat in enumerate(seats) if n not in taken]
    rows = [kept[unit] for unit in today if unit in kept] + added
    columns = dict.fromkeys(["id", "home", *(column for row in rows for column in row)])
    return {column: [row.get(column, "") for row in rows] for column in columns}


def _rows(review: Review) -> dict[str, Row]:
    """Today's table by unit, with all of its columns."""
    if (path := find_data_file(review.region.folder, "units")) is None:
        return {}
    table = DataFile(path, [])
    cells = {column: table.texts(column) for column in table.columns}
    return {
        unit: {column: texts[row] for column, texts in cells.items()} | {"id": unit}
        for row, unit in enumerate(review.region.roster)
    }


def _assigned(
    study: ModelInputs, units: list[RosterUnit], seats: list[Row]
) -> dict[int, RosterUnit]:
    """By seat: units keep their type and district first, then their home, then stay close to it."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and only --out needs it

    sites = study.region.sites
    km = np.nan_to_num(distances_km(sites.at, sites.at))

    def price(unit: RosterUnit, seat: Row) -> float:
        site = sites.index[seat["home"]]
        kind = seat.get("type", unit.type)
        misfits = (
            (kind != unit.type)
            + bool(sites.types[site] and kind not in sites.types[site])
            + (unit.district not in (None, sites.districts[site]))
        )
        away_km = km[sites.index[unit.home], site] if unit.home else 0
        return float(1e8 * misfits + 1e4 * (unit.home != seat["home"]) + away_km)

    prices = np.array([[price(unit, seat) for seat in seats] for unit in units])
    pairs = zip(*linear_sum_assignment(prices.reshape(len(units), len(seats))), strict=True)
    return {int(seat): units[unit] for unit, seat in pairs}
