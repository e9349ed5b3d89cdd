"""What OpenStreetMap's tags mean for an ambulance."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from relocd.errors import InputError

Tags = Mapping[str, str]


class RoadClass(NamedTuple):
    #: The mean speed with lights and siren, junctions included.
    kmh: float
    #: The same as a share of a posted limit.
    of_limit: float
    #: Stand-in demand for each km.
    demand: float


CLASSES = {
    "motorway": RoadClass(102, 1.0, 0),
    "trunk": RoadClass(68, 0.9, 0.1),
    "primary": RoadClass(49, 0.85, 0.5),
    "secondary": RoadClass(45, 0.85, 0.5),
    "tertiary": RoadClass(45, 0.85, 0.5),
    "unclassified": RoadClass(38, 0.75, 0.2),
    "residential": RoadClass(32, 0.7, 1),
    "living_street": RoadClass(15, 1.0, 1),
    "service": RoadClass(20, 0.7, 0.1),
}
_LIKE = {"road": "unclassified", "busway": "tertiary"}
_IF_ALLOWED = {"track": "service"} | dict.fromkeys(
    ("pedestrian", "footway", "path", "cycleway", "bridleway"), "living_street"
)
_YES = {"yes", "designated", "permissive", "destination", "delivery", "customers", "official"}
#: The keys that speak of an ambulance, the most specific first.
_VEHICLES = ("emergency", "motorcar", "motor_vehicle", "vehicle")
#: What no key opens.
_BLOCKS = {
    *("bollard", "block", "jersey_barrier", "planter", "debris", "log", "rock", "tank_trap"),
    *("fence", "wall", "retaining_wall", "city_wall", "hedge", "guard_rail", "cable_barrier"),
    *("ditch", "handrail", "sump_buster", "bus_trap", "cycle_barrier", "motorcycle_barrier"),
    *("stile", "horse_stile", "kissing_gate", "wicket_gate", "turnstile", "full-height_turnstile"),
}
_KMH_PER = {"mph": 1.609344, "knots": 1.852}


class Road(NamedTuple):
    """Speeds along the way and against it, 0 where it cannot be driven."""

    forward_kmh: float
    backward_kmh: float
    #: Whether one can leave the road here.
    access: bool
    demand: float


def class_speeds(given: list[str]) -> dict[str, float]:
    """The emergency speed of each class of road, with the values of `--speed`."""
    speeds = {}
    for text in (part for each in given for part in each.split(",")):
        found = re.fullmatch(r"(\w+)=(\d+\.?\d*)", text.replace(" ", "").lower())
        if not (found and found[1] in CLASSES and 1 <= float(found[2]) <= 300):
            classes = ", ".join(CLASSES)
            raise InputError(f"--speed {text!r} is not like primary=49; the classes are {classes}")
        speeds[found[1]] = float(found[2])
    return speeds


def road_of(tags: Tags, speeds: dict[str, float]) -> Road | None:
    """None if an ambulance cannot use the way. A class in `speeds` ignores posted limits."""
    highway = tags.get("highway", "")
    name = _LIKE.get(highway, highway.removesuffix("_link"))
    if _for_emergencies(tags) in _YES:
        name = _IF_ALLOWED.get(name, name)
    if name not in CLASSES or tags.get("area") == "yes" or _is_ruined(tags) or not _is_open(tags):
        return None
    kind = CLASSES[name]
    forward, backward = (
        allowed * (speeds.get(name) or kind.of_limit * _limit_kmh(tags, side) or kind.kmh)
        for allowed, side in zip(_directions(tags), ("forward", "backward"), strict=True)
    )
    raised = tags.get("bridge", "no") != "no" or tags.get("tunnel") == "yes"
    access = not (raised or name == "motorway" or tags.get("motorroad") == "yes")
    lanes = 1 if forward and backward else 0.5
    demand = kind.demand * lanes if access and not highway.endswith("_link") else 0
    return Road(forward, backward, access, demand) if forward or backward else None


def blocks(tags: Tags) -> bool:
    """Whether a node is a barrier that an ambulance cannot pass."""
    movable = tags.get("bollard") in ("rising", "removable", "foldable")
    said = _for_emergencies(tags) or next((tags[key] for key in _VEHICLES if key in tags), None)
    if "barrier" in tags and _for_emergencies(tags) == "no":
        return True
    is_solid = not _BLOCKS.isdisjoint(tags.get("barrier", "").split(";"))
    return is_solid and not (movable or said in _YES)


def landmark_of(tags: Tags) -> str | None:
    if tags.get("emergency") == "ambulance_station":
        return "ambulance station"
    if tags.get("amenity") == "fire_station":
        return "fire station"
    if tags.get("amenity") == "hospital" and tags.get("emergency") != "no":
        return "emergency hospital" if tags.get("emergency") == "yes" else "hospital"
    return None


def waiting_place_of(tags: Tags) -> str | None:
    """The kind of place where an ambulance could stand and get away quickly."""
    if (kind := tags.get("amenity")) not in ("fire_station", "fuel", "parking"):
        return None
    is_indoors = tags.get("parking") in ("underground", "multi-storey", "rooftop", "garage_boxes")
    is_closed = tags.get("access") in ("private", "no", "permit", "residents", "military")
    return kind if kind == "fire_station" or not (is_indoors or is_closed) else None


def _for_emergencies(tags: Tags) -> str | None:
    return tags.get("emergency") or tags.get("access:emergency")


def _is_ruined(tags: Tags) -> bool:
    """No permission helps here."""
    return "impassable" in (tags.get("smoothness"), tags.get("status")) or (
        tags.get("impassable") in ("yes", "true", "1")
    )


def _is_open(tags: Tags) -> bool:
    if _for_emergencies(tags) in (*_YES, "no") or tags.get("service") == "emergency_access":
        return _for_emergencies(tags) != "no"
    if tags.get("access") == "emergency":
        return True
    if tags.get("service") in ("parking_aisle", "driveway", "drive-through"):
        return False
    if tags.get("psv") in _YES or tags.get("bus") in _YES:
        return True
    # The most specific key decides.
    keys = (key for key in (*_VEHICLES[1:], "access") if key in tags)
    closed = ("no", "private", "agricultural", "forestry", "military")
    return tags.get(next(keys, "")) not in closed


def _directions(tags: Tags) -> tuple[bool, bool]:
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    keys = [*(f"oneway:{vehicle}" for vehicle in _VEHICLES), "oneway"]
    oneway = next((tags[key] for key in keys if key in tags), "yes" if implied else "no")
    if oneway == "reversible":
        return False, False
    forward, backward = oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")
    if tags.get("oneway:emergency") == "no":
        return forward, backward
    return forward and not _is_barred(tags, "forward"), backward and not _is_barred(
        tags, "backward"
    )


def _is_barred(tags: Tags, side: str) -> bool:
    """As by `motor_vehicle:backward=no`."""
    keys = (f"{vehicle}:{side}" for vehicle in (*_VEHICLES, "access"))
    return next((tags[key] for key in keys if key in tags), "") == "no"


def _limit_kmh(tags: Tags, side: str) -> float:
    """0 for `none`, `signals`, `DE:urban` and the like, which leave the class's speed."""
    text = tags.get(f"maxspeed:{side}") or tags.get("maxspeed", "")
    found = re.match(r"([1-9]\d{0,2}(?:\.\d+)?) ?(mph|knots)?", text)
    return min(float(found[1]) * _KMH_PER.get(found[2], 1), 140) if found else 0
