"""The time to fill the whole plan table: with worker processes, and with a local Dask cluster.

python benchmarks/plan_table.py REGION [--scale 10] [--policy ddsm]

`--scale` multiplies the units and the sites, by adding sites at demand points. The baseline is the
same rows solved one after the other in one process.
"""

import argparse
import asyncio
import csv
import pickle
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import tomli_w
from msgspec.structs import replace

from relocd.engine.engine import Engine
from relocd.engine.messages import moment
from relocd.fleet.events import FleetSnapshot, UnitReport
from relocd.policies.registry import DEFAULT_POLICY, make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.region.tomlfile import read_toml
from relocd.service.logs import configure_logs
from relocd.service.settings import Settings
from relocd.service.tasks import in_background
from relocd.service.workers.cluster import keep_cluster
from relocd.service.workers.plan_table import PlanTable
from relocd.service.workers.pool import WorkerPool
from relocd.service.workers.worker_process import WorkerConfig

DEADLINE_S = 600


def enlarged(region, scale: int, folder: Path):
    """The region with more sites, and the posts of its units."""
    posts = [unit.home for unit in region.roster.values()]
    if scale == 1:
        return region, posts
    shutil.copytree(region.folder, folder, copy_function=shutil.copyfile)
    folder.chmod(0o700)
    config = read_toml(folder / "region.toml")
    for key in {"nodes", "edges"} & config["travel"].keys():
        config["travel"][key] = str((region.folder / config["travel"][key]).resolve())
    (folder / "region.toml").write_text(tomli_w.dumps(config))
    added = (scale - 1) * len(region.sites)
    places = np.random.default_rng(1).permutation(region.demand.at)[:added]
    ids = [f"added-{number}" for number in range(len(places))]
    with (folder / "sites.csv").open("w", newline="") as file:
        rows = zip([*region.sites.ids, *ids], *np.vstack([region.sites.at, places]).T, strict=True)
        csv.writer(file).writerows([("id", "lat", "lon"), *rows])
    return load_region(folder), posts + ids[: (scale - 1) * len(posts)]


async def fill_s(table: PlanTable, plan_requests, rounds: int) -> float:
    times = []
    for number in range(rounds):
        began = time.perf_counter()
        table.refill([replace(each, snapshot_number=number) for each in plan_requests])
        while table.progress[0] < len(plan_requests):
            await asyncio.sleep(0.005)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


async def with_processes(worker_config, plan_requests, workers: int, rounds: int) -> float:
    pool = WorkerPool(worker_config, Settings("", workers=workers, deadline_s=DEADLINE_S))
    try:
        await pool.start()
        return await fill_s(pool.table, plan_requests, rounds)
    finally:
        await pool.stop()


async def with_dask(worker_config, plan_requests, workers: int, rounds: int) -> float:
    from distributed import LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    async with LocalCluster(n_workers=workers, asynchronous=True, **options) as cluster:
        table, address = PlanTable(), cluster.scheduler_address
        async with in_background(
            keep_cluster(table, pickle.dumps(worker_config), DEADLINE_S, address)
        ):
            while table.workers < workers:
                await asyncio.sleep(0.1)
            return await fill_s(table, plan_requests, rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region", type=Path)
    parser.add_argument("--scale", type=int, default=1)
    parser.add_argument("--policy", default=DEFAULT_POLICY)
    parser.add_argument("--workers", type=int, default=2)
    given = parser.parse_args()
    configure_logs("error")
    with tempfile.TemporaryDirectory() as folder:
        region, posts = enlarged(load_region(given.region), given.scale, Path(folder, "region"))
        engine = Engine(policy := make_policy(given.policy, region, Rules()))
        units = (UnitReport(f"U{n}", "available", site=post) for n, post in enumerate(posts))
        engine.handle(FleetSnapshot("roll call", moment(1.8e9), tuple(units)))
        plan_requests, rounds = engine.plan_requests(), 5 if given.scale == 1 else 1
        print(f"{given.policy}: {len(plan_requests)} rows, {len(region.sites)} sites")
        sample, began = plan_requests[:: given.scale], time.perf_counter()
        for request in sample:
            policy.plan(request.situation(region))
        row_s = (time.perf_counter() - began) / len(sample)
        print(f"one process: {row_s * 1000:.1f} ms a row, so {row_s * len(plan_requests):.2f} s")
        worker_config = WorkerConfig(type(policy), region, policy.rules)
        for label, fill in (("worker processes", with_processes), ("Dask workers", with_dask)):
            took_s = asyncio.run(fill(worker_config, plan_requests, given.workers, rounds))
            print(f"{given.workers} {label}: {took_s:.2f} s", flush=True)


if __name__ == "__main__":
    main()
