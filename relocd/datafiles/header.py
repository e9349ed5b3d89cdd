"""Finding the header under a title, and the columns behind their many spellings."""

import re
import unicodedata
from statistics import median

_SPELLINGS = {
    "lat": "lat latitude latitud latitudine breite breitengrad",
    "lon": "lon longitude lng long longitud longitudine länge laenge längengrad",
}
_AXES = {"lat": "y northing ycoord", "lon": "x easting xcoord"}
_KNOWN = {"id", "name", "weight", "from", "to", "seconds", "hour", "calls", "speed", "time", "home"}
_KNOWN |= {"unit", "units", "site", "sites", "priority", "location"}
_KNOWN |= {word for words in (*_SPELLINGS.values(), *_AXES.values()) for word in words.split()}
_VALUE = re.compile(r"[-+(]?\d[\d\s.,:/TZ+\-)]*([AP]M)?")
_TITLE_ROWS = 30


def plain_name(text: str) -> str:
    """`Unit  Type`, `unit-type` and `UNIT_TYPE` are all `unit_type`."""
    return re.sub(r"\W+", "_", unicodedata.normalize("NFKC", text).lower()).strip("_")


def known_names(row: list[str]) -> int:
    return len(_KNOWN & {plain_name(cell) for cell in row})


def header_row(rows: list[list[str]]) -> int:
    """Which of a file's first rows names the columns."""
    filled = [[cell for cell in map(str.strip, row) if cell] for row in rows]
    named = max(range(min(len(rows), _TITLE_ROWS)), key=lambda row: known_names(filled[row]))
    if known_names(filled[named]) > 1 or "id" in map(plain_name, filled[named]):
        return named
    width = median(map(len, filled[len(filled) // 2 :]))
    for row, cells in enumerate(filled[:_TITLE_ROWS]):
        if len(cells) >= 0.8 * width and not any(map(_VALUE.fullmatch, cells)):
            return row
    return 0


def coordinate_pair(names: list[str]) -> tuple[str, str] | None:
    """The columns of latitude and longitude: `lat`, `Latitude (deg)`, `scene_lat`, `Y`."""
    for words, whole in ((_SPELLINGS, True), (_SPELLINGS, False), (_AXES, True), (_AXES, False)):
        lats, lons = (_spelled(names, words[axis].split(), whole) for axis in ("lat", "lon"))
        if lats and lons and (whole or len(lats) == len(lons) == 1) and lats[0] != lons[0]:
            return lats[0], lons[0]
    return None


def _spelled(names: list[str], words: list[str], whole: bool) -> list[str]:
    if whole:
        return [word for word in words if word in names]
    endings = tuple(word for word in words if len(word) > 5)
    return [name for name in names if set(name.split("_")) & set(words) or name.endswith(endings)]
