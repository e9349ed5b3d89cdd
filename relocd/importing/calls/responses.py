"""The usable rows of an export, each one unit's response to one call."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.datafiles import write_data_file
from relocd.datafiles.coordinates import are_degrees
from relocd.errors import InputError
from relocd.importing.calls.export import Export
from relocd.importing.report import Report
from relocd.region.geo import Finder, apart_km, middle

_UNSELECTED = "not selected by --only"
_SAME_CALL_S = 6 * 3600


@dataclass(frozen=True)
class Responses:
    """Rows in the order of their calls' times. Those not `selected` are of no further use."""

    times: dict[str, Floats]
    at: Floats
    #: Where the unit was when it set off, if the export says.
    origin: Floats | None
    selected: Bools
    #: Numbers the calls from 0. The other labels index `words`.
    call: Ints
    labels: dict[str, Ints]
    words: dict[str, list[str]]

    @property
    def sent(self) -> Floats:
        """When the unit was dispatched; for want of such a stamp, the time of the call."""
        stamped = np.fmin(self.times["dispatched"], self.times["en_route"])
        return np.where(np.isnan(stamped), self.times["received"], stamped)

    @property
    def set_off(self) -> Floats:
        return np.fmax(self.sent, self.times["en_route"])

    @cached_property
    def drive_s(self) -> Floats:
        """To the scene, from the latest stamp before it that most rows have."""
        for role in ("en_route", "dispatched"):
            if np.isnan(self.times[role][self.selected]).mean() < 0.5:
                return self.times["on_scene"] - self.times[role]
        return self.times["on_scene"] - self.times["received"]

    @cached_property
    def held_s(self) -> Floats:
        """From dispatch to clear. 0 where the log stamps dispatches, and this row has none."""
        steps = (
            self.times[role] for role in ("dispatched", "en_route", "on_scene", "transporting")
        )
        unsent = np.logical_and.reduce([np.isnan(each) for each in steps])
        stamps_dispatches = np.isnan(self.times["dispatched"][self.selected]).mean() < 0.5
        return np.where(unsent & stamps_dispatches, 0, self.times["cleared"] - self.sent)

    def leads(self) -> Ints:
        """For each call, the row of the unit that took the patient, or else that came first."""
        rows, times = np.flatnonzero(self.selected), self.times
        stayed = np.isnan(np.fmax(times["transporting"], times["at_hospital"]))
        rows = rows[np.lexsort((times["on_scene"][rows], stayed[rows], self.call[rows]))]
        return rows[np.unique(self.call[rows], return_index=True)[1]]


def median_of(values: Floats) -> float:
    """Of those that are known; 0 if none is."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else 0


def usable_responses(
    export: Export,
    times: dict[str, Floats],
    sites: Floats,
    files: tuple[Path, ...],
    draft: Path,
    report: Report,
) -> Responses:
    """Every row that is left out is counted by its cause, and listed in dropped.csv."""
    columns, at = export.columns, export.columns["at"]
    causes = {
        "more cells than the header": columns["overfull"],
        "no readable time of the call": np.isnan(times["received"]),
        "no readable place": ~are_degrees(at),
        "place is 0, 0": np.abs(at).sum(axis=1) == 0,
    }
    sound = ~np.logical_or.reduce(list(causes.values()))
    causes["far outside the region"] = _far(at, sound & columns["selected"], sound, sites)
    sound &= ~causes["far outside the region"]
    rows = np.flatnonzero(sound)
    call = _call_numbers(columns["call"][rows], times["received"][rows], at[rows])
    dispatched = np.nan_to_num(times["dispatched"][rows])
    keys = (dispatched, columns["unit"][rows], call, columns["selected"][rows])
    order = np.lexsort(keys)
    again = order[1:][np.logical_and.reduce([key[order][1:] == key[order][:-1] for key in keys])]
    causes["repeats an earlier row"] = np.isin(np.arange(len(at)), rows[again])
    _report({_UNSELECTED: ~columns["selected"]} | causes, export, files, draft, report)

    rows, call = np.delete(rows, again), np.delete(call, again)
    order = np.argsort(call, kind="stable")
    rows = rows[order]
    return Responses(
        {role: times.pop(role)[rows] for role in list(times)},
        at[rows],
        columns["origin"][rows] if "origin" in columns else None,
        columns["selected"][rows],
        call[order],
        {role: columns[role][rows] for role in export.words},
        export.words,
    )


def _far(at: Floats, typical: Bools, sound: Bools, sites: Floats) -> Bools:
    """Much further from the sites than nearly all calls: a geocoder's slip, or aid to others."""
    if not typical.any():
        return typical
    away_km = np.zeros(len(at))
    away_km[sound] = (
        Finder(sites).nearest(at[sound])[1]
        if len(sites)
        else apart_km(at[sound], middle(at[typical]))
    )
    return np.asarray(away_km > np.clip(3 * np.quantile(away_km[typical], 0.95), 20, 300))


def _call_numbers(label: Ints, received: Floats, at: Floats) -> Ints:
    """Rows of one call share its id, or else its time and place. Ids may come round again."""
    unnamed = label == 0
    lat, lon = (at * unnamed[:, None]).T
    order = np.lexsort((received, lat, lon, label))
    gap_s = np.where(unnamed[order][1:], 0, _SAME_CALL_S)
    starts = np.ones(len(label), bool)
    starts[1:] = np.diff(received[order]) > gap_s
    for key in (label, lat, lon):
        starts[1:] |= np.diff(key[order]) != 0
    by_time = np.argsort(np.argsort(received[order][starts], kind="stable"))
    call = np.empty(len(label), np.int32)
    call[order] = by_time[starts.cumsum() - 1]
    return call


def _report(
    causes: dict[str, Bools], export: Export, files: tuple[Path, ...], draft: Path, report: Report
) -> None:
    cause = np.select(list(causes.values()), list(range(len(causes))), -1)
    names, row, dropped = list(causes), export.columns["row"], np.flatnonzero(cause >= 0)
    counts = {names[each]: int((cause == each).sum()) for each in np.unique(cause[dropped])}
    lines = [
        f"  {count:,} {name}, first at row {row[np.argmax(cause == names.index(name))]}"
        for name, count in counts.items()
    ]
    kept = len(cause) - len(dropped)
    if not kept:
        raise InputError(f"{files[0]}: no row can be used", *lines)
    summary = (
        f"Rows: {len(cause):,} read, {kept:,} kept, {len(dropped):,} dropped (see dropped.csv)"
    )
    report.say(summary, rows=len(cause), kept=kept, dropped=counts)
    report.lines += lines
    if kept < 0.8 * (len(cause) - counts.get(_UNSELECTED, 0)):
        report.warnings.append("over a fifth of the rows are unusable, so the demand is too low")
    listed = {
        "file": (files[each].name for each in export.columns["file"][dropped]),
        "row": row[dropped].tolist(),
        "cause": (names[each] for each in cause[dropped]),
    }
    write_data_file(draft / "dropped.csv", listed)
