"""The bridge: the same day by every way in, and the time from a new row to its order.

python benchmarks/bridge.py day REGION [--policy NAME] [--days 1]
python benchmarks/bridge.py latency REGION

It uses Mosquitto, Redis and PostgreSQL. The baseline for latency is the same event by MQTT.
"""

import argparse
import random
import sys
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import tomli_w

from relocd.policies.registry import DEFAULT_POLICY
from relocd.region.load import load_region
from tests.support.cad import wait_for
from tests.support.databases import postgres
from tests.support.servers import Stage
from tests.support.ways_in import Delivery, simulated_day

CLEARS, KILLS = 30, 10


def compare_ways(folder: Path, town: Path, policy: str, days: float, database) -> bool:
    day, results = simulated_day(town, policy, days), []
    ways = {
        "MQTT": Delivery.by_mqtt,
        "HTTP": Delivery.by_http,
        "PostgreSQL": lambda delivery: delivery.by_table(database, 0),
        "XML files": lambda delivery: delivery.by_files(0),
        f"PostgreSQL, {KILLS} kills": lambda delivery: delivery.by_table(database, KILLS),
        f"XML files, {KILLS} kills": lambda delivery: delivery.by_files(KILLS),
    }
    for number, (name, way) in enumerate(ways.items()):
        with Stage(folder / str(number), "debian") as stage:
            results.append(result := way(Delivery(stage, town, policy, day)))
        issued = sum(each["type"] == "order.issued" for each in result.orders)
        parts = zip(result._fields, result, results[0], strict=True)
        other = [part for part, ours, first in parts if ours != first]
        verdict = f"DIFFERENT: {', '.join(other)}" if other else "as by MQTT"
        print(f"{name:22} {len(result.applied):6} events {issued:5} orders  {verdict}", flush=True)
    return all(result == results[0] for result in results)


def time_rows(folder: Path, town: Path, policy: str, database) -> None:
    """A unit that clears without a post always gets an order."""
    database.run("CREATE TABLE log (n serial, unit text, status text, time timestamptz)")
    sql = {"url": database.url, "query": "SELECT * FROM log", "cursor": "n", "start": "beginning"}
    fields = {name: name for name in ("unit", "status", "time")}
    feed = {"name": "cad", "defaults": {"type": "unit.status"}, "fields": fields, "sql": sql}
    (config := folder / "relocd.toml").write_text(tomli_w.dumps({"feeds": [feed]}))
    region, chance = load_region(town), random.Random(1)
    posts = {f"U{number}": site for number, site in enumerate(region.sites.ids[:16])}
    with Stage(folder, "debian") as stage:
        daemon = stage.relocd(town, "--config", config, policy=policy)
        cad = stage.cad(region.name)
        daemon.online(), daemon.logged("bridge started")

        def by_row(unit: str) -> None:
            database.insert("log", {"unit": unit, "status": "available", "time": datetime.now(UTC)})

        for name, clear in (("MQTT", lambda unit: cad.status(unit, "available")), ("row", by_row)):
            times_s = []
            for _ in range(CLEARS):
                cad.decision(cad.roll_call(**posts))
                cad.decision(cad.status(unit := chance.choice(list(posts)), "at_hospital"))
                time.sleep(chance.uniform(0.1, 0.6))
                cad.heard.clear()
                began = time.perf_counter()
                clear(unit)
                wait_for(lambda: cad.orders(f"orders/{unit}"), "an order")
                times_s.append(time.perf_counter() - began)
            print(f"{name} to order: median {np.median(times_s):.2f} s, most {max(times_s):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["day", "latency"])
    parser.add_argument("region", type=lambda text: Path(text).resolve())
    parser.add_argument("--policy", default=DEFAULT_POLICY)
    parser.add_argument("--days", type=float, default=1)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, postgres() as database:
        if given.what == "latency":
            time_rows(Path(folder), given.region, given.policy, database)
        elif not compare_ways(Path(folder), given.region, given.policy, given.days, database):
            sys.exit(1)


if __name__ == "__main__":
    main()
