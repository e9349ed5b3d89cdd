"""The files that a scenario can take: real calls, and events to play in."""

from pathlib import Path

import numpy as np

from relocd.datafiles import DataFile
from relocd.errors import EventError, InputError
from relocd.fleet.checks import check_event
from relocd.fleet.locator import Locator
from relocd.fleet.reader import read_event
from relocd.fleet.state import Fleet, Unit
from relocd.region.region import Region
from relocd.simulation.scenario import DAY_S, LAST_TIME, RecordedCall, Scripted

_BLANK = -1


def read_calls(path: Path, region: Region) -> tuple[RecordedCall, ...]:
    """In order of time."""
    problems: list[str] = []
    table = DataFile(path, problems)
    times, places = table.times("time", region.zone), table.places()
    details = [
        [
            None if value == _BLANK else value
            for value in table.numbers(name, 0, top, _BLANK).tolist()
        ]
        for name, top in (
            ("priority", 999),
            ("on_scene_s", DAY_S),
            ("transport", 1),
            ("handover_s", DAY_S),
        )
    ]
    if not len(table):
        problems.append(f"{path}: there are no calls")
    if problems:
        raise InputError(*problems)
    ids, locator = _ids(table), Locator(region)
    points, calls = region.demand_finder.nearest(places)[0].tolist(), []
    for row, (priority, on_scene_s, transport, handover_s) in enumerate(zip(*details, strict=True)):
        time, (lat, lon) = float(times[row]), places[row].tolist()
        try:
            locator.node(lat, lon)
        except EventError as error:
            table.fault(row, str(error))
        if not DAY_S <= time < LAST_TIME:
            table.fault(row, "`time` must lie between the years 1970 and 2199")
        for name, value in (("priority", priority), ("transport", transport)):
            if value is not None and value % 1:
                table.fault(row, f"`{name}` is {value:g}, not a whole number")
        rank = None if priority is None else int(priority)
        carried = None if transport is None else bool(transport)
        calls.append(
            RecordedCall(
                time, ids[row], lat, lon, points[row], rank, on_scene_s, carried, handover_s
            )
        )
    if problems:
        raise InputError(*problems)
    return tuple(calls[row] for row in np.argsort(times, kind="stable"))


def _ids(table: DataFile) -> list[str]:
    ids, known = table.texts("id", optional=True), set()
    for row, text in enumerate(ids):
        if text and text in known:
            table.fault(row, f"id {text[:60]!r} is used twice; give each call one row")
        known.add(text)
    return [text or f"call-{number}" for number, text in enumerate(ids, 1)]


def read_script(path: Path, region: Region) -> tuple[Scripted, ...]:
    """JSON Lines of `demand.hotspot`, `site.status` and `unit.pin` events, in order of time."""
    try:
        lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").splitlines()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    fleet, locator = Fleet(units={unit: Unit(unit) for unit in region.roster}), Locator(region)
    script, problems = [], []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            event = read_event(line)
            if not isinstance(event, Scripted):
                raise EventError("only demand.hotspot, site.status and unit.pin can be played in")
            check_event(event, fleet, region, locator)
            script.append(event)
        except EventError as error:
            problems.append(f"{path}, line {number}: {error}")
    if problems:
        raise InputError(*problems)
    return tuple(sorted(script, key=lambda event: event.time))
