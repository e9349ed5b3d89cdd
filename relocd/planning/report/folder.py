"""The files of a model's plan, and of a sweep."""

from pathlib import Path
from typing import Any

from relocd.datafiles import write_data_file
from relocd.planning.inputs import ModelInputs
from relocd.planning.report.chart import draw_plan, draw_sweep
from relocd.planning.report.region_copy import named_faults, write_json, write_region
from relocd.planning.report.review import Review


def write_plan(folder: Path, review: Review, page: str) -> list[str]:
    """Gives the names of the results, which lie beside a copy of the region."""
    region, tables = review.region, {"units": review.roster}
    if review.policy == "table":
        tables["compliance"] = review.table_rows
    flight = {ModelInputs(region).aircraft_type: review.flight} if review.flight else None
    results = write_region(folder, region, review.as_json(), page, tables, flight)
    if not region.has_coordinates:
        return results
    with named_faults(folder):
        write_json(folder / "plan.geojson", _features(review))
        (folder / "map.svg").write_text(draw_plan(review), encoding="utf-8")
    return [*results, "plan.geojson", "map.svg"]


def write_sweep(folder: Path, reviews: list[Review], page: str) -> list[str]:
    with named_faults(folder):
        folder.mkdir(parents=True, exist_ok=True)
        write_json(folder / "sweep.json", {"sweep": [each.as_json() for each in reviews]})
        (folder / "sweep.html").write_text(page, encoding="utf-8")
        columns: dict[str, list[object]] = {
            "units": [each.size for each in reviews],
            "status": [each.plan.status for each in reviews],
            "objective": [each.plan.objective for each in reviews],
        }
        for key in ("once", "twice", "r2", "mean_s", "in_time"):
            columns[key] = [getattr(each.planned, key, None) for each in reviews]
        tallies = [each.simulated.get("plan") for each in reviews]
        columns["simulated_in_time"] = [each and each.share_in_time().value for each in tallies]
        write_data_file(folder / "sweep.csv", columns)
        if not any(each.planned for each in reviews):
            return ["sweep.html", "sweep.csv", "sweep.json"]
        (folder / "sweep.svg").write_text(draw_sweep(reviews), encoding="utf-8")
    return ["sweep.html", "sweep.svg", "sweep.csv", "sweep.json"]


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
