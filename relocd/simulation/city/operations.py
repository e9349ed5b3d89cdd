"""What `CitySpec.operations` adds to a plain city."""

import math
from typing import Any

Rows = list[dict[str, Any]]


def add_operations(config: dict[str, Any], tables: dict[str, Rows], extent_km: float) -> None:
    r1_s = config["standards"]["r1_s"]
    config["unit_types"] = {
        "bls": {},
        "als": {"also_covers": ["bls"]},
        "helicopter": {
            "also_covers": ["als", "bls"],
            "flight_kmh": 220,
            "startup_s": 240,
            "min_distance_km": round(extent_km / 3, 1),
        },
    }
    config["priorities"] = {
        "1": {"share": 0.25, "weight": 3, "needs": "als"},
        "2": {"share": 0.45, "r1_s": 1.25 * r1_s},
        "3": {"share": 0.3, "weight": 0.3, "r1_s": 2.5 * r1_s},
    }
    sites, units = tables["sites"], tables["units"]
    for number, unit in enumerate(units):
        unit["type"] = "bls" if number % 3 == 2 else "als"
        unit["shift"] = {3: "07:00-19:00", 7: "10:00-22:00"}.get(number % 8, "")
    pad = {"id": "AIR", "name": "Helipad", "capacity": 1, "types": "helicopter"}
    sites.append(tables["hospitals"][0] | pad)
    units.append({"id": "HEMS", "home": "AIR", "type": "helicopter", "shift": "07:00-21:00"})
    tables["week"] = [_hour(hour) for hour in range(7 * 24)]


def _hour(hour_of_week: int) -> dict[str, Any]:
    day, hour = divmod(hour_of_week, 24)
    is_rush = day < 5 and hour in (7, 8, 16, 17)
    return {
        "hour": hour_of_week,
        "calls": round(1 + 0.4 * math.cos((hour - 15) / 24 * 2 * math.pi), 2),
        "speed": 0.82 if is_rush else 1.1 if hour < 6 else 1,
        "demand": "weight_day" if day < 5 and 8 <= hour < 18 else "weight_night",
    }
