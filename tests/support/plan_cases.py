"""Regions for the location models: small random ones, matrices, and the published cases."""

import csv
import math
import os
import random
from pathlib import Path

import numpy as np
import tomli_w
from scipy.sparse.csgraph import shortest_path

from relocd.region.load import load_region
from tests.support.towns import KM, write_csv

OPTIMA = Path(os.environ.get("OPTIMA_DIR") or Path(__file__).parents[3] / "shared" / "optima")


def write_region(folder, tables, **config):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        write_csv(folder / f"{name}.csv", rows)
    (folder / "region.toml").write_text(tomli_w.dumps({"name": "case"} | config))
    return load_region(folder)


def matrix_region(folder, seconds, weights=None, costs=None, r1_s=1, homes=()):
    """Without coordinates. `seconds` is [site, point], infinite where there is no way."""
    seconds = np.asarray(seconds, float)
    weights = [1] * seconds.shape[1] if weights is None else weights
    tables = {
        "sites": [{"id": f"s{j}", "cost": c} for j, c in enumerate(costs or [1] * len(seconds))],
        "demand": [{"id": f"d{i}", "weight": weight} for i, weight in enumerate(weights)],
        "times": [
            {"from": f"s{j}", "to": f"d{i}", "seconds": seconds[j, i]}
            for j, i in np.argwhere(np.isfinite(seconds))
        ],
    }
    if homes:
        tables["units"] = [{"id": f"u{n}", "home": home} for n, home in enumerate(homes)]
    standards = {"r1_s": r1_s, "r2_s": 2 * r1_s}
    return write_region(folder, tables, travel={"matrix": "times.csv"}, standards=standards)


def random_region(folder, seed, sites=6, points=12):
    """8 km square. The times are whole, with ties and gaps, and not those of straight lines."""
    rng = random.Random(seed)
    site_km, point_km = (
        [(8 * rng.random(), 8 * rng.random()) for _ in range(n)] for n in (sites, points)
    )

    def place(km):
        return {"lat": km[0] * KM, "lon": km[1] * KM}

    tables = {
        "sites": [
            {"id": f"s{j}", **place(km), "capacity": rng.choice([1, 2, 2, 3]) if j else seed % 2}
            | {"cost": rng.randint(1, 5), "district": "NS"[j % 2]}
            for j, km in enumerate(site_km)
        ],
        "demand": [
            {"id": f"d{i}", **place(km), "weight": rng.randint(i != 3, 40) * (1 + seed % 2 / 7)}
            | {"weight_night": rng.randint(1, 9)}
            for i, km in enumerate(point_km)
        ],
        "times": [
            {
                "from": f"s{j}",
                "to": f"d{i}",
                "seconds": round(math.dist(a, b) * rng.uniform(5, 7)) * 10,
            }
            for j, a in enumerate(site_km)
            for i, b in enumerate(point_km)
            if rng.random() > 0.04
        ],
        "units": [
            {"id": f"u{n}", "home": f"s{n + 1}", "shift": "" if n else "12:00-24:00"}
            for n in range(4)
        ],
        "week": [
            {"hour": hour, "calls": 0.5, "speed": 1.25, "demand": "weight_night"}
            for hour in range(168)
            if hour % 24 < 12
        ],
    }
    r1_s = rng.choice([200, 260, 320, 380])
    standards = {"r1_s": r1_s, "r2_s": r1_s + 150, "alpha": 0.7}
    return write_region(folder, tables, travel={"matrix": "times.csv"}, standards=standards)


def banar_region(folder, seed):
    """Of the thesis's size: 1,000 points of random weight and 50 hospitals in a square."""
    rng = np.random.default_rng(seed)

    def places(prefix, count):
        at = rng.uniform(0, 100 * KM, (count, 2))
        return [{"id": f"{prefix}{n}", "lat": lat, "lon": lon} for n, (lat, lon) in enumerate(at)]

    demand = [point | {"weight": rng.random()} for point in places("d", 1000)]
    tables = {"sites": places("h", 50), "demand": demand}
    standards = {"r1_s": 600, "r2_s": 1200}
    return write_region(folder, tables, travel={"emergency_kmh": 80}, standards=standards)


def published():
    """(instance, model, optimum) of the OR-Library cases."""
    with (OPTIMA / "orlib" / "optima.csv").open() as file:
        return [
            (name, problem.replace("weighted set cover", "lscp"), int(optimum))
            for name, problem, optimum in list(csv.reader(file))[1:]
        ]


def orlib_region(folder, name):
    """The region, and the options that go with it."""
    numbers = map(int, (OPTIMA / "orlib" / f"{name}.txt").read_text().split())
    points, count = next(numbers), next(numbers)
    if name.startswith("pmed"):
        units, edges = next(numbers), np.zeros((points, points))
        for a, b, cost in zip(numbers, numbers, numbers, strict=True):
            edges[a - 1, b - 1] = edges[b - 1, a - 1] = cost
        return matrix_region(folder, shortest_path(edges)), {"units": units}
    costs, seconds = [next(numbers) for _ in range(count)], np.full((count, points), np.inf)
    for point in range(points):
        seconds[[next(numbers) - 1 for _ in range(next(numbers))], point] = 1
    return matrix_region(folder, seconds, costs=costs), {}


def san_francisco(folder):
    """The test data of pysal/spopt, with metres for seconds."""
    path = OPTIMA / "spopt-sf" / "SF_network_distance_candidateStore_16_censusTract_205_new.csv"
    with path.open() as file:
        rows = list(csv.DictReader(file))
    with (path.parent / "SF_demand_205_centroid_uniform_weight.csv").open() as file:
        people = {row["NAME"]: int(row["POP2000"]) for row in csv.DictReader(file)}
    metres = {(row["name"], row["DestinationName"]): float(row["distance"]) for row in rows}
    stores = sorted({store for store, _ in metres})
    table = [[metres[store, tract] for tract in people] for store in stores]
    return matrix_region(folder, table, list(people.values()), r1_s=5000)
