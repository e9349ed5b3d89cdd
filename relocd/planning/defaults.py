"""The value of each option: the planner's, or else one from the region."""

from collections.abc import Callable
from typing import Any

from relocd.errors import InputError
from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Level, Options

USUAL_BUSY, MOST_BUSY = 0.3, 0.95


class ResolvedOptions:
    def __init__(self, study: ModelInputs, given: Options, slower_tier: str = "advanced") -> None:
        """The `slower_tier` has r2 for its standard, unless its type has one of its own."""
        self.study, self.given, self.slower_tier = study, dict(given), slower_tier

    def __getitem__(self, name: str) -> Any:
        if name in self.given:
            return self.given[name]
        default = _DEFAULTS[name]
        return default(self) if callable(default) else default


def _units(s: ResolvedOptions) -> int:
    if not s.study.ambulances:
        raise InputError(f"{s.study.region.folder} has no roster of ambulances: give --units")
    return len(s.study.at_once)


def _load(s: ResolvedOptions) -> float:
    calls_per_day = s.study.region.config.workload.calls_per_day
    has_fleet = "units" in s.given or s.study.ambulances
    if calls_per_day and "busy" not in s.given:
        return calls_per_day * s.study.call_s / 86400
    if not has_fleet:
        raise InputError(
            "the load is not known: give --load, or --busy with --units, "
            "or `calls_per_day` under [workload] in region.toml"
        )
    return float(s["units"] * (s["busy"] if "busy" in s.given else USUAL_BUSY))


def _advanced(s: ResolvedOptions) -> int:
    roster = s.study.at_once
    count = sum(unit.type == s.study.tiers[0] for unit in roster)
    return max(round(float(s["units"]) * (count / len(roster) if count else 1 / 3)), 1)


def _tier_s(tier: str) -> Callable[[ResolvedOptions], float]:
    def seconds(s: ResolvedOptions) -> float:
        own_s = s.study.kind(s.study.tiers[tier == "basic"]).r1_s
        return own_s or float(s["r2_s" if tier == s.slower_tier else "r1_s"])

    return seconds


def _r2_s(s: ResolvedOptions) -> float:
    return max(s.study.region.standards.r2_s, float(s["r1_s"]))


def _stations(s: ResolvedOptions) -> int:
    return int(max((s.study.homes > 0).sum(), s["advanced"], s["units"] - s["advanced"]))


def _district_advanced(s: ResolvedOptions) -> int:
    return int(s["advanced"] >= len(set(filter(None, s.study.region.sites.districts))))


_DEFAULTS: dict[str, Callable[[ResolvedOptions], object] | float | None] = {
    "units": _units,
    "busy": lambda s: min(s["load"] / s["units"], MOST_BUSY),
    "load": _load,
    "r1_s": lambda s: s.study.region.standards.r1_s,
    "r2_s": _r2_s,
    "alpha": lambda s: s.study.region.standards.alpha,
    "reliability": 0.8,
    "theta": 0.5,
    "levels": lambda s: [Level(s["r1_s"], 1, 1), Level(s["r2_s"], 2, 0.5)],
    "max_workload": lambda s: float(s.study.weight.mean()),
    "penalties": lambda s: (10 * float(s.study.weight.mean()), 10 * float(s.study.weight.sum()), 1),
    "spread": 0.25,
    "threshold": 1,
    "periods": 4,
    "max_moves": 1,
    "advanced": _advanced,
    "advanced_s": _tier_s("advanced"),
    "basic_s": _tier_s("basic"),
    "stations": _stations,
    "district_advanced": _district_advanced,
    "district_basic": lambda s: s["units"] - s["advanced"],
    "overlap": 0.8,
    "aircraft": lambda s: len(s.study.aircraft) or 1,
    "flight_kmh": lambda s: s.study.kind(s.study.aircraft_type).flight_kmh or 220,
    "min_flight_km": lambda s: s.study.kind(s.study.aircraft_type).min_distance_km,
    "max_response_s": None,
}
