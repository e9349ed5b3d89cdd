"""Dates and times of day that an export spreads over several columns."""

import re

from relocd.datafiles.sheet import Chunk, Sheet

#: The roles, each with a pattern of its column's name.
DATE_PARTS = {"year": "year|yr|jahr", "month": "month|mon|monat", "day": "day(ofmonth)?|tag"}
CLOCK_PARTS = {"hour": "hour(ofday)?|hr|stunde", "minute": "minute|min"}


def date_parts(sheet: Sheet, roles: dict[str, str]) -> dict[str, str]:
    """The roles, with year, month and day if the sheet has all three."""
    return _with_all(sheet, roles, DATE_PARTS)


def clock_parts(sheet: Sheet, roles: dict[str, str]) -> dict[str, str]:
    """The roles, with hour and minute if the sheet has both."""
    return _with_all(sheet, roles, CLOCK_PARTS)


def joined_parts(chunk: Chunk, roles: dict[str, int]) -> dict[str, list[str]]:
    """Texts for `date` and `received`, where their parts stand in for them."""

    def cells(parts: dict[str, str]) -> "zip[tuple[str, ...]]":
        columns = (chunk.texts(roles[part]) for part in parts)
        return zip(*([text.removesuffix(".0") for text in each] for each in columns), strict=True)

    joined = {}
    if DATE_PARTS.keys() <= roles.keys():
        dates = cells(DATE_PARTS)
        joined["date"] = [f"{'20' * (len(y) == 2)}{y}-{month}-{day}" for y, month, day in dates]
    if CLOCK_PARTS.keys() <= roles.keys() and "received" not in roles:
        clocks = cells(CLOCK_PARTS)
        joined["received"] = [f"{hour}:{minute.zfill(2)}" for hour, minute in clocks]
    return joined


def _with_all(sheet: Sheet, roles: dict[str, str], parts: dict[str, str]) -> dict[str, str]:
    found = {
        role: name
        for role, pattern in parts.items()
        for name in reversed(sheet.columns)
        if re.fullmatch(f"(call|incident)?({pattern})(ofcall)?", name.replace("_", ""))
    }
    return found | roles if parts.keys() <= found.keys() | roles.keys() else roles
