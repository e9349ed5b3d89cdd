"""Memory of the daemon, its workers and Redis over a long stream of simulated events.

python -m benchmarks.soak REGION [--events 1000000]

Retention is scaled to the run, so that it is reached: a million events or more get half the
defaults.
"""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import msgspec
import psutil
import redis

from relocd.engine.engine import Engine
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.service.settings import Settings
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.support.inside import workers_of
from tests.support.servers import Stage

WINDOW = 500


def own_bytes(process: psutil.Process) -> int:
    """Without mapped files: the travel tables are paged in as units reach new places."""
    memory = process.memory_info()
    return memory.rss - getattr(memory, "shared", 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region", type=Path)
    parser.add_argument("--events", type=int, default=1_000_000)
    parser.add_argument("--policy", default="ddsm")
    given = parser.parse_args()
    region, usual = load_region(given.region), Settings("")
    scale = min(given.events, 1e6) / 2e6
    settings = {key: getattr(usual, key) * scale for key in ("journal_mb", "positions_mb")}
    settings["remembered_ids"] = max(round(usual.remembered_ids * scale), 2000)
    print(settings)
    settings |= {"mqtt": None, "redis": None, "clock": "events", "workers": 2}
    # The same engine runs here and steers the simulation, so the daemon's orders can be checked.
    service = SimulatedService(region, Scenario(days=10_000, fix_s=20))
    steps = steer(service, Engine(make_policy(given.policy, region, Rules())))

    with tempfile.TemporaryDirectory() as folder, Stage(Path(folder)) as stage:
        relocd = stage.relocd(given.region.resolve(), policy=given.policy, **settings)
        where, daemon = relocd.online(), psutil.Process(relocd.popen.pid)
        cad, store = stage.cad(region.name, where["mqtt"]), redis.Redis.from_url(where["redis"])
        print("| events | sent MB | daemon MB | workers MB | Redis MB | orders | differing | s |")
        print("|---|---|---|---|---|---|---|---|")
        sent = sent_bytes = orders = differing = 0
        began = time.monotonic()
        for tenth in range(1, 11):
            while sent < given.events * tenth / 10:
                expected = set()
                for count in itertools.count(1):
                    event, outcome = next(steps)
                    cad.publish(payload := msgspec.json.encode(event))
                    sent, sent_bytes = sent + 1, sent_bytes + len(payload)
                    expected |= {order.id for order in outcome.issued}
                    if count >= WINDOW and outcome.decision and outcome.decision.cause:
                        break
                cad.decision(event.id)
                orders += len(expected)
                differing += len(expected ^ cad.orders().keys())
                cad.heard.clear()
            used = (
                sent_bytes,
                own_bytes(daemon),
                sum(map(own_bytes, workers_of(daemon))),
                store.info("memory")["used_memory"],
            )
            cells = [sent, *(round(each / 1e6, 1) for each in used), orders, differing]
            print(f"| {' | '.join(map(str, cells))} | {time.monotonic() - began:.0f} |", flush=True)


if __name__ == "__main__":
    main()
