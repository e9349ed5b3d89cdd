"""Decision latency with ten consoles open beside none, and the time from a dispatch to the screen.

python benchmarks/console.py REGION [--policy ddsm]

The ten are scripts in a process of their own, which ask at the page's highest rates: in a control
room the browsers run on other computers. Rounds with and without them take turns. The time to the
screen is taken in one headless Chromium, up to the first frame drawn with the order in it.
"""

import argparse
import asyncio
import json
import multiprocessing
import random
import shutil
import tempfile
import time
from collections import defaultdict
from contextlib import contextmanager, nullcontext
from pathlib import Path

import aiohttp
import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.daemon import Stopwatch
from relocd.policies.registry import DEFAULT_POLICY
from relocd.region.load import load_region
from tests.console.conftest import CHROMIUM_FLAGS
from tests.support.servers import Stage

CONSOLES, ROUNDS, ORDERS_ON_SCREEN = 10, 2, 10

NOTE_ORDERS = """() => {
  window.drawn = {};
  new MutationObserver(() => {
    for (const { dataset } of document.querySelectorAll(".order")) {
      requestAnimationFrame(() => (drawn[dataset.id] ??= Date.now()));
    }
  }).observe(document.getElementById("orders"), { childList: true, subtree: true });
}"""


async def console(url, number, is_open):
    await asyncio.sleep(number / CONSOLES)
    async with aiohttp.ClientSession(url) as http, http.ws_connect("/api/stream") as stream:

        async def get(name, **query):
            async with http.get(f"/api/{name}", params=query) as response:
                assert response.status in (200, 409), await response.text()
                await response.read()

        await get("region"), await get("roads")
        is_open.release()
        asked = 0.0
        async for frame in stream:
            if time.monotonic() - asked >= 1:
                asked, units = time.monotonic(), json.loads(frame.data)["units"]
                await get("timeline"), await get("today")
                await get("what-if/dispatch", unit=random.choice(units)["id"])
    raise SystemExit("a console was dropped")


def run_consoles(url, is_open):
    async def all_of_them():
        await asyncio.gather(*(console(url, number, is_open) for number in range(CONSOLES)))

    asyncio.run(all_of_them())


@contextmanager
def consoles(url):
    context = multiprocessing.get_context("spawn")
    is_open = context.Semaphore(0)
    (process := context.Process(target=run_consoles, args=(url, is_open))).start()
    try:
        assert all(is_open.acquire(timeout=60) for _ in range(CONSOLES))
        yield
        assert process.is_alive()
    finally:
        process.terminate()
        process.join()


class Shift:
    """Dispatches units at random, and clears the one that has been out longest."""

    def __init__(self, watch, region, most_busy):
        self.watch, self.dice, self.most_busy = watch, random.Random(1), most_busy
        self.free, self.busy = list(region.roster), []
        units = [
            {"unit": u.id, "status": "available", "site": u.home} for u in region.roster.values()
        ]
        watch.decision("fleet.snapshot", units=units)

    def dispatch(self, gap_s):
        if len(self.busy) > self.most_busy:
            self.free.append(self.busy.pop(0))
            self.watch.decision("unit.status", unit=self.free[-1], status="available")
        time.sleep(gap_s * self.dice.uniform(0.8, 1.2))
        self.busy.append(self.free.pop(self.dice.randrange(len(self.free))))
        self.sent_time = time.time()
        return self.watch.decision("unit.status", unit=self.busy[-1], status="dispatched")


def latency(shift, url, dispatches):
    timings = defaultdict(list)
    for _ in range(ROUNDS):
        for label, company in (("no console", nullcontext()), ("ten consoles", consoles(url))):
            with company:
                for pace, gap_s in (("a second apart", 1), ("in a burst", 0)):
                    timings[pace, label] += [shift.dispatch(gap_s) for _ in range(dispatches)]
    floor_ms = np.median([shift.watch.floor_ms() for _ in range(50)])
    print(f"two trips through the broker: {floor_ms:.2f} ms")
    for (pace, label), rows in sorted(timings.items()):
        median, high = np.percentile([ms for ms, _ in rows], (50, 95))
        hits = sum(source == "table" for _, source in rows)
        print(
            f"{pace:15} {label:13} median {median:6.2f} ms ({median / floor_ms:.1f} times that), "
            f"95th percentile {high:6.2f} ms, {hits} of {len(rows)} from the table"
        )


def time_to_screen(shift, url, chromium):
    delays_ms, shift.most_busy = [], (len(shift.free) + len(shift.busy)) * 2 // 3
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS).new_page()
        page.goto(url)
        page.wait_for_selector("#chart .once", state="attached")
        page.evaluate(NOTE_ORDERS)
        time.sleep(2)
        deadline = time.monotonic() + 40
        while len(delays_ms) < ORDERS_ON_SCREEN and time.monotonic() < deadline:
            shift.dispatch(0.3)
            if orders := list(shift.watch.cad.orders()):
                while not (drawn_ms := page.evaluate("id => drawn[id]", orders[0])):
                    assert time.time() < shift.sent_time + 30, "an order never came on screen"
                    time.sleep(0.1)
                delays_ms.append(drawn_ms - shift.sent_time * 1000)
    if not delays_ms:
        return print("no dispatch led to an order, so there is no time to the screen")
    return print(
        f"dispatch to order on screen: median {np.median(delays_ms):.0f} ms, "
        f"longest {max(delays_ms):.0f} ms, of {len(delays_ms)}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region", type=Path)
    parser.add_argument("--policy", default=DEFAULT_POLICY)
    parser.add_argument("--dispatches", type=int, default=15, help="in each round, at each pace")
    given = parser.parse_args()
    region = load_region(given.region)
    with tempfile.TemporaryDirectory() as folder, Stage(Path(folder), "debian") as stage:
        settings = {"policy": given.policy, "workers": 2, "http": "127.0.0.1:0"}
        url = stage.relocd(given.region.resolve(), **settings).online()["http"]
        shift = Shift(Stopwatch(stage.cad(region.name)), region, len(region.roster) // 4)
        latency(shift, url, given.dispatches)
        if chromium := shutil.which("chromium"):
            time_to_screen(shift, url, chromium)
        else:
            print("chromium is not installed, so there is no time to the screen")


if __name__ == "__main__":
    main()
