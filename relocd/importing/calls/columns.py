"""Which column of an export plays which role."""

import re
from zoneinfo import ZoneInfo

import numpy as np

from relocd.arrays import Floats
from relocd.datafiles.header import plain_name
from relocd.datafiles.sheet import Sheet
from relocd.datafiles.stamps import Stamps, read_stamps
from relocd.errors import InputError
from relocd.importing.calls.date_parts import CLOCK_PARTS, DATE_PARTS, clock_parts, date_parts

_NUMBER = "(id|number|num|no|nr|nummer)"
#: In the order in which they happen. For each, patterns of its name, the surest first.
STAMPS = {
    "received": (
        "receiv|recv|rcvd|eingang",
        "^(ems|911|of)?call(taken|start|in)?$|pickup|psap",
        "creat|open|entry|entered|^(incident|event|reported)$",
        "^(uhr)?(zeit)?$",
    ),
    "dispatched": ("dispatch", "assign|notified|alloc|alarm|^disp$"),
    "en_route": ("enroute(?!.*hosp)|responding|mobile|ausgerückt|ausrück", "^respon[ds]|^enr$"),
    "on_scene": ("onscene|atscene|arriv.*scene|scenearriv|einsatzort", "^(arriv(ed|al|e)?|scene)$"),
    "transporting": (
        "(le(ft|ave)|depart(ed)?)scene|scenedepart|tohosp|enroute.*hosp",
        "^transport(ing|ed|start|begin)?$",
    ),
    "at_hospital": ("athosp|arriv.*(hosp|dest)|(hosp|dest).*arriv", "^(hosp|destination|klinik)"),
    "cleared": ("availab|inservice|einsatzbereit", "clear", "clos|complet|^end(ed|e)?$|^frei$"),
}
_LABELS = {
    "call": (
        f"(call|einsatz){_NUMBER}$",
        f"(incident|event|cad|case|run){_NUMBER}$",
        "^(call|incident|id)$",
    ),
    "unit": (
        f"^(unit|vehicle|ambulance|resource)({_NUMBER}|name)?$|callsign|funkruf|^fahrzeug$",
        f"(unit|vehicle|squad){_NUMBER}?$",
    ),
    "priority": ("^(call)?(priority|prio|priorität)$", "finalpriority", "priority|urgency"),
    "station": (f"^(home|from|unit)?(station|post|wache){_NUMBER}?$",),
    "hospital": (
        f"^(dest(ination)?|receiving|transport)?(hosp(ital)?|facility)({_NUMBER}|name|code)?$",
        "^(destination|transportedto|krankenhaus|zielklinik)(name|code|id)?$",
    ),
}
_PLACES = ("lat", "lon", "place", "from_lat", "from_lon")
ROLES = (*_LABELS, "date", *DATE_PARTS, *CLOCK_PARTS, *STAMPS, *_PLACES)
_TIME_WORDS = re.compile("dateandtime|datetime|timestamp|dttm|date|time|datum|(utc|local|dt|ts)$")
# As in `Arrival Time Primary Unit`.
_WHOSE = re.compile("(primary|first|1st)?unit|^first|^1st")


def assign_roles(sheet: Sheet, stated: tuple[str, ...], zone: ZoneInfo) -> dict[str, int]:
    """The position of each role's column. Those not stated are recognised by name and content."""
    given = dict(_stated(sheet, text) for text in stated)
    roles = {role: name for role, name in given.items() if name}
    if not given.keys() & {"lat", "lon", "place"} and (places := sheet.place_columns):
        roles |= dict(zip(("lat", "lon") if places[1:] else ("place",), places, strict=True))
    stamps = {name: read_stamps(sheet.sample.texts(at), zone) for name, at in sheet.columns.items()}
    timed, dates = [], []
    for name, column in stamps.items():
        has_clock = ~np.isnan(column["clock_s"]) & ~column["unread"]
        has_day = ~np.isnan(_days(column)) & ~column["unread"]
        midnights = (has_clock | has_day).any() and not np.nansum(column["clock_s"])
        if has_day.sum() > column["unread"].sum() and midnights:
            dates.append(name)
        elif has_clock.sum() >= column["unread"].sum():
            timed.append(name)

    problems = []
    for role, patterns in (_LABELS | STAMPS).items():
        if role in given:
            continue
        free = [name for name in sheet.columns if name not in roles.values()]
        if role in STAMPS:
            start = stamps[roles["received"]]["clock_s"] if "received" in roles else np.nan
            # A clock that does not follow the call's is a duration, such as `Response Time`.
            free = [n for n in free if n in timed and _follows(stamps[n]["clock_s"] - start)]
        else:
            free = [name for name in free if not _holds_times(sheet, name, stamps[name])]
        fits = _best(free, patterns, role in STAMPS)
        if len(fits) > 1:
            titles = " or ".join(repr(sheet.titles[sheet.columns[name]]) for name in fits)
            problems.append(f"{sheet.path}: `{role}` could be {titles}; add --column {role}=NAME")
        roles |= {role: fits[0]} if fits else {}
    if "received" not in roles and "received" not in given:
        roles = clock_parts(sheet, roles)
        # Many exports begin with the alarm, and times then count from there.
        unused = [name for name in timed if name not in roles.values()]
        is_first = not any(_holds_times(sheet, name, stamps[name]) for name in unused)
        if is_first and "minute" not in roles and "dispatched" in roles.keys() - given.keys():
            roles["received"] = roles.pop("dispatched")
    if "received" not in roles and not CLOCK_PARTS.keys() <= roles.keys():
        problems.append(sheet.lacks("known as the time of the call; add --column received=NAME"))
    elif roles.get("received") in dates:
        problems.append(f"{sheet.path}: the column for `received` has no times of day")
    elif "received" not in roles or np.isnan(_days(stamps[roles["received"]])).all():
        dates = [name for name in dates if name not in roles.values()]
        fits = _best(dates, (*STAMPS["received"], "^$"), True) or dates
        if "date" not in roles and len(fits) == 1 and "day" not in roles:
            roles["date"] = fits[0]
        if (
            "date" not in roles
            and not set(DATE_PARTS) <= (roles := date_parts(sheet, roles)).keys()
        ):
            problems.append(sheet.lacks("known as the date of the call; add --column date=NAME"))
    if not ({"lat", "lon"} <= roles.keys() or "place" in roles):
        problems.append(sheet.lacks("known as the place; add --column lat=NAME --column lon=NAME"))
    if ("from_lat" in roles) != ("from_lon" in roles):
        problems.append("--column from_lat and --column from_lon go together")
    for name in sorted(sheet.repeated & set(roles.values())):
        problems.append(f"{sheet.path}: there are two columns `{name}`; rename one")
    if problems:
        raise InputError(*problems)
    return {role: sheet.columns[roles[role]] for role in ROLES if role in roles}


def selections(sheet: Sheet, only: tuple[str, ...]) -> dict[int, set[str]]:
    """For each column of `--only`, the values that select a row."""
    wanted: dict[int, set[str]] = {}
    for text in only:
        title, _, values = text.partition("=")
        if not values:
            raise InputError(f"--only {text!r} is not like 'Unit Type=MEDIC,PRIVATE'")
        at = sheet.columns[_named(sheet, title)]
        wanted.setdefault(at, set()).update(each.strip().casefold() for each in values.split(","))
    return wanted


def _stated(sheet: Sheet, text: str) -> tuple[str, str]:
    role, equals, title = text.partition("=")
    if not equals or plain_name(role) not in ROLES:
        raise InputError(f"--column {text!r} is not ROLE=NAME; the roles are {', '.join(ROLES)}")
    return plain_name(role), title.strip() and _named(sheet, title)


def _named(sheet: Sheet, title: str) -> str:
    if plain_name(title) not in sheet.columns:
        raise InputError(sheet.lacks(repr(title)))
    return plain_name(title)


def _best(names: list[str], patterns: tuple[str, ...], are_times: bool) -> list[str]:
    cores = {name: name.removesuffix("_at").replace("_", "") for name in names}
    if are_times:
        cores = {name: _WHOSE.sub("", _TIME_WORDS.sub("", core)) for name, core in cores.items()}
    ranks = ([name for name in names if re.search(each, cores[name])] for each in patterns)
    return next(filter(None, ranks), [])


def _holds_times(sheet: Sheet, name: str, stamps: Stamps) -> bool:
    """Plain numbers are no proof of that, as ids can pass for counts of days or seconds."""
    has_colon = np.array([":" in text for text in sheet.sample.texts(sheet.columns[name])])
    return bool((has_colon & ~stamps["unread"]).sum() > stamps["unread"].sum())


def _follows(after_s: Floats) -> bool:
    known = after_s[~np.isnan(after_s)]
    return bool(((known + 600) % 86400 < 6 * 3600).sum() >= 0.7 * len(known))


def _days(stamps: Stamps) -> Floats:
    return np.asarray(np.fmax(stamps["day-first"], stamps["month-first"]))
