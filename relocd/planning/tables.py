"""A region's tables as rows, to be changed and written again with all of their columns."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from relocd.datafiles import DataFile, write_data_file
from relocd.datafiles.numbers import read_numbers

Row = dict[str, object]

_FORMULA = re.compile(r"[=@\t\r]|[+-](?!\d*[.,]?\d+(?:[eE][-+]?\d+)?$|$)")
# These stay text even where they look like numbers, as 007 is not 7.
_TEXTS = {"id", "name", "home", "type", "types", "district", "from", "to", "site"}


def read_rows(path: Path) -> list[Row]:
    """Whatever the file's format, with places as `lat` and `lon` and numbers as numbers."""
    table = DataFile(path, [])
    places = table.sheet.place_columns
    columns: dict[str, Sequence[object]] = {}
    for name in table.columns:
        if name in places and "lat" not in columns:
            columns["lat"], columns["lon"] = map(_plain, table.coordinates().T.tolist())
        elif name not in places and name not in table.sheet.repeated:
            columns[name] = _cells(table, name)
    return [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]


def write_rows(path: Path, rows: Sequence[Row], first: Sequence[str] = ("id",)) -> None:
    columns = dict.fromkeys([*first, *(column for row in rows for column in row)])
    write_data_file(path, {column: [row.get(column, "") for row in rows] for column in columns})


def has_formula(path: Path) -> bool:
    """Whether a spreadsheet would run some text of the table."""
    table = DataFile(path, [])
    if any(map(_FORMULA.match, table.sheet.titles)):
        return True
    names = (name for name in table.columns if name not in table.sheet.repeated)
    return any(any(map(_FORMULA.match, table.texts(name))) for name in names)


def _cells(table: DataFile, column: str) -> Sequence[object]:
    texts = table.texts(column)
    if column in _TEXTS:
        return texts
    numbers = read_numbers(texts, table.sheet.notation)
    return [
        number if number != "" and not re.match(r"0\d", text) else text
        for number, text in zip(_plain(numbers.tolist()), texts, strict=True)
    ]


def _plain(numbers: list[float]) -> list[object]:
    return ["" if not np.isfinite(n) else int(n) if n.is_integer() else n for n in numbers]
