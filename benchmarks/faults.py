"""Runs the fault simulation of tests/faults until so many faults have struck.

    python benchmarks/faults.py --faults 1000

It needs Mosquitto, Redis 7 and Sentinel. The folder of a history that fails is kept.
"""

import argparse
import json
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.faults.history import History
from tests.faults.machines import Nursery
from tests.support.servers import Stage
from tests.support.towns import write_strip


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1, help="that of the first history")
    parser.add_argument("--rounds", type=int, default=6, help="in each history")
    options = parser.parse_args()
    top, counts, seed = Path(tempfile.mkdtemp(prefix="relocd-faults-")), Counter(), options.seed
    with closing(Nursery(write_strip(top / "town", weights=(30, 10, 25, 15, 20)))) as nursery:
        while counts["faults"] < options.faults:
            with Stage(folder := top / str(seed), "debian") as stage:
                history, failure = History(seed, stage, nursery), None
                try:
                    history.play(options.rounds)
                except AssertionError as error:
                    failure = f"{history.rounds[-1:]}: {error}"
                    (folder / "heard.json").write_text(json.dumps(history.cad.heard))
                    (folder / "sent.json").write_text(json.dumps(history.fleet.sent, default=str))
            counts.update(history.counts, faults=sum(map(len, history.rounds)))
            counts.update(histories=1, failed=bool(failure), events=len(history.fleet.sent))
            print(
                f"seed {seed}: {f'FAILED in {folder} at {failure}' if failure else 'ok'}",
                flush=True,
            )
            if not failure:
                shutil.rmtree(folder)
            seed += 1
    print(json.dumps(dict(sorted(counts.items())), indent=1))
    if counts["failed"]:
        sys.exit(1)
    shutil.rmtree(top)


if __name__ == "__main__":
    main()
