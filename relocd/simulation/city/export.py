"""What a simulated service's CAD would export: a row for each response, and its two lists."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from relocd.datafiles import write_data_file
from relocd.engine.engine import Engine
from relocd.fleet.events import CallReceived, Event, UnitStatus
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.crews import IDEAL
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
    *("Call No", "Priority", "Unit", "Station", "Received", "Dispatched", "En Route", "On Scene"),
    *("Left Scene", "At Hospital", "Clear", "Hospital", "Latitude", "Longitude"),
)

Row = dict[str, object]


def write_export(folder: Path, region: Region, scenario: Scenario) -> int:
    """Writes calls.csv, stations.csv and hospitals.csv under `home`. Returns the rows written."""
    region = with_homes(region)
    # The service of the export has no relocd, so nobody takes orders badly.
    service = SimulatedService(region, replace(scenario, crews=IDEAL))
    engine = Engine(make_policy("home", region, Rules()), advises=False)
    rows = _responses((event for event, _ in steer(service, engine)), service)
    folder.mkdir(parents=True, exist_ok=True)
    columns = {name: [row.get(name) for row in rows] for name in _COLUMNS}
    if all(row["En Route"] == row["Dispatched"] for row in rows):
        del columns["En Route"]
    write_data_file(folder / "calls.csv", columns)
    for name, places in (("stations", region.sites), ("hospitals", region.hospitals)):
        lat, lon = places.at.T.tolist()
        listed = {"id": places.ids, "name": places.names, "lat": lat, "lon": lon}
        write_data_file(folder / f"{name}.csv", listed)
    return len(rows)


def _responses(events: Iterable[Event], service: SimulatedService) -> list[Row]:
    """A unit that is turned back has a row too, with no time on scene."""
    region = service.region

    def stamp(time: float) -> str:
        return f"{datetime.fromtimestamp(time, region.zone):%Y-%m-%d %H:%M:%S}"

    calls: dict[str, Row] = {}
    under_way: dict[str, Row] = {}
    rows = []
    for event in events:
        time = event.time.timestamp()
        if isinstance(event, CallReceived):
            calls[event.call] = {
                "Call No": event.call,
                "Priority": event.priority or 1,
                "Received": stamp(time),
                "Latitude": event.lat,
                "Longitude": event.lon,
            }
        if not isinstance(event, UnitStatus):
            continue
        if event.unit in under_way and (event.status == "dispatched" or not event.call):
            row = under_way.pop(event.unit)
            row |= {"Clear": stamp(time), "En Route": min(str(row["En Route"]), stamp(time))}
        if event.call and event.status == "dispatched":
            set_off = max(service.crews[event.unit].placed_time, time)
            unit = {"Unit": event.unit, "Station": region.roster[event.unit].home}
            under_way[event.unit] = calls[event.call] | unit | {"En Route": stamp(set_off)}
            rows.append(under_way[event.unit])
        if event.call and event.status in _STAMPS:
            under_way[event.unit] |= {_STAMPS[event.status]: stamp(time)}
            under_way[event.unit]["Hospital"] = event.hospital
    return [row for row in rows if "Clear" in row]
