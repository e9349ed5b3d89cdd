"""A CAD export whose truth is known."""

import csv
from datetime import datetime, timedelta

import numpy as np

from relocd.importing.calls.importer import import_calls
from relocd.importing.calls.request import CallsRequest
from relocd.importing.request import Request
from tests.support.towns import KM, at, write_csv

STAMPS = ("Received", "Dispatched", "En Route", "On Scene", "Left Scene", "At Hospital", "Clear")
#: A drive takes a minute, and 90 s for each km.
START_S, S_PER_KM = 60, 90


def rows(count=240, start="2026-03-02", seed=1):
    """A call every two hours near one of the stations at km 0 and 8, driven by its own unit."""
    random, first = np.random.default_rng(seed), datetime.fromisoformat(start)
    made = []
    for number in range(count):
        station, km = number % 2, random.uniform(0.2, 3.8)
        steps = [number * 7200, 40, 50, START_S + S_PER_KM * km, 900, 600, 1500]
        times = [first + timedelta(seconds=round(s)) for s in np.cumsum(steps)]
        if number % 4 == 3:
            times[4:] = None, None, times[4]
        made.append(
            {
                "Call No": f"{number:05}",
                "Unit": f"M{station + 1}",
                "Priority": 2 if number % 3 == 2 else 1,
                "Address": f"{number} Secret Lane",
                "Complaint": "chest pain",
                **dict(zip(STAMPS, times, strict=True)),
                "Latitude": round(50 + (8 - km if station else km) * KM, 6),
                "Longitude": 8.0,
            }
        )
    return made


def run(folder, table, *, asked=None, **request):
    """Import rows (or a file) into `folder / "town"`, with two stations and a hospital."""
    folder.mkdir(exist_ok=True)
    if isinstance(table, list):
        write_csv(folder / "export.csv", table)
        table = folder / "export.csv"
    listed = [{"Station": f"0{n + 1}", "Crew": f"M{n + 1}", **at(8 * n)} for n in range(2)]
    write_csv(folder / "stations.csv", listed)
    write_csv(folder / "clinics.csv", [{"Hospital Name": "=General", **at(4)}])
    defaults = {"out": folder / "town", "timezone": "Europe/Berlin"}
    defaults |= {"stations": folder / "stations.csv", "hospitals": folder / "clinics.csv"}
    return import_calls(CallsRequest((table,), **(asked or {})), Request(**defaults | request))


def written(folder, name):
    with (folder / "town" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def files(folder):
    """Everything that was written, but for the report and the list of dropped rows."""
    paths = (path for path in (folder / "town").rglob("*.*"))
    kept = (path for path in paths if path.name not in ("import.txt", "dropped.csv"))
    return {str(path.relative_to(folder)): path.read_text("utf-8") for path in kept}
