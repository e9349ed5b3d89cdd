"""Is the benefit that an imported region promises the one that its daemon would deliver?

python benchmarks/hidden_settings.py [--seed S]... [--kind town] [--days 60]

An invented city gets random settings that the import never sees, and exports its calls. They are
imported onto its map, whose speeds are wrong. `lookahead`, planning on the imported region, then
meets the same new calls twice: in the imported region (promised), and in the true city (delivered).
"""

import argparse
import shutil
import tempfile
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import tomli_w

from relocd import Region, Rules, load_region
from relocd.datafiles import DataFile, write_data_file
from relocd.engine.engine import Engine
from relocd.importing.calls.importer import import_calls
from relocd.importing.calls.request import CallsRequest
from relocd.importing.request import Request
from relocd.policies.registry import make_policy
from relocd.simulation.city import CITY_KINDS, write_city
from relocd.simulation.city.export import write_export
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService

EXPORT_DAYS = 56


def spread(median_s: float, width: float) -> dict[str, list[float]]:
    seconds = median_s * np.exp(width * np.array([-2.5, -1.28, 0, 1.28, 2.05, 3]))
    return {"percentiles": [0, 10, 50, 90, 98, 100], "seconds": seconds.round().tolist()}


def hide_settings(city: Path, rng: np.random.Generator) -> None:
    """The target stays as far beyond the usual urgent call's delay as it was."""
    settings = tomllib.loads((city / "region.toml").read_text())
    between = rng.uniform
    handling_s, turnout_s, urgent = between(45, 120), between(30, 100), between(0.4, 0.7)
    settings["priorities"] = {
        "1": {
            "share": urgent,
            "handling": spread(handling_s, between(0.3, 0.6)),
            "turnout": spread(turnout_s, between(0.3, 0.5)),
            "drive_noise": between(0.1, 0.3),
        },
        "2": {
            "share": 1 - urgent,
            "handling": spread(handling_s * between(1, 1.6), between(0.3, 0.7)),
            "turnout": spread(turnout_s * between(1, 1.4), between(0.3, 0.5)),
            "speed": between(0.65, 0.95),
            "drive_noise": between(0.15, 0.35),
        },
    }
    settings["workload"] |= {
        "dispatch_delay_s": round(handling_s + turnout_s),
        "cancelled_share": between(0, 0.1),
        "backup_share": between(0, 0.08),
        "hospital_choice_s": between(60, 400),
    }
    settings["crews"] = {
        "set_out_s": between(60, 160),
        "refused_share": between(0, 0.1),
        "ignored_share": between(0.05, 0.2),
    }
    (city / "region.toml").write_text(tomli_w.dumps(settings))


def wrong_map(city: Region, folder: Path, rng: np.random.Generator) -> float:
    """The roads and stations alone. All times are off by a factor, and each road's by 15% more."""
    travel, factor = city.config.travel, float(np.exp(rng.uniform(-0.35, 0.35)))
    assert travel.nodes and travel.edges
    folder.mkdir()
    for name in ("sites.csv", "demand.csv", travel.nodes):
        shutil.copy(city.folder / name, folder)
    edges = DataFile(city.folder / travel.edges, [])
    errors = factor * rng.lognormal(0, 0.15, len(edges))
    times = {name: (edges.numbers(name) * errors).round(1) for name in ("emergency_s", "normal_s")}
    ends = {name: edges.texts(name) for name in ("from", "to")}
    write_data_file(folder / travel.edges, ends | times)
    settings = {
        "name": city.name,
        "timezone": city.config.timezone,
        "travel": {"nodes": travel.nodes, "edges": travel.edges},
        "standards": {"r1_s": 480, "r2_s": 960},
    }
    (folder / "region.toml").write_text(tomli_w.dumps(settings))
    return factor


def late_share(world: Region, believed: Region, policy: str, scenario: Scenario) -> float:
    late: list[bool] = []
    service = SimulatedService(world, scenario, 0, lambda reached: late.append(reached.late))
    for _ in steer(service, Engine(make_policy(policy, believed, Rules()), advises=False)):
        pass
    return float(np.mean(late))


def trial(folder: Path, kind: str, seed: int, days: float) -> list[object]:
    rng = np.random.default_rng(seed)
    hide_settings(write_city(folder / "city", replace(CITY_KINDS[kind], seed=seed)), rng)
    city = load_region(folder / "city")
    factor = wrong_map(city, folder / "map", rng)
    write_export(folder / "cad", city, Scenario(days=EXPORT_DAYS, seed=seed))
    report = import_calls(
        CallsRequest((folder / "cad/calls.csv",), folder / "map"),
        Request(
            folder / "fitted",
            hospitals=folder / "cad/hospitals.csv",
            target_s=city.config.response(1).target_s,
        ),
    )
    fitted, scenario = load_region(folder / "fitted"), Scenario(days=days, seed=seed + 1000)
    cells: list[object] = [kind, seed, f"×{factor:.2f}", report.facts["verdict"]]
    benefits = []
    for world, calls in ((fitted, replace(scenario, calls_from=city)), (city, scenario)):
        before = late_share(world, world, "home", calls)
        after = late_share(world, fitted, "lookahead", calls)
        benefits.append(1 - after / before)
        cells += [f"{before:.1%} to {after:.1%}", f"{benefits[-1]:.1%}"]
    return [*cells, f"{100 * (benefits[0] - benefits[1]):+.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, action="append")
    parser.add_argument("--kind", choices=CITY_KINDS, default="town")
    parser.add_argument("--days", type=float, default=60)
    given = parser.parse_args()
    titles = ("city", "seed", "map's times", "verdict", "late, imported", "promised")
    titles += ("late, true", "delivered", "gap, points")
    print("|", " | ".join(titles), "|\n" + "|---" * len(titles) + "|")
    for seed in given.seed or (1, 2, 3):
        with tempfile.TemporaryDirectory() as scratch:
            cells = trial(Path(scratch), given.kind, seed, given.days)
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
