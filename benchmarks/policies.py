"""Late calls against moves for every policy, and `lookahead` on other cities and loads.

python -m benchmarks.policies frontier REGION COMPLIANCE.csv PLOT.svg [DAYS]
python -m benchmarks.policies cities REGION...

All results are simulated. Each row's policies meet the same calls.
"""

import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.simulation.city import CitySpec, write_city
from relocd.simulation.figures import figures_of
from relocd.simulation.runners import Job, local_runs
from relocd.simulation.scenario import Scenario

BUDGETS = (0, 1, 2, 4, 8)
CALLS_IN_A_ROW = 6000
# The first two are of the kinds that the constants were chosen on, with other seeds.
CITIES = {
    "dense": CitySpec(
        seed=21, extent_km=11, stations=5, posts=10, hospitals=2, units=10, busy=0.58, r1_s=270
    ),
    "sprawling": CitySpec(
        seed=22, extent_km=45, stations=18, posts=18, hospitals=3, units=24, busy=0.55, r1_s=600
    ),
    "types and shifts": CitySpec(seed=23, operations=True),
}


def run(jobs):
    with local_runs(jobs, os.cpu_count()) as runs:
        return [figures_of(tally) for tally in runs.tallies()]


def frontier(folder, table, plot, days=100):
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
    right = int(max(moves for _, moves, _ in points)) + 2
    low, high = int(min(p[2] for p in points)) - 1, int(max(p[2] for p in points)) + 2

    def place(moves, late):
        return round(80 + 540 * moves / right, 1), round(330 - 280 * (late - low) / (high - low), 1)

    def text(x, y, words, anchor="middle", fill="#333"):
        return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{fill}">{words}</text>'

    parts = [text(20, 28, f"Late calls against moves: {title}", "start")]
    for late in range(low, high + 1, 2):
        y = place(0, late)[1]
        parts += [f'<path d="M64 {y}H620" stroke="#e4e4e4"/>', text(56, y + 4, f"{late}%", "end")]
    parts += [text(place(moves, low)[0], 350, moves) for moves in range(0, right + 1, 2)]
    parts.append(text(350, 372, "moves for one crew in 12 hours"))
    curve = [place(*point[1:]) for point in points if point[0] == "lookahead"]
    line = " ".join(f"{x},{y}" for x, y in curve)
    parts.append(f'<polyline points="{line}" fill="none" stroke="#0072b2" stroke-width="2"/>')
    parts.append(text(curve[3][0] + 8, curve[3][1] - 10, "lookahead (default)", "start", "#0072b2"))
    for name, *point in points:
        (x, y), colour = place(*point), "#0072b2" if name == "lookahead" else "#b45500"
        parts.append(f'<circle cx="{x}" cy="{y}" r="4.5" fill="{colour}"/>')
        if name != "lookahead":
            parts.append(text(x + 9, y + 4, name, "start", colour))
    frame = 'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 660 390" width="660"'
    return "\n".join(
        [
            f'<svg {frame} font-family="sans-serif" font-size="13">',
            '<rect width="660" height="390" fill="#fff"/>',
            *parts,
            "</svg>\n",
        ]
    )


def cities(*folders):
    with tempfile.TemporaryDirectory() as scratch:
        given = [load_region(folder) for folder in folders]
        rows = [(region.name, region, {}) for region in given]
        rows += [
            (f"{given[0].name}, {label}", given[0], change)
            for label, change in (
                ("half the load", {"load": 0.5}),
                ("1.5 times the load", {"load": 1.5}),
                ("travel times ±20%", {"travel_noise": 0.2}),
            )
        ]
        for label, spec in CITIES.items():
            region = load_region(write_city(Path(scratch, str(spec.seed)), spec))
            rows.append((f"generated: {label}", region, {}))
        print("| region | `home` | `dmexclp` | `lookahead` | fewer than `home` | moves a shift |")
        for label, region, change in rows:
            rate = region.config.workload.calls_per_day * change.get("load", 1)
            scenario = Scenario(days=round(CALLS_IN_A_ROW / rate), **change)
            names = ("lookahead", "home", "dmexclp")
            ours, home, dmexclp = run([Job(region, name, Rules(), scenario) for name in names])
            print(
                f"| {label} | {home.late:.1%} | {dmexclp.late:.1%} | {ours.late:.1%} "
                f"| {1 - ours.late / home.late:.1%} | {ours.moves_per_shift:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    {"frontier": frontier, "cities": cities}[sys.argv[1]](*sys.argv[2:])
