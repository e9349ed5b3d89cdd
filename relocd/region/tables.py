"""Reading a table by columns, with every fault noted by file and row."""

import csv
import gzip
import math
from pathlib import Path

import numpy as np

from relocd.arrays import Floats
from relocd.errors import InputError


class Table:
    """A file's rows. Faults go to `problems`, so that one run can report them all."""

    def __init__(self, path: Path, problems: list[str]) -> None:
        self.path, self.problems = path, problems
        opener = gzip.open if path.suffix == ".gz" else open
        try:
            with opener(path, "rt", encoding="utf-8-sig", newline="") as file:
                rows = [(n, row) for n, row in enumerate(csv.reader(file), 1) if any(row)]
        except (OSError, EOFError, UnicodeDecodeError, csv.Error) as error:
            raise InputError(*problems, f"{path}: {getattr(error, 'strerror', error)}") from None
        if not rows:
            raise InputError(*problems, f"{path}: the file is empty")
        self.columns = {name.strip().lower(): i for i, name in enumerate(rows[0][1])}
        self._rows = rows[1:]

    def __len__(self) -> int:
        return len(self._rows)

    def fault(self, index: int, cause: str) -> None:
        self.problems.append(f"{self.path}, row {self._rows[index][0]}: {cause}")

    def texts(self, column: str, *, optional: bool = False) -> list[str]:
        if column not in self.columns:
            if not optional:
                raise InputError(*self.problems, f"{self.path}: there is no column `{column}`")
            return [""] * len(self)
        at = self.columns[column]
        return [row[at].strip() if at < len(row) else "" for _, row in self._rows]

    def ids(self) -> list[str]:
        ids, seen = self.texts("id"), set()
        for index, text in enumerate(ids):
            if not text or text in seen:
                self.fault(index, f"id {text!r} is used twice" if text else "the id is empty")
            seen.add(text)
        return ids

    def numbers(
        self, column: str, low: float = 0, high: float = math.inf, default: float | None = None
    ) -> Floats:
        values = np.zeros(len(self))
        for index, text in enumerate(self.texts(column, optional=default is not None)):
            try:
                value = default if default is not None and not text else float(text)
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                self.fault(index, f"`{column}` is {text!r}, not a number")
            elif not low <= value <= high:
                self.fault(index, f"`{column}` is {text}, outside {low:g} to {high:g}")
            else:
                values[index] = value
        return values

    def places(self) -> Floats:
        """Rows of latitude and longitude."""
        return np.column_stack([self.numbers("lat", -90, 90), self.numbers("lon", -180, 180)])
