"""Writing a plan as a region folder of its own, which `simulate` and `run` take as it is."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from relocd.datafiles import find_data_file, write_data_file
from relocd.errors import InputError
from relocd.planning.evaluation import counts_of
from relocd.planning.inputs import ModelInputs
from relocd.planning.report.chart import draw_sweep
from relocd.planning.report.review import Review
from relocd.planning.report.roster import roster_of
from relocd.region.drawing import draw_region, drive_time_shading
from relocd.region.region import Region
from relocd.region.tomlfile import read_toml

_RECORDS = ("plan.json", "sweep.json")


def check_folder(folder: Path, region: Region) -> None:
    """Before the solve: only a folder of earlier results may be written over."""
    if folder.resolve() == region.folder:
        raise InputError(f"{folder}: this is the region itself; give --out another folder")
    with _named_faults(folder):
        is_used = folder.exists() and any(folder.iterdir())
        if is_used and not any((folder / name).exists() for name in _RECORDS):
            raise InputError(f"{folder}: this folder holds other files; give --out a new one")


def write_plan(folder: Path, review: Review) -> list[str]:
    """Gives the names of the results, which lie beside a copy of the region."""
    region, plan = review.region, review.plan
    with _named_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
        # First, as it marks the folder as ours even if a later file fails.
        _write_json(folder / "plan.json", review.as_json())
        _copy_region(folder, review)
        write_data_file(folder / "units.csv", roster_of(review))
        results = ["units.csv", "plan.json"]
        if plan.model == "mecrp":
            rows = [(int(free), *each) for free, row in plan.layers.items() for each in row.items()]
            columns = zip(("available", "site", "units"), zip(*rows, strict=True), strict=True)
            write_data_file(folder / "compliance.csv", dict(columns))
            results.append("compliance.csv")
        if region.has_coordinates:
            _write_json(folder / "plan.geojson", _features(review))
            (folder / "map.svg").write_text(_map(review), encoding="utf-8")
            results += ["plan.geojson", "map.svg"]
        for stale in {"compliance.csv", "plan.geojson", "map.svg"} - set(results):
            (folder / stale).unlink(missing_ok=True)
    return results


def write_sweep(folder: Path, reviews: list[Review]) -> list[str]:
    with _named_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
        _write_json(folder / "sweep.json", {"sweep": [each.as_json() for each in reviews]})
        columns: dict[str, list[object]] = {
            "units": [each.size for each in reviews],
            "status": [each.plan.status for each in reviews],
            "objective": [each.plan.objective for each in reviews],
        }
        for key in ("once", "twice", "r2", "mean_s", "in_time"):
            columns[key] = [getattr(each.planned, key, None) for each in reviews]
        write_data_file(folder / "sweep.csv", columns)
        if not any(each.planned for each in reviews):
            return ["sweep.csv", "sweep.json"]
        (folder / "sweep.svg").write_text(draw_sweep(reviews), encoding="utf-8")
    return ["sweep.svg", "sweep.csv", "sweep.json"]


def _copy_region(folder: Path, review: Review) -> None:
    region, study = review.region, ModelInputs(review.region)
    for stem in ("sites", "demand", "hospitals", "week"):
        if earlier := find_data_file(folder, stem):
            earlier.unlink()
        if path := find_data_file(region.folder, stem):
            shutil.copyfile(path, folder / path.name)
    config = read_toml(region.folder / "region.toml")
    for key in ("nodes", "edges", "matrix"):
        if name := getattr(region.config.travel, key):
            # By its key, as it may lie elsewhere and share its name with another.
            config["travel"][key] = key + "".join(Path(name).suffixes)
            shutil.copyfile(region.folder / name, folder / config["travel"][key])
    if study.aircraft_type in review.plan.layers:
        flight = {
            "flight_kmh": review.plan.options["flight_kmh"],
            "min_distance_km": review.plan.options.get("min_flight_km"),
        }
        kind = config.setdefault("unit_types", {}).setdefault(study.aircraft_type, {})
        kind |= {key: value for key, value in flight.items() if value is not None}
    (folder / "region.toml").write_text(tomli_w.dumps(config), encoding="utf-8")


def _features(review: Review) -> dict[str, Any]:
    sites, plan = review.region.sites, review.plan
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [lon, lat]},
            "properties": {
                "id": site,
                "name": name,
                "units": plan.sites.get(site, 0),
                "units_today": review.homes.get(site, 0),
            }
            | {f"units_{key}": layer.get(site, 0) for key, layer in plan.layers.items()},
        }
        for site, name, (lat, lon) in zip(sites.ids, sites.names, sites.at.tolist(), strict=True)
    ]
    return {"type": "FeatureCollection", "features": features}


def _map(review: Review) -> str:
    region = review.region
    staffed = counts_of(region, review.ambulances or review.homes) > 0
    nearest_s = region.site_to_demand_s[staffed].min(axis=0, initial=np.inf)
    title = f"{review.plan.model}: drive from the nearest ambulance"
    return draw_region(
        region, drive_time_shading(region, nearest_s, title), counts_of(region, review.plan.sites)
    )


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


@contextmanager
def _named_faults(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}") from None
