"""A schedule as the lines of a `units.csv`, each with its shifts, its type and its home."""

from collections import Counter

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.duty import hours_on_duty, spans_text, unit_hours
from relocd.planning.inputs import ModelInputs
from relocd.planning.roster import free_ids, todays_rows
from relocd.planning.shifts.curve import StaffingModel
from relocd.planning.shifts.supply import Shift, ShiftChoice, hours_of
from relocd.planning.tables import Row
from relocd.region.week import HOURS


def roster_rows(model: StaffingModel, choice: ShiftChoice, schedule: Ints) -> list[Row]:
    """Aircraft stay as they are, and so do today's ambulances if the choice keeps them."""
    study = ModelInputs(model.region)
    lines = _lines(choice, schedule)
    hours = np.array([hours_of(line) for line in lines], bool).reshape(-1, HOURS)
    types = _types(study, hours)
    kept = study.homes_by_hour * choice.kept.any()
    homes, ids = _homes(model, hours, types, kept), free_ids(model.region)
    rows = [
        row
        for unit, row in todays_rows(model.region).items()
        if choice.kept.any() or study.flies(model.region.roster[unit].type)
    ]
    for line, kind, home in zip(lines, types, homes, strict=True):
        row: Row = {"id": next(ids), "home": model.region.sites.ids[home]}
        rows.append(row | ({"type": kind} if kind else {}) | {"shift": spans_text(line)})
    return rows


def _lines(choice: ShiftChoice, schedule: Ints) -> list[list[Shift]]:
    """A line works the same hours on each of its days. Those with most hours come first."""
    lines = []
    for first in range(0, len(schedule), 7):
        days = schedule[first : first + 7]
        for line in range(days.max()):
            lines.append([choice.shifts[first + day] for day in np.flatnonzero(days > line)])
    return sorted(lines, key=lambda line: -len(line) * line[0][1])


def _types(study: ModelInputs, hours: Bools) -> list[str | None]:
    """Today's mix in every hour as nearly as may be, and first of all each type that calls need."""
    needed = {each.needs for each in study.region.config.priorities.values() if each.needs}
    needed = {kind for kind in needed if not study.flies(kind)}
    mix = Counter[str | None]()
    for unit in study.ambulances:
        mix[unit.type] += round(unit_hours([unit]))
    kinds: list[str | None] = [*mix] or [*sorted(needed)] or [None]
    shares = np.array([mix[kind] or 1 for kind in kinds], float)
    wanted = np.outer(shares / shares.sum(), hours.sum(axis=0))
    is_needed = np.array([kind in needed for kind in kinds])[:, None]
    on_duty, types = np.zeros(wanted.shape), []
    for line in hours:
        urgency = (wanted - on_duty) / wanted.clip(1) + 1000 * (is_needed & (on_duty == 0))
        chosen = int((urgency @ line).argmax())
        on_duty[chosen] += line
        types.append(kinds[chosen])
    return types


def _homes(model: StaffingModel, hours: Bools, types: list[str | None], kept: Ints) -> list[int]:
    """Where each adds most expected cover in its hours, among the stations that have room."""
    sites, study = model.region.sites, ModelInputs(model.region)
    is_station = sites.facilities & ~np.isin(np.arange(len(sites)), list(sites.hours))
    there, log_miss = kept.copy(), np.log1p(-model.helps)
    missed: Floats = model.demand * np.exp(kept @ log_miss)
    homes = [-1] * len(hours)
    for _ in range(3):  # later rounds reconsider each home, given all the others
        for number, (line, kind) in enumerate(zip(hours, types, strict=True)):
            if (home := homes[number]) >= 0:
                there[line, home] -= 1
                missed[line] /= 1 - model.helps[home]
            room = study.capacity(kind)
            crowding = (there[line] >= room).sum(axis=0)
            gain = model.helps @ (model.rates[line] @ missed[line])
            home = homes[number] = int(np.lexsort((-gain, ~is_station, crowding, room == 0))[0])
            there[line, home] += 1
            missed[line] *= 1 - model.helps[home]
    return homes


def todays_supply(study: ModelInputs) -> Ints:
    """[hour] the ambulances on duty."""
    return np.asarray(hours_on_duty(study.ambulances).sum(axis=0))
