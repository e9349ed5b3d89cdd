"""An invented city as a region folder."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from msgspec.structs import asdict

from relocd.arrays import Floats
from relocd.region.crews import IDEAL
from relocd.region.geo import EARTH_RADIUS_KM
from relocd.simulation.city.operations import Rows, add_operations
from relocd.simulation.city.settlement import Settlement, place_names, settle, spread
from relocd.simulation.city.spec import CitySpec
from relocd.simulation.city.streets import Streets, lay_streets

# In the Atlantic, so that nobody takes it for a real place.
_LAT, _LON = 45.0, -35.0
_SIREN_SPEEDUP = 1.35
_ON_SCENE_S, _TRANSPORT_SHARE, _HANDOVER_SHAPE, _HANDOVER_SCALE_S = 840, 0.7, 2.5, 1700


def write_city(folder: Path, spec: CitySpec = CitySpec()) -> Path:  # noqa: B008 (it is frozen)
    """Write the city into `folder`, and return that. The same spec gives the same files."""
    rng = np.random.default_rng(spec.seed)
    streets = lay_streets(spec.extent_km, rng)
    people = settle(streets, spec.extent_km, rng)
    tables = _roads(streets) | _buildings(spec, streets, people, rng)
    profiles = {"weight": people.weight}
    if spec.operations:
        profiles |= {"weight_day": people.by_day, "weight_night": people.by_night}
    tables["demand"] = [
        {"id": f"D{n + 1}", **_place(at), **{key: round(w[n], 1) for key, w in profiles.items()}}
        for n, at in enumerate(people.at_km)
    ]
    config = _config(spec)
    if spec.crews != IDEAL:
        config["crews"] = {k: v for k, v in asdict(spec.crews).items() if v != getattr(IDEAL, k)}
    if spec.operations or spec.bare_corners:
        for site in tables["sites"]:
            site["facilities"] = int(site["id"].startswith("S"))
    if spec.operations:
        add_operations(config, tables, spec.extent_km)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "region.toml").write_text(tomli_w.dumps(config), encoding="utf-8")
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
            writer.writeheader()
            writer.writerows(rows)
    return folder


def _place(at_km: Floats) -> dict[str, float]:
    east, north = np.degrees(at_km / EARTH_RADIUS_KM).tolist()
    lon = _LON + east / math.cos(math.radians(_LAT))
    return {"lat": round(_LAT + north, 6), "lon": round(lon, 6)}


def _roads(streets: Streets) -> dict[str, Rows]:
    nodes = [
        {"id": node, **_place(at), "access": int(streets.access[node])}
        for node, at in enumerate(streets.at_km)
    ]
    edges = [
        {"from": a, "to": b, "emergency_s": round(s / _SIREN_SPEEDUP, 1), "normal_s": round(s, 1)}
        for ends, s in zip(streets.ends.tolist(), streets.normal_s.tolist(), strict=True)
        for a, b in (ends, ends[::-1])
    ]
    return {"nodes": nodes, "edges": edges}


def _buildings(
    spec: CitySpec, streets: Streets, people: Settlement, rng: np.random.Generator
) -> dict[str, Rows]:
    plots_km, weight, none = streets.at_km[streets.on_arterial], people.weight, np.empty(0, int)
    # Stations follow the people only in part: the outskirts have a claim to one too.
    stations = spread(spec.stations, people, weight**0.7, plots_km, none, rng)
    posts = spread(spec.posts, people, weight, plots_km, stations, rng)
    hospitals = spread(spec.hospitals, people, weight**2, plots_km, none, rng)
    names = iter(place_names(spec.stations + spec.posts + spec.hospitals, rng))

    def rows(letter: str, kind: str, at_km: Floats, **columns: int) -> Rows:
        return [
            {"id": f"{letter}{n}", "name": f"{next(names)} {kind}", **_place(at), **columns}
            for n, at in enumerate(at_km, 1)
        ]

    away_km = np.linalg.norm(people.at_km[:, None] - plots_km[stations], axis=2)
    busiest_first = np.argsort(-np.bincount(away_km.argmin(axis=1), weight, spec.stations))
    homes = sorted(np.resize(busiest_first, spec.units).tolist())
    capacity = math.ceil(spec.units / spec.stations) + 1
    return {
        "sites": rows("S", "Station", plots_km[stations], capacity=capacity)
        + rows("P", "Corner", plots_km[posts], capacity=1),
        "hospitals": rows("H", "Hospital", plots_km[hospitals]),
        "units": [{"id": f"U{n}", "home": f"S{home + 1}"} for n, home in enumerate(homes, 1)],
    }


def _config(spec: CitySpec) -> dict[str, Any]:
    # The drives are rough guesses from the city's size, which is why `busy` is only about right.
    to_scene_s = 50 * spec.extent_km / math.sqrt(min(spec.stations, spec.units))
    to_hospital_s = 38 * spec.extent_km / math.sqrt(spec.hospitals)
    handover_s = _HANDOVER_SCALE_S * math.gamma(1 + 1 / _HANDOVER_SHAPE)
    call_s = to_scene_s + _ON_SCENE_S + _TRANSPORT_SHARE * (to_hospital_s + handover_s)
    return {
        "name": spec.name,
        "timezone": "UTC",
        "travel": {"nodes": "nodes.csv", "edges": "edges.csv"},
        "standards": {"r1_s": spec.r1_s, "r2_s": 2 * spec.r1_s, "alpha": 0.9},
        "workload": {
            "calls_per_day": round(spec.busy * spec.units * 86400 / call_s, 1),
            "dispatch_delay_s": 45,
            "on_scene": {"exponential_mean_s": _ON_SCENE_S},
            "transport_share": _TRANSPORT_SHARE,
            "handover": {"weibull_shape": _HANDOVER_SHAPE, "weibull_scale_s": _HANDOVER_SCALE_S},
        },
    }
