"""The values in a request's query."""

import math
from datetime import datetime

from aiohttp import web

from relocd.service.monitoring.access import ApiError


def asked(request: web.Request, name: str) -> str:
    if name not in request.query:
        raise ApiError(400, f"`{name}` is missing from the query")
    return request.query[name]


def time_in(text: str) -> float:
    try:
        # An offset's plus sign arrives as a space unless it was escaped.
        time = datetime.fromisoformat(text.replace(" ", "+"))
        if time.tzinfo and time.timestamp() >= 0:
            return time.timestamp()
    except ValueError:
        pass
    raise ApiError(400, "`at` must be an RFC 3339 time after 1970, such as 2026-03-02T08:15:00Z")


def hours_in(text: str, most: float) -> float:
    try:
        hours = float(text)
    except ValueError:
        hours = math.nan
    if not 0 < hours <= most:
        raise ApiError(400, f"`hours` must be above 0 and at most {most}")
    return hours
