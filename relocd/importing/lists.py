"""The user's own lists of stations and hospitals, and the coordinates of any of their files."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.datafiles import DataFile, write_data_file
from relocd.datafiles.coordinates import are_degrees, are_projected, are_swapped, reprojected
from relocd.errors import InputError
from relocd.importing.report import Report
from relocd.importing.request import Request
from relocd.region import parts
from relocd.region.geo import apart_km, middle
from relocd.region.swaps import swapped_for_zone, swapped_relative_to

_THING = "(site|station|post|base|hospital|facility)"
_IDS = ("id", rf"{_THING}_?(id|code|number|no|nr|num)", "code|number|no|nr", _THING)
_NAMES = ("name", rf"{_THING}_?name", ".*name", f"{_THING}|title|label")
_FARTHEST_KM = 1000
NEW_POST = "near demand that others serve badly"


@dataclass
class PlaceList:
    """`extra` holds further columns to write; `aliases`, other words that name one of them."""

    ids: list[str]
    names: list[str]
    at: Floats
    extra: dict[str, list[object]] = field(default_factory=dict)
    aliases: dict[str, int] = field(default_factory=dict)

    def write(self, path: Path) -> None:
        lat, lon = self.at.round(6).T.tolist()
        write_data_file(
            path, {"id": self.ids, "name": self.names, "lat": lat, "lon": lon} | self.extra
        )

    @property
    def stations(self) -> Ints:
        """Those at which units may really stand today: all but the posts that we proposed."""
        sources = self.extra.get("source", [""] * len(self.ids))
        return np.flatnonzero([source != f"proposed: {NEW_POST}" for source in sources])

    def add_proposals(self, prefix: str, names: list[str], at: Floats, source: str) -> None:
        taken = set(self.ids)
        numbered = (f"{prefix}{n + 1}" for n in range(len(taken) + len(names)))
        self.extra.setdefault("source", [""] * len(self.ids))
        for column, cells in self.extra.items():
            cells += [f"proposed: {source}" if column == "source" else ""] * len(names)
        self.ids += [each for each in numbered if each not in taken][: len(names)]
        self.names += names
        self.at = np.concatenate([self.at, at])

    def add_named(self, place: str, at: Floats, source: str) -> int:
        """A proposal with an id of its own. Returns its number."""
        self.add_proposals("", [""], at[None], source)
        self.ids[-1] = place
        return len(self.ids) - 1


def no_places() -> PlaceList:
    return PlaceList([], [], np.empty((0, 2)))


def read_list(path: Path, kind: str, request: Request, report: Report) -> PlaceList:
    """`kind` is "stations" or "hospitals". Addresses and unknown columns are left behind."""
    problems: list[str] = []
    table = DataFile(path, problems, request.encoding)
    report.warnings += table.sheet.notes
    at = in_degrees(table.coordinates(), path, kind, request)
    lost: Bools = ~are_degrees(at) | (np.abs(at).sum(axis=1) == 0)
    if not lost.all():
        lost |= apart_km(np.nan_to_num(at), middle(at[~lost])) > _FARTHEST_KM
    for row in np.flatnonzero(lost).tolist():
        table.fault(row, "the coordinates are missing, unreadable or far from all the others")
    if not len(table):
        problems.append(f"{path}: there are no {kind}")
    columns = {name: table.texts(name) for name in table.columns.keys() - table.sheet.repeated}
    unique = {name: cells for name, cells in columns.items() if len({"", *cells}) > len(cells)}
    numbered = [f"{kind[0].upper()}{row + 1}" for row in range(len(table))]
    ids = table.ids() if any(columns.get("id", ())) else _column(unique, _IDS) or numbered
    listed = PlaceList(ids, _column(columns, _NAMES) or [""] * len(table), at)
    listed.extra = _site_columns(table) if kind == "stations" else _hospital_columns(table)
    listed.aliases = _aliases(list(columns.values()))
    if problems:
        raise InputError(*problems)
    report.say(f"{kind.capitalize()}: {len(ids):,} from {path}", **{kind: len(ids)})
    return listed


def in_degrees(places: Floats, path: Path, kind: str, request: Request) -> Floats:
    """The places as latitude and longitude. It is an error if the flags leave that in doubt."""
    places = np.where(np.isfinite(places), places, np.nan)
    places = places[:, ::-1] if kind in request.swap else places
    if are_projected(places):
        if not request.crs:
            raise InputError(
                f"{path}: the coordinates are projected, not degrees; name their system, as in "
                "--crs EPSG:2227 (or, if they are degrees, restore their decimal point)"
            )
        converted = reprojected(places, request.crs)
        places = np.where(
            (np.abs(places).sum(axis=1, keepdims=True) > 0) & np.isfinite(converted),
            converted,
            np.nan,
        )
    if are_swapped(places) or (request.timezone and swapped_for_zone(places, request.timezone)):
        raise InputError(f"{path}: latitude and longitude are swapped; {_swap(kind, request)}")
    return places


def check_same_area(places: Floats, kind: str, others: Floats, what: str, request: Request) -> None:
    """Refuse places that lie nowhere near those that they belong with."""
    if swapped_relative_to(places, others):
        cause = f"latitude and longitude are swapped in the {kind} or in the {what}"
        raise InputError(f"{cause}; if it is the {kind}, {_swap(kind, request)}")
    places, others = (each[np.abs(each).sum(axis=1) > 0] for each in (places, others))
    if len(places) and len(others) and (km := apart_km(others, middle(places)).min()) > 100:
        hint = "is --crs right, or --swap needed?" if request.crs else "are they of one region?"
        raise InputError(f"the {kind} lie {km:,.0f} km from the {what}; {hint}")


def _swap(kind: str, request: Request) -> str:
    return f"{'leave out' if kind in request.swap else 'add'} --swap {kind}"


def _column(columns: dict[str, list[str]], patterns: tuple[str, ...]) -> list[str]:
    fits = (name for each in patterns for name in sorted(columns) if re.fullmatch(each, name))
    return columns.get(next(fits, ""), [])


def _site_columns(table: DataFile) -> dict[str, list[object]]:
    details = parts.site_details(table)
    kept: dict[str, list[object]] = {
        name: details[name].astype(float if name == "cost" else int).tolist()
        for name in ("capacity", "cost", "facilities")
        if name in table.columns
    }
    texts = (name for name in ("district", "types", "hours", "source") if name in table.columns)
    return kept | {name: [*table.texts(name)] for name in texts}


def _hospital_columns(table: DataFile) -> dict[str, list[object]]:
    kept = (name for name in ("pull", "handover_s") if name in table.columns)
    return {name: [*table.texts(name)] for name in kept}


def _aliases(columns: list[list[str]]) -> dict[str, int]:
    named = {(cell.casefold(), row) for cells in columns for row, cell in enumerate(cells) if cell}
    rows = Counter(word for word, _ in named)
    return {word: row for word, row in named if rows[word] == 1}
