"""What a simulated service's CAD would export: a row for each response, and its two lists."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

from relocd.datafiles import write_data_file
from relocd.engine.engine import Engine
from relocd.fleet.events import CallClosed, CallReceived, Event, UnitStatus
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.region import Region
from relocd.simulation.crew import with_homes
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService

_STAMPS = {
    "dispatched": "Dispatched",
    "on_scene": "On Scene",
    "transporting": "Left Scene",
    "at_hospital": "At Hospital",
}
_COLUMNS = (
    *("Call No", "Priority", "Unit", "Station", "Received", *_STAMPS.values(), "Clear"),
    *("Latitude", "Longitude"),
)

Row = dict[str, object]


def write_export(folder: Path, region: Region, scenario: Scenario) -> int:
    """Writes calls.csv, stations.csv and hospitals.csv under `home`. Returns the rows written."""
    region = with_homes(region)
    engine = Engine(make_policy("home", region, Rules()))
    events = (event for event, _ in steer(SimulatedService(region, scenario), engine))
    rows = _responses(events, region)
    folder.mkdir(parents=True, exist_ok=True)
    columns = {name: [row.get(name) for row in rows] for name in _COLUMNS}
    write_data_file(folder / "calls.csv", columns)
    for name, places in (("stations", region.sites), ("hospitals", region.hospitals)):
        lat, lon = places.at.T.tolist()
        listed = {"id": places.ids, "name": places.names, "lat": lat, "lon": lon}
        write_data_file(folder / f"{name}.csv", listed)
    return len(rows)


def _responses(events: Iterable[Event], region: Region) -> list[Row]:
    def stamp(time: datetime) -> str:
        return f"{time.astimezone(region.zone):%Y-%m-%d %H:%M:%S}"

    calls: dict[str, Row] = {}
    for event in events:
        if isinstance(event, CallReceived):
            calls[event.call] = {
                "Call No": event.call,
                "Priority": event.priority or 1,
                "Received": stamp(event.time),
                "Latitude": event.lat,
                "Longitude": event.lon,
            }
        elif isinstance(event, UnitStatus) and event.call and event.status in _STAMPS:
            calls[event.call] |= {
                "Unit": event.unit,
                "Station": region.roster[event.unit].home,
                _STAMPS[event.status]: stamp(event.time),
            }
        elif isinstance(event, CallClosed):
            calls[event.call]["Clear"] = stamp(event.time)
    return [row for row in calls.values() if "Clear" in row]
