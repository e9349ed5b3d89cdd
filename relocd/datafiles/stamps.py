"""Time stamps as written, before it is known whether the day or the month comes first.

Stamps that differ only in their digits share a layout. Each layout is parsed once, and the digits
of all its stamps are then read together, which is what makes millions of them quick.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from relocd.arrays import Floats
from relocd.datafiles.numbers import BLANKS

DateOrder = Literal["day-first", "month-first", "year-first"]
Stamps = NDArray[np.void]

#: Days since 1970 by each reading of the date, seconds since midnight, and seconds east of UTC.
#: NaN is what the text does not give. `unread` marks text that is not a time at all.
STAMP = np.dtype(
    [
        *[(name, "f4") for name in ("day-first", "month-first", "offset_s")],
        ("clock_s", "f8"),
        *[(name, "?") for name in ("dotted", "short_year", "unread")],
    ]
)
_NOTHING = np.array((np.nan, np.nan, np.nan, np.nan, False, False, False), STAMP)
_ZEROS = str.maketrans("123456789", "0" * 9)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAME = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_YEAR, _DAY = "(?P<year>0000|00)", "(?P<day>00?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>0000)[-/.](?P<month>00?)[-/.](?P<day>00?)",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    rf"(?P<first>00?)(?P<mark>[-/.]) ?(?P<second>00?)[-/.] ?{_YEAR}\.?",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]{_NAME}[-/ ]{_DAY}",
)
_CLOCK = (
    r"(?P<hour>00?)(?P<colon>[:.h]?)(?P<minute>00)"
    r"(?:(?P=colon)(?P<second_s>00)(?:[.,:](?P<part>0+))?)?\s*(?:(?P<half>[ap])\.? ?m\.?)?"
    r"\s*(?P<zone>[a-z]{1,5})?\s*(?:(?P<sign>[-+])(?P<east_h>00?)(?::?(?P<east_m>00))?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_LAYOUTS = [
    *(re.compile(rf"{_WEEKDAY}{date}(?:(?:t|:|_|,?\s+(?:at )?){_CLOCK})?") for date in _DATES),
    re.compile(rf"{_DATES[1]}(?=0000(00)?$){_CLOCK}"),
    re.compile(rf"(?=00?:){_CLOCK}"),
]
_COUNT = re.compile(r"(0{5}|0{10}|0{13})(?:[.,]0+)?")
_SPREADSHEET_1970 = 25569


def read_stamps(texts: list[str], zone: ZoneInfo, order: DateOrder | None = None) -> Stamps:
    """A column of time stamps, parsed as far as that is unambiguous."""
    stamps, by_layout = np.full(len(texts), _NOTHING), defaultdict(list)
    layouts = "\0".join(texts).translate(_ZEROS).split("\0") if texts else []
    if len(set(layouts)) == 1 and layouts[0].lower() not in BLANKS:
        return _alike(texts, layouts[0], zone, order)
    for row, layout in enumerate(layouts):
        by_layout[layout].append(row)
    for layout, rows in by_layout.items():
        if layout.lower() not in BLANKS:
            stamps[rows] = _alike([texts[row] for row in rows], layout, zone, order)
    return stamps


def _alike(texts: list[str], layout: str, zone: ZoneInfo, order: DateOrder | None) -> Stamps:
    stamps, plain = np.full(len(texts), _NOTHING), re.sub(r"\s", " ", layout.lower())
    if count := _COUNT.fullmatch(plain):
        return _counted(stamps, np.array([float(t.replace(",", ".")) for t in texts]), count[1])
    found = next(filter(None, (pattern.fullmatch(plain) for pattern in _LAYOUTS)), None)
    if found is None:
        stamps["unread"] = True
        return stamps
    has = {name: text for name, text in found.groupdict().items() if text}
    digits = np.array(texts).view(np.uint32).reshape(len(texts), -1)

    def field(name: str) -> Floats:
        if name not in has:
            return np.zeros(len(texts))
        start, end = found.span(name)
        return np.asarray((digits[:, start:end] - 48.0) @ 10.0 ** np.arange(end - start)[::-1])

    if "year" in has:
        _read_date(stamps, has, field, order)
    if "hour" in has:
        _read_clock(stamps, has, field, zone)
    return stamps


def _counted(stamps: Stamps, counts: Floats, whole: str) -> Stamps:
    """A spreadsheet's local days since 1900, or Unix time in seconds or milliseconds."""
    if len(whole) == 5:
        seconds = ((counts - _SPREADSHEET_1970) * 86400).round()
    else:
        seconds, stamps["offset_s"] = counts / 10 ** (len(whole) - 10), 0
    stamps["day-first"], stamps["clock_s"] = np.divmod(seconds, 86400)
    stamps["month-first"] = stamps["day-first"]
    # Outside 1990 to 2060, it is some other kind of number.
    stamps["unread"] = (seconds < 6.3e8) | (seconds > 2.84e9)
    return stamps


def _read_date(
    stamps: Stamps, has: dict[str, str], field: Callable[[str], Floats], order: DateOrder | None
) -> None:
    year, month, day = field("year"), field("month"), field("day")
    short = len(has["year"]) == 2
    if "name" in has:
        month += _MONTHS.index(has["name"]) + 1
    readings = [(month, day), (month, day)]
    if "first" in has and short and order == "year-first":
        year, readings = field("first"), [(field("second"), year)] * 2
    elif "first" in has:
        readings = [(field("second"), field("first")), (field("first"), field("second"))]
        stamps["dotted"], stamps["short_year"] = has["mark"] == ".", short
    year = year + short * np.where(year < 70, 2000, 1900)
    for name, (month, day) in zip(("day-first", "month-first"), readings, strict=True):
        months = ((year - 1970) * 12 + month - 1).astype(int).astype("M8[M]")
        first, following = ((months + ahead).astype("M8[D]").astype(int) for ahead in (0, 1))
        real = (month >= 1) & (month <= 12) & (day >= 1) & (first + day <= following)
        # Databases fill an empty date with 1899, 1900 or 9999.
        stamps[name] = np.where(real & (year > 1970) & (year < 2200), first + day - 1, np.nan)
    stamps["unread"] = np.isnan(stamps["day-first"]) & np.isnan(stamps["month-first"])


def _read_clock(
    stamps: Stamps, has: dict[str, str], field: Callable[[str], Floats], zone: ZoneInfo
) -> None:
    hour, minute, second = field("hour"), field("minute"), field("second_s")
    if "half" in has:
        stamps["unread"] |= hour > 12
        hour = hour % 12 + 12 * (has["half"] == "p")
    part = field("part") / 10 ** len(has.get("part", ""))
    stamps["clock_s"] = hour * 3600 + minute * 60 + second + part
    stamps["unread"] |= (stamps["clock_s"] > 86400) | (minute > 59) | (second > 60)
    if "sign" in has:
        east_s = field("east_h") * 3600 + field("east_m") * 60
        stamps["offset_s"] = east_s if has["sign"] == "+" else -east_s
    elif "zone" in has:
        stamps["offset_s"] = _abbreviations(zone).get(has["zone"], np.nan)
        stamps["unread"] |= np.isnan(stamps["offset_s"])


def _abbreviations(zone: ZoneInfo) -> dict[str, float]:
    """Only the zone's own: CST means different things around the world."""
    seasons = (datetime(2020, month, 1, tzinfo=zone) for month in (1, 7))
    own = {f"{day:%Z}".lower(): (day.utcoffset() or day - day).total_seconds() for day in seasons}
    return own | {"z": 0, "utc": 0, "gmt": 0}
