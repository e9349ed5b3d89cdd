"""Every published optimum, and Banar's two problems at his size beside his genetic algorithm.

OPTIMA_DIR=DIR python -m benchmarks.plan_optima

DIR/orlib holds OR-Library's `pmed` and `scp` files, and `optima.csv` with their published values.
"""

import os
import sys
import tempfile
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from relocd.planning import plan
from tests.support.plan_cases import OPTIMA, banar_region, orlib_region, published

# In a square of 100 km: no flight under 5 km, and every response within 25 minutes.
BANAR = {"units": 30, "aircraft": 20, "min_flight_km": 5, "max_response_s": 1500}


def timed(model, region, **options):
    region.site_to_demand_s.sum()  # reading the files is no part of the solve
    start = time.process_time()
    return plan(model, region, **options), time.process_time() - start


def main(folder):
    wrong = 0
    timed("air", banar_region(folder / "warm", 0), aircraft=2)  # loads the compiled loops
    for seed in (1, 2, 3):
        region = banar_region(folder / f"banar{seed}", seed)
        for model in ("air", "air-ground"):
            for method in ("exact", "tabu", "genetic"):
                found, took_s = timed(model, region, method=method, **BANAR)
                wrong += method == "exact" and found.status != "optimal"
                result = f"{found.objective:10.1f} {found.status:9}{took_s:6.2f} s"
                print(f"banar {seed}  {model:11}{method:8}{result}", flush=True)
    if not OPTIMA.exists():
        print(f"{OPTIMA} is absent, so the published optima are skipped")
    for name, model, optimum in published() if OPTIMA.exists() else ():
        region, options = orlib_region(folder / name, name)
        found, took_s = timed(model, region, **options)
        wrong += (found.status, found.objective) != ("optimal", optimum)
        print(
            f"{name:9}{model:11}{optimum:8}{found.objective:10g} {found.status:9}{took_s:6.2f} s",
            flush=True,
        )
    print(f"{wrong} not reproduced or not proven")
    return wrong


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(bool(main(Path(scratch))))
