"""Late calls against moves for every policy, and `lookahead` with ideal and typical crews.

python -m benchmarks.policies frontier REGION COMPLIANCE.csv PLOT.svg [DAYS]
python -m benchmarks.policies crews [REGION]...

With no region, `crews` takes three generated cities. All results are simulated.
Each row's policies meet the same calls.
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from msgspec.structs import replace as replace_fields

from relocd.charts import COLOURS, Axis, Series, draw_chart
from relocd.policies.rules import Rules
from relocd.region.crews import IDEAL, TYPICAL
from relocd.region.load import load_region
from relocd.simulation.city import CITY_KINDS, write_city
from relocd.simulation.results.figures import figures_of
from relocd.simulation.runners import Job, local_runs
from relocd.simulation.scenario import Scenario

BUDGETS = (0, 2, 4, 8)
CALLS_IN_A_ROW = 20_000
# The first two are of the kinds that the constants were chosen on, with other seeds.
CITIES = {
    kind: replace(CITY_KINDS[kind], seed=seed)
    for kind, seed in (("dense", 21), ("sprawling", 22), ("shifts", 23))
}


def run(jobs):
    with local_runs(jobs, os.cpu_count()) as runs:
        return [figures_of(stats) for stats in runs.run_stats()]


def frontier(folder, table, plot, days=40):
    region, scenario = load_region(folder), Scenario(days=float(days))
    trials = [
        (name, Rules(compliance_table=table)) for name in ("home", "dmexclp", "table", "ddsm")
    ]
    trials += [("lookahead", Rules(moves_per_shift=budget)) for budget in BUDGETS]
    results = run([Job(region, name, rules, scenario) for name, rules in trials])
    print("| policy | late | fewer than `home` | mean s | moves a shift | min driven a shift |")
    for (name, rules), got in zip(trials, results, strict=True):
        budget = f", budget {rules.moves_per_shift:g}" if name == "lookahead" else ""
        print(
            f"| `{name}`{budget} | {got.late:.1%} | {1 - got.late / results[0].late:.1%} "
            f"| {got.mean_s:.0f} | {got.moves_per_shift:.1f} | {got.drive_min_per_shift:.0f} |"
        )
    points = [
        (n, f.moves_per_shift, 100 * f.late) for (n, _), f in zip(trials, results, strict=True)
    ]
    Path(plot).write_text(chart(points, f"{region.name.title()}, {days} simulated days"))


def chart(points, title):
    by_policy = {}
    for name, *point in points:
        by_policy.setdefault(name, []).append(point)
    lates = [late for *_, late in points]
    return draw_chart(
        f"Late calls against moves: {title}",
        Axis(0, int(max(moves for _, moves, _ in points)) + 1, "moves for one crew in 12 hours"),
        Axis(int(min(lates)) - 1, int(max(lates)) + 2, label="{:g}%".format),
        [
            Series(name, some, colour, "line and dots")
            for (name, some), colour in zip(by_policy.items(), COLOURS, strict=False)
        ],
    )


def crews(*folders):
    with tempfile.TemporaryDirectory() as scratch:
        rows = {region.name: region for region in map(load_region, folders)}
        for kind, spec in () if folders else CITIES.items():
            rows[f"generated: {kind}"] = load_region(write_city(Path(scratch, kind), spec))
        print("| region | crews | `home` | `lookahead` | fewer than `home` | moves a shift |")
        for label, region in rows.items():
            days = round(CALLS_IN_A_ROW / region.config.workload.calls_per_day)
            for name, kind in (("ideal", IDEAL), ("typical", TYPICAL)):
                # `home` has no use for fixes, which take most of a run's time.
                unseen = replace_fields(kind, fix_s=None, parked_fix_s=None)
                ours, home = run(
                    [
                        Job(region, policy, Rules(), Scenario(days=days, crews=each))
                        for policy, each in (("lookahead", kind), ("home", unseen))
                    ]
                )
                print(
                    f"| {label} | {name} | {home.late:.1%} | {ours.late:.1%} "
                    f"| {1 - ours.late / home.late:.1%} | {ours.moves_per_shift:.1f} |",
                    flush=True,
                )


if __name__ == "__main__":
    {"frontier": frontier, "crews": crews}[sys.argv[1]](*sys.argv[2:])
