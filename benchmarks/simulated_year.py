"""The time and memory of a simulated year on one core, beside `home` as the baseline.

    python benchmarks/simulated_year.py REGION [--days 365] [--policy NAME]...

With fewer days, the times are scaled up to a year.
"""

import argparse
import os
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psutil

from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.results.figures import figures_of
from relocd.simulation.run import run_policy
from relocd.simulation.scenario import Scenario

TARGETS_S = {"lookahead": 128, "dmexclp": 60, "ddsm": 300}


def measure(region, name, days):
    policy, process, megabytes = make_policy(name, region, Rules()), psutil.Process(), []
    policy.warm()

    def note_memory(_):
        # Without the travel tables, which are mapped from disk and shared.
        memory = process.memory_info()
        megabytes.append((memory.rss - getattr(memory, "shared", 0)) / 1e6)

    wall, cpu = time.perf_counter(), time.process_time()
    stats = run_policy(policy, Scenario(days=days), on_progress=note_memory)
    wall, cpu = (time.perf_counter() - wall) * 365 / days, (time.process_time() - cpu) * 365 / days
    figures = figures_of(stats)
    quarters = " ".join(f"{megabytes[(len(megabytes) - 1) * n // 4]:.0f}" for n in (1, 2, 3, 4))
    print(
        f"{name:<10}{wall:>8.0f}{cpu:>8.0f}{TARGETS_S.get(name, ''):>8}{figures.late:>8.1%}"
        f"{figures.moves_per_shift:>7.1f}   {quarters}",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("region")
    parser.add_argument("--days", type=float, default=365)
    parser.add_argument("--policy", action="append")
    arguments = parser.parse_args()
    region = load_region(arguments.region)
    print(f"{region.name}: seconds for a simulated year, from {arguments.days:g} days")
    print("policy        wall     cpu  target    late  moves   MB after each quarter")
    for name in arguments.policy or ("home", *TARGETS_S):
        measure(region, name, arguments.days)


if __name__ == "__main__":
    main()
