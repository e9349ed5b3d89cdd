"""Two real logs the whole way: import, validate, and then simulate and replay the held-out calls.

python benchmarks/real_logs.py LOGS [--policy NAME]... [--validate-only]
"""

import argparse
import json
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

IMPORTS = {
    "san-francisco": (
        "responses.csv.gz --stations fire_stations.csv --timezone America/Los_Angeles "
        "--only 'Unit Type=MEDIC,PRIVATE' --column 'priority=Final Priority' --priorities 3,2 "
        "--target 540"
    ),
    "virginia-beach": (
        "calls.csv.gz --stations stations.csv --hospitals hospitals.csv "
        "--timezone America/New_York --target 540"
    ),
}


def relocd(*arguments: object, cwd: Path | None = None) -> Any:
    command = [Path(sys.executable).with_name("relocd"), *map(str, arguments), "--json"]
    return json.loads(subprocess.check_output(command, cwd=cwd))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*titles: str) -> None:
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def show_import(facts: dict[str, Any], checked: dict[str, Any]) -> None:
    print(f"rows: {facts['rows']:,} read, dropped {facts['dropped']}")
    print(f"calls: {facts['fitted_calls']:,} fitted, {facts['held_out_calls']:,} held out")
    print(f"sites {checked['sites']}, units {checked['units']}, coverable {checked['coverable']}")


def show_validation(found: dict[str, Any]) -> None:
    heading("recorded / simulated", "calls", "late", "median, s", "90th percentile, s")
    for key, real in found["recorded"].items():
        ours = found["simulated"][key]
        times = (f"{real[name]:.0f} / {ours[name]:.0f}" for name in ("median_s", "p90_s"))
        row(key, f"{real['calls']:,}", f"{real['late']:.1%} / {ours['late']:.1%}", *times)
    print(f"\nbusy hours: {found['busy_hours']}\nlate as rostered: {found['late_as_rostered']}")
    print(found["text"], *found["causes"], sep="\n")


def change_text(value: float, low: float | None, high: float | None) -> str:
    interval = "" if low is None or high is None else f" ({100 * low:+.1f} to {100 * high:+.1f})"
    return f"{100 * value:+.1f}{interval}"


def show_simulation(policies: dict[str, Any]) -> None:
    heading(
        "policy", "late", "change in points (95% interval)", "urgent late", "mean", "moves a shift"
    )
    for name, figures in policies.items():
        change = figures["difference"]["late"]
        row(
            f"`{name}`",
            f"{figures['late']:.1%}",
            change_text(**change) if name != next(iter(policies)) else "",
            f"{figures['priorities']['1']['late']:.1%}",
            f"{figures['mean_s']:.0f} s",
            f"{figures['moves_per_shift']:.1f}",
        )


def show_replay(played: dict[str, Any], policy: str) -> None:
    issued = sum(order["type"] == "order.issued" for order in played["orders"])
    print(
        f"\nreplay with {policy}: {played['events']:,} events, {len(played['rejected'])} rejected, "
        f"{played['decisions']:,} decisions, {issued:,} orders"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path)
    parser.add_argument("--policy", action="append")
    parser.add_argument("--validate-only", action="store_true")
    given = parser.parse_args()
    policies = given.policy or ["lookahead"]
    for city, flags in IMPORTS.items():
        with tempfile.TemporaryDirectory() as scratch:
            print(f"\n## {city}\n")
            out = Path(scratch, city)
            facts = relocd(
                "import", "calls", *shlex.split(flags), "--out", out, cwd=given.logs / city
            )
            show_import(facts, relocd("check", "--region", out))
            show_validation(found := relocd("validate", "--region", out))
            if given.validate_only:
                continue
            compared = [f"--policy={name}" for name in (found["policy"], *policies)]
            study = relocd(
                "simulate", "--region", out, "--calls", out / "held-out/calls.csv", *compared
            )
            show_simulation(study["policies"])
            if city == "san-francisco":
                log = out / "held-out/events.jsonl"
                show_replay(relocd("replay", log, "--region", out, compared[-1]), policies[-1])


if __name__ == "__main__":
    main()
