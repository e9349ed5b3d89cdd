"""From a file's bytes to its text: compression, byte-order marks and legacy code pages."""

import codecs
import gzip
import io
import re
import zipfile
from pathlib import Path
from typing import IO, cast

from relocd.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What Windows, DOS and old Macs save. A longer list only adds wrong guesses.
_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
_OTHER_PAGES = (
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp866", "cp874"),
    *("cp932", "cp949", "gb18030", "big5"),
)
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7fàáâãäåæçèéêëìíîïñòóôõöøùúûüßœ\xa0°ºª€’–—]|[^\x00-\x7f]{3}", re.IGNORECASE
)
_BLOCK = 1 << 20


def open_bytes(path: Path) -> IO[bytes]:
    """The file's content, unpacked if it is gzipped or the one file of a zip archive."""
    with path.open("rb") as file:
        start = file.read(4)
    if start.startswith(b"\x1f\x8b"):
        return cast(IO[bytes], gzip.open(path))
    if start == b"PK\x03\x04":
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not re.search("^__MACOSX|/$", name)]
            if len(names) == 1:
                return archive.open(names[0])
    return path.open("rb")


def open_text(path: Path, encoding: str) -> IO[str]:
    """A file as text, whatever its compression and encoding."""
    return io.TextIOWrapper(open_bytes(path), encoding, "replace", newline="")


def encoding_of(path: Path, stated: str | None = None) -> tuple[str, str | None]:
    """The file's encoding, and a note if it was a guess. `stated` holds unless it is Unicode."""
    with open_bytes(path) as file:
        block = file.read(_BLOCK)
        for mark, name in _MARKS.items():
            if block.startswith(mark):
                return name, None
        even, odd = block[0:400:2].count(0), block[1:400:2].count(0)
        if max(even, odd) > max(min(len(block), 400) / 8, 4 * min(even, odd)):
            return ("utf-16-le" if odd > even else "utf-16-be"), None
        if len(re.findall(rb"[\0-\x08]", block[:2000].rstrip(b"\0"))) > 3:
            raise InputError(f"{path}: this is a binary file of a kind that relocd does not read")
        while block:
            block += file.readline()
            try:
                block.decode()
            except UnicodeDecodeError:
                return (_known(stated), None) if stated else _guessed(path, block)
            block = file.read(_BLOCK)
    return "utf-8-sig", None


def _known(name: str) -> str:
    try:
        b" ".decode(name, "ignore")
    except LookupError:
        raise InputError(f"--encoding {name!r} is not known; try cp1252 or cp1250") from None
    return name


def _guessed(path: Path, block: bytes) -> tuple[str, str]:
    import chardet  # slow to import, and seldom needed

    as_utf8 = block.decode(errors="replace")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) > 3 * as_utf8.count("\ufffd"):
        return "utf-8-sig", f"{path} is UTF-8 but for stray bytes, which are read as U+FFFD"
    cells = [cell for cell in re.split(rb'[,;\t"\r\n]', block) if not cell.isascii()]
    sample = b"\n".join(cells[:1000])
    # Latin script never has long runs of accented letters.
    pages = _OTHER_PAGES if re.search(rb"[\x80-\xff]{5}", sample) else _LATIN_PAGES + _OTHER_PAGES
    guess = chardet.detect(sample, include_encodings=pages, no_match_encoding=pages[0])
    # A few names give statistics little to go on, and the Western page is by far the commonest.
    western = not _NOT_WESTERN.search(sample.decode("cp1252", "replace"))
    name = ("cp1252" if western and guess["confidence"] < 0.3 else guess["encoding"]) or "cp1252"
    text = sample.decode(name, "replace")
    word = re.search(r"\w*[^\x00-\x7f]\w*", text)
    return name, (
        f"{path} is not Unicode and was read as {name}, which gives {word and word[0][:40]!r}; if "
        "that is wrong, save it as UTF-8 or import it with --encoding"
    )
