"""The messages in a file: one XML or JSON document, or one for each row, line or item."""

import codecs
import re
import tempfile
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from relocd.datafiles.encoding import encoding_of, open_text
from relocd.datafiles.sheet import Sheet
from relocd.errors import EventError, InputError
from relocd.feeds.documents import declared_encoding, from_json, from_xml, is_xml, tidied

MOST_BYTES = 20_000_000
_EMPTY_CELLS = ("null", "\\n", "#n/a")
# DOS ends a file with Ctrl-Z, and a file that is being copied may be filled up with zeros.
_PADDING = "\x1a\0"


class Content(NamedTuple):
    #: An `EventError` stands in the place of a row or a line that cannot be read.
    messages: list[Any]
    #: Whether the last line was left out, since no line break shows that it is whole.
    is_open: bool = False


def read_file(
    path: Path, kind: str | None = None, encoding: str | None = None, is_whole: bool = True
) -> Content:
    """Raises `EventError` for what cannot be read, which a half-written document is too."""
    with path.open("rb") as file:
        data = file.read(MOST_BYTES + 1)
    data = data if len(data) > MOST_BYTES else _whole_letters(data)
    kind = kind or ("json" if path.suffix.lower() == ".json" else None)
    # The file may change while it is read; a copy does not.
    with tempfile.NamedTemporaryFile(prefix="relocd-") as handle:
        copy = Path(handle.name)
        copy.write_bytes(data)
        try:
            return _content(copy, data, kind, encoding, is_whole)
        except (InputError, EOFError, zlib.error, zipfile.BadZipFile, UnicodeError) as error:
            raise EventError(re.sub(rf"{re.escape(str(copy))}[:,]? ?", "", str(error))) from None


def _whole_letters(data: bytes) -> bytes:
    """UTF-8 that has been written up to the middle of a letter must not pass for a code page."""
    with suppress(UnicodeDecodeError):
        if not (text := codecs.getincrementaldecoder("utf-8")().decode(data)).isascii():
            return text.encode()
    return data


def _content(
    copy: Path, data: bytes, kind: str | None, encoding: str | None, is_whole: bool
) -> Content:
    if data.startswith(b"PK\x03\x04") and b"xl/" in data:
        return Content(_rows(copy))
    encoding, guess = encoding_of(copy, declared_encoding(data[:200]) or encoding)
    with open_text(copy, encoding) as file:
        text = file.read(MOST_BYTES + 1)
    if max(len(data), len(text)) > MOST_BYTES:
        raise EventError(f"it is larger than {MOST_BYTES // 1_000_000} MB")
    if guess and "U+FFFD" not in guess and encoding != "cp1252":
        raise EventError(f"it is not Unicode; if it is {encoding}, say so in `folder.encoding`")
    text = text.lstrip("\ufeff").rstrip(_PADDING)
    if not text.strip():
        raise EventError("it is empty")
    kind = kind or ("xml" if is_xml(text) else "json" if text.lstrip()[0] in "{[" else "csv")
    if kind == "xml":
        return Content([tidied(from_xml(text))])
    if kind == "json" and not re.match(r"\s*\{.*\}[ \t]*[\r\n]+\s*\{", text):
        document = tidied(from_json(text))
        return Content(document if isinstance(document, list) else [document])
    end = len(text) if is_whole else max(text.rfind("\n"), text.rfind("\r")) + 1
    is_open, text = bool(text[end:].strip()), text[:end]
    if kind == "json":
        return Content([_line(line) for line in re.split("[\r\n]", text) if line.strip()], is_open)
    copy.write_text(text, "utf-8", newline="")
    return Content(_rows(copy) if text.strip() else [], is_open)


def _line(text: str) -> Any:
    try:
        return tidied(from_json(text))
    except EventError as error:
        return error


def _rows(path: Path) -> list[Any]:
    sheet, rows = Sheet(path), list[Any]()
    for chunk in sheet.chunks():
        columns = {title: chunk.texts(at) for at, title in enumerate(sheet.titles) if title}
        for index, number in enumerate(chunk.numbers):
            cells = {title: texts[index] for title, texts in columns.items()}
            row = {title: "" if c.lower() in _EMPTY_CELLS else c for title, c in cells.items()}
            is_overfull = index in chunk.overfull
            cause = f"row {number} has more cells than the header; quote any with a delimiter"
            rows.append(EventError(cause) if is_overfull else row)
    return rows
