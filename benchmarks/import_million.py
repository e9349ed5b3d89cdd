"""Time and memory of `relocd import calls` on a generated export, beside only reading it.

python benchmarks/import_million.py [--calls 1000000]
"""

import argparse
import csv
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

HEADER = (
    "Call Number,Unit ID,Call Type,Address,Priority,Received,Dispatched,En Route,On Scene,"
    "Left Scene,At Hospital,Available,Latitude,Longitude\n"
)
STATIONS, BLOCK = 100, 20_000


def generate(folder: Path, calls: int) -> None:
    """Two years of a large city, in US dates and local time."""
    random = np.random.default_rng(1)
    stations = random.normal((41.8, -87.7), 0.08, (STATIONS, 2))
    listed = (f"M{number},{lat},{lon}\n" for number, (lat, lon) in enumerate(stations))
    (folder / "stations.csv").write_text("id,lat,lon\n" + "".join(listed))
    with (folder / "export.csv").open("w") as file:
        file.write(HEADER)
        for first in range(0, calls, BLOCK):
            size = min(BLOCK, calls - first)
            station, away = random.integers(0, STATIONS, size), random.normal(0, 0.01, (size, 2))
            steps = random.gamma(4, np.array([1, 15, 15, 15, 250, 150, 400]), (size, 7))
            steps[:, 0] = 1.7e9 + (first + np.sort(random.random(size)) * size) * 6.3e7 / calls
            steps[:, 3] += np.hypot(*away.T) * 10_000
            stamps = np.datetime_as_string(steps.cumsum(axis=1).astype("M8[s]")).tolist()
            for row, (lat, lon) in enumerate((stations[station] + away).tolist()):
                times = ",".join(f"{s[5:7]}/{s[8:10]}/{s[:4]} {s[11:]}" for s in stamps[row])
                file.write(
                    f"C{first + row:08},M{station[row]},Fall,{row} Main St,{row % 3 + 1},"
                    f"{times},{lat:.6f},{lon:.6f}\n"
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--calls", type=int, default=1_000_000)
    calls = parser.parse_args().calls
    with tempfile.TemporaryDirectory() as name:
        generate(folder := Path(name), calls)
        started = time.process_time()
        with (folder / "export.csv").open(newline="") as file:
            rows = sum(1 for _ in csv.reader(file)) - 1
        print(f"csv.reader alone, {rows:,} rows: {time.process_time() - started:.1f} s of CPU")
        command = [Path(sys.executable).with_name("relocd"), "import", "calls", "export.csv"]
        command += ["--out", "city", "--stations", "stations.csv", "--json"]
        command += ["--timezone", "America/Chicago", "--dates", "month-first"]
        started = time.perf_counter()
        facts = json.loads(subprocess.check_output(command, cwd=folder))
        wall_s, used = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_mb = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"import calls, {facts['calls']:,} calls and {facts['events']:,} events: {wall_s:.1f} s "
        f"({used.ru_utime + used.ru_stime:.1f} s of CPU), {peak_mb:,.0f} MB at the peak"
    )


if __name__ == "__main__":
    main()
