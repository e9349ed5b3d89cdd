"""A table's file, opened: its header, a sample, and its rows as a stream."""

import csv
import json
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import ParseError

from relocd.datafiles import sources
from relocd.datafiles.coordinates import is_point
from relocd.datafiles.encoding import encoding_of, open_text
from relocd.datafiles.files import unguarded
from relocd.datafiles.header import coordinate_pair, header_row, plain_name
from relocd.datafiles.numbers import Notation, notation_of
from relocd.errors import InputError

_SAMPLE_ROWS = 200
_INVISIBLE = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b\u200e\u200f\u2060\x1a\0")
_NEEDS_CARE = re.compile("['=\x1a\0]")


@dataclass(frozen=True)
class Chunk:
    """Rows of the header's width. Those in `overfull` had more cells than that."""

    numbers: list[int]
    rows: list[list[str]]
    overfull: list[int]

    def texts(self, at: int) -> list[str]:
        texts = [row[at].strip() for row in self.rows]
        joined = "".join(texts)
        if joined.isascii() and not _NEEDS_CARE.search(joined):
            return texts
        visible = (unicodedata.normalize("NFC", text.translate(_INVISIBLE)) for text in texts)
        return [unguarded(text.strip()) for text in visible]


class Sheet:
    """`columns` maps plain names to positions; `titles` are the names as the file has them."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.delimiter = path, ","
        self.notes: list[str] = []
        with self._reading():
            self._rows = self._source(encoding)
            with closing(self._rows()) as rows:
                first = list(islice((row for row in rows if _filled(row[1])), _SAMPLE_ROWS))
        if not first:
            raise InputError(f"{path}: the file is empty")
        self._header_number, self._header = first[header_row([cells for _, cells in first])]
        self.titles = [title.translate(_INVISIBLE).strip() for title in self._header]
        names = [plain_name(title) for title in self.titles]
        self.columns = {name: names.index(name) for name in names if name}
        self.repeated = {name for name in self.columns if names.count(name) > 1}
        self.sample = self._chunk(first)

    @cached_property
    def notation(self) -> Notation:
        return notation_of([cell for row in self.sample.rows for cell in row], self.delimiter)

    @cached_property
    def place_columns(self) -> tuple[str, ...]:
        """Those of latitude and longitude, or one that holds both, or none."""
        if pair := coordinate_pair(list(self.columns)):
            return pair
        for name, at in self.columns.items():
            texts = [text for text in self.sample.texts(at) if text]
            if sum(map(is_point, texts)) > len(texts) / 2:
                return (name,)
        return ()

    def chunks(self, size: int | None = None) -> Iterator[Chunk]:
        with self._reading(), closing(self._rows()) as rows:
            while block := list(islice(rows, size)):
                yield self._chunk(block)

    def lacks(self, what: str) -> str:
        titles = ", ".join(repr(title[:40]) for title in self.titles[:60] if title)
        return f"{self.path}: there is no column {what}; its columns are {titles}"

    def _chunk(self, block: list[tuple[int, list[str]]]) -> Chunk:
        chunk, width = Chunk([], [], []), len(self._header)
        for number, cells in block:
            # A report repeats its header on every page.
            if number <= self._header_number or cells == self._header or not _filled(cells):
                continue
            if len(cells) != width:
                if _filled(cells[width:]):
                    chunk.overfull.append(len(chunk.rows))
                cells = cells + [""] * (width - len(cells))
            chunk.numbers.append(number)
            chunk.rows.append(cells)
        return chunk

    def _source(self, stated: str | None) -> Callable[[], sources.Rows]:
        path = self.path
        with path.open("rb") as file:
            start = file.read(128)
        if start.startswith(b"\xd0\xcf\x11\xe0") or b"vnd.oasis.opendocument" in start:
            raise InputError(f"{path}: .xls, .ods and locked workbooks are not read; save as xlsx")
        if start.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(path) as archive:
                if "xl/workbook.xml" in archive.namelist():
                    return partial(sources.workbook_rows, path)
        encoding, note = encoding_of(path, stated)
        self.notes += filter(None, [note])
        with open_text(path, encoding) as text:
            opening = text.read(1 << 16)
        if re.match(r'[\s\ufeff]*(\{\s*"|\[\s*\{)', opening):
            return partial(sources.geojson_rows, path, encoding)
        self.delimiter = sources.delimiter_of(opening)
        return partial(sources.delimited_rows, path, encoding, self.delimiter)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror or error}") from None
        except UnicodeError as error:
            raise InputError(f"{self.path}: {error}; save it as UTF-8") from None
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{self.path}: not valid GeoJSON: {error}") from None
        except (EOFError, zlib.error, zipfile.BadZipFile, csv.Error, ParseError, KeyError) as error:
            raise InputError(f"{self.path}: the file is damaged or cut short: {error}") from None


def _filled(cells: list[str]) -> bool:
    return bool(cells and cells[0].isalnum()) or bool("".join(cells).translate(_INVISIBLE).strip())
