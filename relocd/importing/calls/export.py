"""The few columns of an export that are used, read as a stream. Nothing else is kept."""

from collections import defaultdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from relocd.arrays import Ints
from relocd.datafiles.coordinates import read_places
from relocd.datafiles.numbers import BLANKS
from relocd.datafiles.sheet import Chunk, Sheet
from relocd.datafiles.stamps import read_stamps
from relocd.errors import InputError
from relocd.importing.calls.columns import STAMPS, assign_roles, selections
from relocd.importing.calls.date_parts import joined_parts
from relocd.importing.calls.request import CallsRequest
from relocd.importing.lists import in_degrees
from relocd.importing.report import Report
from relocd.importing.request import Request

_CHUNK_ROWS = 5000
_LABELS = ("call", "unit", "priority", "station", "hospital")


class Export:
    """`columns` holds an array for each role. A label's array indexes `words`; 0 is a blank."""

    def __init__(self, asked: CallsRequest, request: Request, zone: ZoneInfo, report: Report):
        self._asked, self._request, self._zone = asked, request, zone
        self._parts: dict[str, list[NDArray[Any]]] = defaultdict(list)
        self._codes: dict[str, dict[str, int]] = {role: {"": 0} for role in _LABELS}
        self.roles: dict[str, str] = {}
        for number, path in enumerate(asked.files):
            self._read(number, path, report)
        self.columns = {name: np.concatenate(self._parts.pop(name)) for name in list(self._parts)}
        self.words = {role: list(self._codes.pop(role)) for role in _LABELS}
        found = ", ".join(f"{role} = {title!r}" for role, title in self.roles.items())
        report.say(f"Columns: {found}", columns=self.roles)

    def _read(self, number: int, path: Path, report: Report) -> None:
        sheet = Sheet(path, self._request.encoding)
        if not sheet.sample.rows:
            raise InputError(f"{path}: there are no calls")
        report.warnings += sheet.notes
        roles = assign_roles(sheet, self._asked.columns, self._zone)
        if self.roles and (odd := ", ".join(sorted(self.roles.keys() ^ roles.keys()))):
            raise InputError(f"{path} and {self._asked.files[0]} differ in their columns: {odd}")
        self.roles = {role: sheet.titles[at] for role, at in roles.items()}
        wanted, places = selections(sheet, self._asked.only), defaultdict(list)
        for chunk in sheet.chunks(_CHUNK_ROWS):
            self._add(chunk, roles, wanted)
            self._parts["file"].append(np.full(len(chunk.rows), number, np.int16))
            at = ("place",) if "place" in roles else ("lat", "lon")
            for name, sources in (("at", at), ("origin", ("from_lat", "from_lon"))):
                if sources[0] in roles:
                    places[name].append(read_places(*(chunk.texts(roles[s]) for s in sources)))
        for name, found in places.items():
            self._parts[name].append(
                in_degrees(np.concatenate(found), path, "calls", self._request)
            )

    def _add(self, chunk: Chunk, roles: dict[str, int], wanted: dict[int, set[str]]) -> None:
        parts, size = self._parts, len(chunk.rows)
        selected = np.ones(size, bool)
        for at, values in wanted.items():
            texts = chunk.texts(at)
            fits = {text: _is_among(text.casefold(), values) for text in set(texts)}
            selected &= np.array([fits[text] for text in texts], bool)
        parts["selected"].append(selected)
        parts["row"].append(np.array(chunk.numbers, np.int32))
        parts["overfull"].append(np.isin(np.arange(size), chunk.overfull))
        for role in _LABELS:
            texts = chunk.texts(roles[role]) if role in roles else [""] * size
            parts[role].append(_coded(texts, self._codes[role]))
        stamps = {role: chunk.texts(roles[role]) for role in ("date", *STAMPS) if role in roles}
        for role, texts in (stamps | joined_parts(chunk, roles)).items():
            parts[role].append(read_stamps(texts, self._zone, self._asked.dates))


def _is_among(text: str, values: set[str]) -> bool:
    """In a value, `*` stands for any text."""
    patterns = (each.replace("[", "[[]").replace("?", "[?]") for each in values if "*" in each)
    return text in values or any(fnmatchcase(text, each) for each in patterns)


def _coded(texts: list[str], codes: dict[str, int]) -> Ints:
    # A column of numbers with gaps often comes out as 1.0, 2.0.
    texts = [text.removesuffix(".0") for text in texts]
    known = (0 if text.lower() in BLANKS else codes.setdefault(text, len(codes)) for text in texts)
    return np.fromiter(known, np.int32, len(texts))
