"""Reading a table by columns, with every fault noted by file and row."""

import math
import re
from collections import Counter
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats
from relocd.datafiles.coordinates import are_degrees, are_projected, are_swapped, read_places
from relocd.datafiles.numbers import BLANKS, is_ambiguous, read_numbers
from relocd.datafiles.sheet import Chunk, Sheet
from relocd.datafiles.stamps import read_stamps
from relocd.datafiles.times import by_file_order, readings, settled_order, wall_s
from relocd.errors import InputError

_MOST_ALIKE = 20
_SWITCHES = dict.fromkeys(("true", "yes", "y"), "1") | dict.fromkeys(("false", "no", "n"), "0")


class DataFile:
    """A file's rows. Faults go to `problems`, so that one run can report them all."""

    def __init__(self, path: Path, problems: list[str], encoding: str | None = None) -> None:
        self.path, self.problems = path, problems
        try:
            self.sheet = Sheet(path, encoding)
            (self._rows,) = list(self.sheet.chunks()) or [Chunk([], [], [])]
        except InputError as error:
            raise InputError(*problems, *error.problems) from None
        self.columns = self.sheet.columns
        self._faults: Counter[str] = Counter()
        self._tallies: dict[str, int] = {}
        for index in self._rows.overfull:
            self.fault(index, "it has more cells than the header; quote any that holds a delimiter")

    def __len__(self) -> int:
        return len(self._rows.rows)

    def fault(self, index: int, cause: str) -> None:
        """Faults of one kind beyond the first few are only counted."""
        kind = re.sub(r"'.*'|\".*\"|[-\d.]+", "", cause)
        self._faults[kind] += 1
        where, more = f"{self.path}, row {self._rows.numbers[index]}", self._faults[kind]
        if more <= _MOST_ALIKE:
            self.problems.append(f"{where}: {cause}")
            return
        if kind not in self._tallies:
            self._tallies[kind] = len(self.problems)
            self.problems.append("")
        tally = f"{where}: {cause} (the last of {more - _MOST_ALIKE:,} more like it)"
        self.problems[self._tallies[kind]] = tally

    def texts(self, column: str, *, optional: bool = False) -> list[str]:
        if column in self.sheet.repeated:
            raise InputError(*self.problems, f"{self.path}: there are two columns `{column}`")
        if column in self.columns:
            return self._rows.texts(self.columns[column])
        if not optional:
            raise InputError(*self.problems, self.sheet.lacks(f"`{column}`"))
        return [""] * len(self)

    def ids(self) -> list[str]:
        ids, known = self.texts("id"), set()
        for index, text in enumerate(ids):
            if not text or text in known:
                self.fault(index, f"id {text!r} is used twice" if text else "the id is empty")
            known.add(text)
        return ids

    def numbers(
        self, column: str, low: float = 0, high: float = math.inf, default: float | None = None
    ) -> Floats:
        """With a `default`, the column and any of its cells may be left out."""
        texts = self.texts(column, optional=default is not None)
        if (low, high) == (0, 1):
            texts = [_SWITCHES.get(text.lower(), text) for text in texts]
        return self._within(read_numbers(texts, self.sheet.notation), column, low, high, default)

    def coordinates(self) -> Floats:
        """The places as they stand in the file: unchecked, and NaN where there are none."""
        if not (columns := self.sheet.place_columns):
            raise InputError(*self.problems, self.sheet.lacks("`lat` with a column `lon`"))
        return read_places(*map(self.texts, columns))

    def places(self) -> Floats:
        """Rows of latitude and longitude."""
        places, columns = self.coordinates(), self.sheet.place_columns
        if are_projected(places):
            self.problems.append(
                f"{self.path}: the coordinates are projected, not degrees; save them as WGS84 "
                "(EPSG:4326), or let `relocd import` convert the file with --crs"
            )
        elif are_swapped(places):
            self.problems.append(
                f"{self.path}: latitude and longitude are swapped; exchange them, or let "
                "`relocd import` do so with --swap"
            )
        elif len(columns) == 1:
            for index in np.flatnonzero(~are_degrees(places)).tolist():
                self.fault(index, f"`{columns[0]}` is not a place such as '(37.77, -122.42)'")
        else:
            for axis, limit in enumerate((90, 180)):
                places[:, axis] = self._within(places[:, axis], columns[axis], -limit, limit)
        return np.nan_to_num(places, posinf=0, neginf=0)

    def times(self, column: str, zone: ZoneInfo) -> Floats:
        """Seconds since 1970. A time with no offset of its own is local to `zone`."""
        texts = self.texts(column)
        stamps = read_stamps(texts, zone)
        try:
            order = settled_order([stamps], None)
        except ValueError as error:
            self.problems.append(f"{self.path}: in `{column}`, {error}; write them as 2026-03-02")
            return np.zeros(len(self))
        first, second = readings(wall_s(stamps, order), stamps["offset_s"], zone)
        instants, doubtful = by_file_order(first, second)
        for index in np.flatnonzero(np.isnan(instants + stamps["clock_s"])).tolist():
            self.fault(index, f"`{column}` is {texts[index]!r}, not a date with a time")
        for index in np.flatnonzero(doubtful | (second < first)).tolist():
            cause = f"the clocks of {zone} {'repeat' if doubtful[index] else 'skip'} that hour"
            self.fault(index, f"`{column}` is {texts[index]!r}, but {cause}; add its UTC offset")
        return np.nan_to_num(instants)

    def _within(
        self, values: Floats, column: str, low: float, high: float, default: float | None = None
    ) -> Floats:
        wrong = np.flatnonzero(~(np.isfinite(values) & (values >= low) & (values <= high)))
        texts = self.texts(column, optional=True) if len(wrong) else []
        for index in wrong.tolist():
            text, value, values[index] = texts[index], values[index], 0
            if default is not None and text.lower() in BLANKS:
                values[index] = default
            elif math.isfinite(value):
                self.fault(index, f"`{column}` is {text}, outside {low:g} to {high:g}")
            elif is_ambiguous(text):
                cause = "which may have decimals or thousands; save it without grouping"
                self.fault(index, f"`{column}` is {text!r}, {cause} and with a decimal point")
            else:
                self.fault(index, f"`{column}` is {text[:60]!r}, not a number")
        return values
