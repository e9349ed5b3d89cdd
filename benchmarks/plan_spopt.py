"""The models that relocd and pysal/spopt both have: objectives, and CPU time to build and solve.

spopt goes in an environment of its own, as its HiGHS can clash with that of OR-Tools:

    python -m venv /tmp/spopt && /tmp/spopt/bin/pip install spopt highspy
    python -m benchmarks.plan_spopt /tmp/spopt/bin/python REGION... [--limit-s 10]

Both start from a matrix in memory, warm, on one thread. spopt runs with HiGHS and with CBC, and
the quicker counts. Points that no site reaches are left out of the two set covering models.
"""

import argparse
import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from relocd.planning import plan
from relocd.region.load import load_region
from tests.support.plan_cases import OPTIMA, san_francisco

MODELS = ("lscp", "hosc", "mclp", "p-median", "p-center")


def ours(model, region, units):
    times = []
    for _ in range(3):
        start = time.process_time()
        found = plan(model, region, units=units, skip_unreachable=True)
        times.append(time.process_time() - start)
    assert found.status == "optimal"
    return found.figures.get("points_covered_twice", found.objective), min(times)


def compare(name, region, units, options, scratch):
    case = scratch / "case.npz"
    np.savez(case, seconds=region.site_to_demand_s.T, weight=region.demand.weight)
    runner = [options.python, Path(__file__).with_name("plan_spopt_runner.py"), case]
    numbers = map(str, (region.standards.r1_s, units, options.limit_s))
    with subprocess.Popen([*runner, *numbers, *options.models], stdout=subprocess.PIPE) as spopt:
        results = json.loads(spopt.stdout.read().splitlines()[-1])
    for model, (theirs, their_s, solver) in results.items():
        objective, our_s = ours(model, region, units)
        same = (
            "no proof"
            if theirs is None
            else "equal"
            if np.isclose(objective, theirs, rtol=1e-7)
            else f"DIFFERS: {theirs}"
        )
        print(
            f"{name:14}{units:5}  {model:9}{objective:18.3f}  {same:9}{our_s:9.3f}{their_s:9.3f} "
            f"{solver:6}{'>' if theirs is None else ' '}{their_s / our_s:7.1f}",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("python", help="the interpreter that has spopt")
    parser.add_argument("regions", nargs="*")
    parser.add_argument("--limit-s", type=float, default=10, help="for each run of spopt's solver")
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    options = parser.parse_args()
    print(f"{'case':14}units  {'model':9}{'objective':>18}  {'':9} relocd s  spopt s{'ratio':>15}")
    with tempfile.TemporaryDirectory() as folder:
        if OPTIMA.exists():
            compare("san-francisco", san_francisco(Path(folder) / "sf"), 4, options, Path(folder))
        for region in map(load_region, options.regions):
            # Half of the sites at most, so that there is a choice to make.
            units = min(len(region.roster) or 10, len(region.sites) // 2)
            compare(region.name, region, units, options, Path(folder))


if __name__ == "__main__":
    main()
