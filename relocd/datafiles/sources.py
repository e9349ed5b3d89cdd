"""The numbered rows of each kind of file, as text."""

import csv
import json
import re
import warnings
from collections import Counter
from collections.abc import Generator
from datetime import date, datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from relocd.datafiles.coordinates import is_point, reprojected
from relocd.datafiles.encoding import open_text
from relocd.datafiles.header import known_names
from relocd.errors import InputError

Rows = Generator[tuple[int, list[str]], None, None]
_SAMPLE_ROWS = 60


def delimiter_of(start: str) -> str:
    """The one that yields the most known column names, then the most rows of one width."""
    if declared := re.match(r'"?sep=(.)', start, re.IGNORECASE):
        return declared[1]

    def merit(delimiter: str) -> tuple[int, int, int]:
        lines = islice(filter(str.strip, start.splitlines()), _SAMPLE_ROWS)
        rows = list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = (widths.most_common(1) or [(1, 0)])[0]
        names = max((known_names(row) for row in rows if len(row) > 1), default=0)
        return names, count if count > len(rows) / 2 else 0, width if count > 1 else 0

    return max(",;\t|", key=merit)


def delimited_rows(path: Path, encoding: str, delimiter: str) -> Rows:
    with open_text(path, encoding) as file:
        reader, line, widest = csv.reader(file, delimiter=delimiter, skipinitialspace=True), 0, 2
        try:
            for number, cells in enumerate(reader, 1):
                if reader.line_num > line + 1 and _swallows_rows(cells, delimiter, widest):
                    raise csv.Error
                line, widest = reader.line_num, max(widest, len(cells))
                yield number, cells
        except csv.Error:
            raise InputError(f'{path}, line {line + 1}: a quote (") is never closed') from None


def _swallows_rows(cells: list[str], delimiter: str, width: int) -> bool:
    """A cell may hold line breaks, but hardly whole rows."""
    lines = (line for cell in cells for line in cell.splitlines()[1:])
    return any(line.count(delimiter) == width - 1 and not is_point(line) for line in lines)


def workbook_rows(path: Path) -> Rows:
    """Of the sheet named like the file, or else the first visible one that looks like a table."""
    import openpyxl

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)

        def merit(sheet: Any) -> tuple[bool, bool, bool]:
            # Many programs write a wrong size, which would cut the table short.
            sheet.reset_dimensions()
            rows = [[*map(_cell_text, row)] for row in islice(sheet.rows, _SAMPLE_ROWS)]
            named = sheet.title.casefold() == path.stem.casefold()
            return named, any(known_names(row) > 1 for row in rows), any(map(any, rows))

        sheet = max((each for each in book.worksheets if each.sheet_state == "visible"), key=merit)
        for number, row in enumerate(sheet.rows, 1):
            yield number, [_cell_text(cell) for cell in row]


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime | date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():g}"
    # A spreadsheet shows 007 by storing 7 with the format 000.
    if type(value) is int and set(cell.number_format or "") == {"0"}:
        return str(value).zfill(len(cell.number_format))
    return _text(value)


def _text(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def geojson_rows(path: Path, encoding: str) -> Rows:
    """A row for each feature: its point as `lat` and `lon`, then its properties."""
    with open_text(path, encoding) as file:
        document = json.load(file)
    try:
        features = [document] if document["type"] == "Feature" else document["features"]
        records = [_record(path, *each) for each in enumerate(features, 1)]
        crs = (document.get("crs") or {}).get("properties", {}).get("name")
    except (KeyError, TypeError, AttributeError, IndexError):
        raise InputError(f"{path}: not a GeoJSON FeatureCollection of points") from None
    if crs and (placed := [record for record in records if record["lat"] is not None]):
        places = reprojected([(record["lat"], record["lon"]) for record in placed], crs)
        for record, (lat, lon) in zip(placed, places.tolist(), strict=True):
            record.update(lat=lat, lon=lon)
    names = list(dict.fromkeys(name for record in records for name in record))
    yield 0, names
    for number, record in enumerate(records, 1):
        yield number, [_text(record.get(name)) for name in names]


def _record(path: Path, number: int, feature: dict[str, Any]) -> dict[str, Any]:
    geometry = feature.get("geometry") or {"type": "Point", "coordinates": (None, None)}
    point: Any = geometry["coordinates"] if "Point" in geometry["type"] else ()
    if geometry["type"] == "MultiPoint" and len(point) == 1:
        point = point[0]
    elif geometry["type"] != "Point":
        raise InputError(f"{path}, feature {number}: it is a {geometry['type']}, not a Point")
    record = {name.lower(): value for name, value in (feature.get("properties") or {}).items()}
    if "id" in feature:
        record.setdefault("id", feature["id"])
    return record | {"lat": point[1], "lon": point[0]}
