"""A running daemon: time to come online, latency, fixes a second, memory, and time to take over.

python benchmarks/daemon.py REGION [--policy ddsm]

It uses Mosquitto and Redis, and the embedded pair for the second start. The baseline for latency
is two trips through the broker with no daemon between them.
"""

import argparse
import queue
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from relocd.policies.registry import DEFAULT_POLICY
from relocd.region.load import load_region
from tests.support.inside import workers_of
from tests.support.servers import Stage

DISPATCHES, FIXES = 30, 10_000


class Stopwatch:
    """Times a CAD's messages to their answers, without polling."""

    def __init__(self, cad) -> None:
        self.cad, self._arrivals, hear = cad, queue.SimpleQueue(), cad.client.on_message
        cad.client.on_message = lambda *message: (hear(*message), self._arrivals.put(None))

    def until(self, is_done) -> None:
        while not is_done():
            self._arrivals.get(timeout=60)

    def decision(self, kind, **fields) -> tuple[float, str]:
        self.cad.heard.clear()
        began, cause = time.perf_counter(), self.cad.send(kind, **fields)
        self.until(lambda: self.cad.decided(cause))
        return (time.perf_counter() - began) * 1000, self.cad.decided(cause)["source"]

    def floor_ms(self) -> float:
        time.sleep(0.02)
        began = time.perf_counter()
        for _ in range(2):
            self.cad.heard.clear()
            self.cad.publish(b"{}", "rejected")
            self.until(lambda: self.cad.heard)
        return (time.perf_counter() - began) * 1000


def seconds(action) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def latency(watch: Stopwatch, region) -> None:
    dice, free, busy = random.Random(1), list(region.roster), []
    units = [{"unit": u, "status": "available", "site": region.roster[u].home} for u in free]
    watch.decision("fleet.snapshot", units=units)
    time.sleep(2)
    floor_ms = np.median([watch.floor_ms() for _ in range(50)])
    print(f"two trips through the broker: {floor_ms:.2f} ms")
    for label, gap_s in (("a second apart", 1), ("in a burst", 0)):
        timings = []
        for _ in range(DISPATCHES):
            if len(busy) > len(units) // 4:
                free.append(busy.pop(0))
                watch.decision("unit.status", unit=free[-1], status="available")
            time.sleep(gap_s)
            busy.append(free.pop(dice.randrange(len(free))))
            timings.append(watch.decision("unit.status", unit=busy[-1], status="dispatched"))
        median, high = np.percentile([ms for ms, _ in timings], (50, 95))
        hits = np.mean([source == "table" for _, source in timings])
        print(
            f"dispatches {label}: median {median:.2f} ms ({median / floor_ms:.1f} times that), "
            f"95th percentile {high:.2f} ms, {hits:.0%} from the table"
        )

    def flood() -> None:
        for _ in range(FIXES):
            lat, lon = dice.choice(region.demand.at).tolist()
            watch.cad.send("unit.position", unit=dice.choice(busy), lat=lat, lon=lon)
        watch.decision("unit.status", unit=free[0], status="dispatched")

    print(f"fixes: {FIXES / seconds(flood):,.0f} a second")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region", type=Path)
    parser.add_argument("--policy", default=DEFAULT_POLICY)
    given = parser.parse_args()
    region = load_region(given.region)
    with tempfile.TemporaryDirectory() as folder, Stage(Path(folder), "debian") as stage:

        def start(**servers):
            return stage.relocd(given.region.resolve(), policy=given.policy, workers=2, **servers)

        alone = start(mqtt=None, redis=None)
        alone.online(), alone.stop()
        bare_s = seconds(lambda: subprocess.run([sys.executable, "-c", "import numba"], check=True))
        start_s = seconds(lambda: alone.start().online())
        print(f"second start: online in {start_s:.2f} s (importing numba alone: {bare_s:.2f} s)")
        alone.stop()

        (leader := start()).online()
        latency(Stopwatch(stage.cad(region.name)), region)
        daemon = psutil.Process(leader.popen.pid)
        sizes = [each.memory_info().rss / 1e6 for each in (daemon, *workers_of(daemon))]
        print(f"resident: {sum(sizes):.0f} MB, of which the daemon has {sizes[0]:.0f} MB")

        (standby := start()).logged("standby")
        leader.pause()
        print(f"a standby takes over from a frozen leader in {seconds(standby.online):.2f} s")


if __name__ == "__main__":
    main()
