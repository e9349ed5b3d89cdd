"""What the names, words and time stamps that CADs use most often mean."""

import re
from typing import Any

from relocd.errors import EventError
from relocd.feeds.times import TimeReader

#: By field: patterns for a plain name, the likeliest first.
NAMES = {
    "unit": ("(unit|vehicle|resource|apparatus)(id|name|number|no|code)?|callsign|radioname",),
    "status": (r"(unit|current|new)?(status|state)(code|id|text|name)?", r"\w*status\w*"),
    "time": (
        r"(status|event|change[d]?|update[d]?|last\w+?)?(date)?(time|timestamp|at|ts|dt)",
        r"since|changed|updated|date|\w*(time|stamp)",
    ),
    "call": (r"(call|incident|inc|cfs|job|case)(id|number|no|num|nr)?", r"event(number|no)"),
    "site": (r"(current)?(post|site)(id|code|name)?", r"(current)?station(id|code|name|no)?"),
    "hospital": (r"hospital(id|code|name)?",),
    "lat": (r"\w*lat(itude)?", "y"),
    "lon": (r"\w*(lon|lng|long|longitude)", "x"),
    "priority": (r"(call)?priority(code)?",),
    "shift_end": (r"shiftend\w*|endofshift",),
}
#: Within an element that is the unit or the call itself.
OWN_NAME = "id|name|number|code"
RECEIVED = r"(call)?(received|created?|entered|opened)(date)?(time|at)?"
CLOSED = r"(call)?closed?(date)?(time|at)?"

_STATUSES = {
    "available": "av avl avail available free ready clear cleared inservice inquarters quarters aq "
    "iq aor atstation instation atpost posted onpost returning",
    "dispatched": "dp dsp disp dispatch dispatched assigned er enr enroute responding mobile",
    "on_scene": "os ons onscene atscene arrive arrived scene",
    "transporting": "tr trn trans transport transporting leftscene departscene tohospital",
    "at_hospital": "ah athospital hospital atdestination arrivedathospital",
    "on_break": "brk break onbreak meal mealbreak",
    "out_of_service": "oos outofservice unavailable notavailable maintenance",
    "off_duty": "off offduty loggedoff signedoff",
}
_STATUS_OF = {word: status for status, words in _STATUSES.items() for word in words.split()}
_DATES = ("%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%Y/%m/%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%b-%Y")
_CLOCKS = ("%H:%M:%S", "%H:%M:%S.%f", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_FORMATS = (
    *("iso", "unix", "unix_ms", "%Y%m%d%H%M%S"),
    *(f"{date} {clock}" for date in _DATES for clock in _CLOCKS),
    *(f"{date.replace('%Y', '%y')} {clock}" for date in _DATES[:3] for clock in _CLOCKS),
)


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name).casefold()


def status_of(word: str) -> str | None:
    return _STATUS_OF.get(plain(word))


def status_of_column(name: str) -> str | None:
    """For a column that holds the time at which a unit took a status."""
    return status_of(re.sub(r"^(date)?time|(date)?time$|at$", "", plain(name)))


def time_formats(values: list[Any], now: float) -> list[str]:
    """Those that read all the values, the one that puts them nearest to now first."""
    distances: dict[tuple[float, ...], tuple[float, str]] = {}
    for each in _FORMATS:
        try:
            reader = TimeReader(each, "UTC")
            times = [reader.read(value, "time", now).timestamp() for value in values]
        except EventError:
            continue
        # Values that are times already fit any format, and equal readings are no choice.
        distances.setdefault(tuple(times), (abs(max(times) - now), each))
    return [each for _, each in sorted(distances.values())]
