"""Finding a table in a folder, and writing one."""

import csv
import gzip
import io
import re
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO

from relocd.errors import InputError

_ENDINGS = r"\.((csv|tsv|txt|geojson|json)(\.gz|\.zip)?|xlsx|xlsm|xls|ods)"
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def data_files_named(folder: Path, stem: str) -> list[Path]:
    """The files of any readable kind that have this name, in any case."""
    pattern = re.compile(re.escape(stem) + _ENDINGS, re.IGNORECASE)
    return sorted(path for path in folder.glob("*") if pattern.fullmatch(path.name))


def find_data_file(folder: Path, stem: str) -> Path | None:
    """`sites.csv`, `Sites.xlsx`, `sites.geojson` or the like. Two of them are an error."""
    found = data_files_named(folder, stem)
    # Beside a table, a file of these kinds is more likely someone's notes.
    found = [path for path in found if path.suffix.lower() not in (".txt", ".json")] or found
    if len(found) > 1:
        names = " and ".join(path.name for path in found)
        raise InputError(f"{folder}: there are both {names}; keep one, and move or rename the rest")
    return found[0] if found else None


def write_data_file(path: Path, columns: Mapping[str, Iterable[object]]) -> None:
    """Write CSV, gzipped if the name says so. No text becomes a formula in a spreadsheet."""
    with ExitStack() as stack:
        raw: IO[bytes] | gzip.GzipFile = stack.enter_context(path.open("wb"))
        if path.suffix == ".gz":
            raw = stack.enter_context(gzip.GzipFile("", "wb", 6, raw, mtime=0))
        file = stack.enter_context(io.TextIOWrapper(raw, "utf-8", newline=""))
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*map(_guarded, columns.values()), strict=True))


def _guarded(cells: Iterable[object]) -> Iterable[object]:
    return (
        f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in cells
    )


def unguarded(text: str) -> str:
    """The text without the marks that make a spreadsheet keep it: `'=A`, `'007`, `="007"`."""
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    if text.startswith("'") and (_FORMULA.match(text) or text[1:].isdigit()):
        return text[1:]
    return text
