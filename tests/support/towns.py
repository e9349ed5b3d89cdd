"""Small regions whose right answers can be worked out on paper."""

import csv
import math

import tomli_w

from relocd.region.geo import EARTH_RADIUS_KM
from relocd.region.load import load_region

KM = 180 / math.pi / EARTH_RADIUS_KM


def at(km):
    """The place so many km along the strip, which runs north."""
    return {"lat": 50 + km * KM, "lon": 8.0}


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)


def write_strip(folder, *, weights=(50, 25, 15, 10), sites=None, units=(), week=(), **config):
    """One road with sites A, B, C… every 4 km and a demand point at each; a km takes a minute.

    A site covers its own point within r1 and its neighbours' within r2. The hospital H is at
    km 2. `sites` adds columns by site, and `config` adds or replaces keys of region.toml.
    """
    folder.mkdir(parents=True, exist_ok=True)
    names, length = "ABCDEFGHIJKL"[: len(weights)], 4 * len(weights) - 4
    steps = range(2 * length + 1)
    write_csv(folder / "nodes.csv", [{"id": step, **at(step / 2)} for step in steps])
    pairs = [pair for step in steps[:-1] for pair in ((step, step + 1), (step + 1, step))]
    edges = [{"from": a, "to": b, "emergency_s": 30, "normal_s": 45} for a, b in pairs]
    write_csv(folder / "edges.csv", edges)
    rows = [
        {"id": name, **at(4 * i), **(sites or {}).get(name, {})} for i, name in enumerate(names)
    ]
    write_csv(folder / "sites.csv", rows)
    points = [{"id": f"d{i}", **at(4 * i), **_weights(each)} for i, each in enumerate(weights)]
    write_csv(folder / "demand.csv", points)
    write_csv(folder / "hospitals.csv", [{"id": "H", **at(2)}])
    for name, table in (("units.csv", units), ("week.csv", week)):
        if table:
            write_csv(folder / name, table)
    defaults = {
        "name": "strip",
        "timezone": "Europe/Berlin",
        "travel": {"nodes": "nodes.csv", "edges": "edges.csv"},
        "standards": {"r1_s": 150, "r2_s": 300, "alpha": 0.9},
        "workload": {"calls_per_day": 24},
    }
    (folder / "region.toml").write_text(tomli_w.dumps(defaults | config))
    return folder


def strip(folder, **details):
    return load_region(write_strip(folder, **details))


def _weights(weight):
    return weight if isinstance(weight, dict) else {"weight": weight}
