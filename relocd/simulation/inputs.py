"""The files that a scenario can take: real calls, and events to play in."""

from pathlib import Path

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
    return tuple(sorted(calls_in(DataFile(path, []), region), key=lambda call: call.time))


def calls_in(table: DataFile, region: Region) -> tuple[RecordedCall, ...]:
    """In the table's order. Raises `InputError` with all the faults that the table has shown."""
    times, places = table.times("time", region.zone).tolist(), table.places()
    priorities, transports = _whole(table, "priority", 999), _whole(table, "transport", 1)
    on_scene_s, handover_s, cancelled_s = (
        _optional(table, name, DAY_S) for name in ("on_scene_s", "handover_s", "cancelled_s")
    )
    if not len(table):
        table.problems.append(f"{table.path}: there are no calls")
    if table.problems:
        raise InputError(*table.problems)
    locator = Locator(region)
    for row, (time, (lat, lon)) in enumerate(zip(times, places.tolist(), strict=True)):
        try:
            locator.check(lat, lon)
        except EventError as error:
            table.fault(row, str(error))
        if not DAY_S <= time < LAST_TIME:
            table.fault(row, "`time` must lie between the years 1970 and 2199")
    columns = (
        times,
        _ids(table),
        *places.T.tolist(),
        region.demand_finder.nearest(places)[0].tolist(),
        priorities,
        on_scene_s,
        [None if each is None else bool(each) for each in transports],
        handover_s,
        cancelled_s,
        _backups(table),
        # A hospital that this region lacks is chosen anew, so that a closure can be tried.
        [region.hospitals.index.get(each) for each in table.texts("hospital", optional=True)],
    )
    if table.problems:
        raise InputError(*table.problems)
    return tuple(map(RecordedCall._make, zip(*columns, strict=True)))


def _optional(table: DataFile, column: str, top: float) -> list[float | None]:
    values = table.numbers(column, 0, top, _BLANK).tolist()
    return [None if value == _BLANK else value for value in values]


def _whole(table: DataFile, column: str, top: float) -> list[int | None]:
    values = _optional(table, column, top)
    for row, value in enumerate(values):
        if value is not None and value % 1:
            table.fault(row, f"`{column}` is {value:g}, not a whole number")
    return [None if value is None else int(value) for value in values]


def _backups(table: DataFile) -> list[tuple[float, ...]]:
    backups: list[tuple[float, ...]] = []
    for row, text in enumerate(table.texts("backup_s", optional=True)):
        words = text.split()
        if all(word.isdecimal() and len(word) <= 5 for word in words):
            backups.append(tuple(map(float, words)))
        else:
            table.fault(row, f"`backup_s` is {text[:60]!r}, not whole seconds such as '300 1200'")
    return backups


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
