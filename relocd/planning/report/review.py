"""A plan beside today's homes, both measured in the same way whatever the model."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import msgspec

from relocd.errors import InputError
from relocd.planning.defaults import ResolvedOptions
from relocd.planning.evaluation import Evaluation, Queue, evaluate
from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Options
from relocd.planning.plans import Plan, Sites, by_id
from relocd.planning.report.simulated import parts_of_the_week, simulated_json
from relocd.planning.roster import planned_rows, with_roster
from relocd.planning.tables import Row, write_rows
from relocd.planning.trials.simulator import WeekSimulator, why_not_simulated
from relocd.planning.trials.week import WeekTally
from relocd.policies.rules import Rules
from relocd.region.region import Region

FORMAT = 1
# A model's share of calls in time is contradicted if simulation is surely this far from it.
_TOLERANCE = 0.03


@dataclass(frozen=True)
class Review:
    region: Region
    plan: Plan
    #: The ambulances at each site: in the plan, and today. Aircraft are left out of both.
    ambulances: Sites
    homes: Sites
    #: The plan's `units.csv`.
    roster: list[Row]
    planned: Evaluation | None = None
    today: Evaluation | None = None
    #: Under `plan` and `today`; or else why there are none.
    simulated: dict[str, WeekTally] = field(default_factory=dict)
    not_simulated: str | None = None

    @property
    def size(self) -> int:
        """Of the fleet that was asked for."""
        return int(self.plan.options.get("units") or self.plan.options["aircraft"])

    @property
    def policy(self) -> str:
        """The one that follows the plan."""
        return "table" if self.plan.model == "mecrp" else "home"

    @property
    def table_rows(self) -> list[Row]:
        """Of a compliance table."""
        return [
            {"available": int(free), "site": site, "units": units}
            for free, row in self.plan.layers.items()
            for site, units in row.items()
        ]

    @property
    def flight(self) -> dict[str, float]:
        """What the plan has assumed of its aircraft, as keys of their unit type."""
        given = self.plan.options
        keys = {"flight_kmh": "flight_kmh", "min_distance_km": "min_flight_km"}
        return {key: given[option] for key, option in keys.items() if option in given}

    @property
    def contradicted(self) -> list[str]:
        """Those of `plan` and `today` whose share in time is not what simulation finds."""
        found = {"plan": self.planned, "today": self.today}
        return [
            name
            for name, tally in self.simulated.items()
            if (model := found[name]) and is_contradicted(model.in_time, tally)
        ]

    def as_json(self) -> dict[str, Any]:
        found = {"evaluation": self.planned, "today": self.today}
        periods = parts_of_the_week(self.region) if self.simulated else []
        return (
            {"format": FORMAT}
            | asdict(self.plan)
            | {name: each and asdict(each) for name, each in found.items()}
            | {
                "simulated": {k: simulated_json(v, periods) for k, v in self.simulated.items()},
                "contradicted": self.contradicted,
                "not_simulated": self.not_simulated,
            }
        )


def is_contradicted(in_time: float, tally: WeekTally) -> bool:
    found = tally.share_in_time()
    is_outside = found.low is not None and not found.low <= in_time <= (found.high or 0)
    return is_outside and abs(found.value - in_time) > _TOLERANCE


def review(region: Region, plan: Plan, given: Options, method: Queue | None = None) -> Review:
    study = ModelInputs(region)
    flying = plan.layers.get(study.aircraft_type, {})
    ambulances = {site: n for site, all_ in plan.sites.items() if (n := all_ - flying.get(site, 0))}
    homes = by_id(region, study.homes)
    roster = planned_rows(study, plan, ambulances) if plan.objective is not None else []
    found = Review(region, plan, ambulances, homes, roster)
    if not (units := given.get("units") or sum((homes or ambulances).values())):
        return found
    settings = ResolvedOptions(study, {**given, "units": units})
    same: Options = {"r1_s": settings["r1_s"], "r2_s": settings["r2_s"], "load": settings["load"]}
    today = evaluate(region, method=method, **same) if homes else None
    planned = None
    if ambulances:
        sites = ambulances if found.policy == "table" else None
        method = "larson" if today and today.method == "larson" else method
        planned = evaluate(_planned_region(found), sites, method=method, **same)
        if today and today.method != planned.method:
            today = evaluate(region, method=planned.method, **same)
    return replace(found, planned=planned, today=today)


def simulated(
    found: Review, simulator: WeekSimulator, weeks: int, r1_s: float | None, *, with_today: bool
) -> Review:
    """The review with the simulated results, or with why there are none."""
    if found.plan.objective is None:
        return found
    trials = {"plan": (_planned_region(found), found.policy)}
    if found.homes and with_today:
        trials["today"] = (found.region, "home")
    with TemporaryDirectory() as folder:
        if found.policy == "table":
            write_rows(table := Path(folder, "compliance.csv"), found.table_rows, ())
            simulator = replace(simulator, rules=Rules(compliance_table=str(table)))
        tallies, why_not = try_simulating(trials, simulator, weeks, r1_s)
    return replace(found, simulated=tallies, not_simulated=why_not)


def try_simulating(
    trials: dict[str, tuple[Region, str]], simulator: WeekSimulator, weeks: int, r1_s: float | None
) -> tuple[dict[str, WeekTally], str | None]:
    """The results by name; or else none, and why. `r1_s` takes the place of the region's."""
    if lacks := why_not_simulated(next(iter(trials.values()))[0]):
        return {}, f"that needs {lacks}"
    if not weeks:
        return {}, "--weeks is 0"
    runs = [(_with_r1(region, r1_s), policy) for region, policy in trials.values()]
    try:
        return dict(zip(trials, simulator.run("Simulating", runs, range(weeks)), strict=True)), None
    except InputError as error:
        return {}, error.problems[0]


def _planned_region(found: Review) -> Region:
    region, study = with_roster(found.region, found.roster), ModelInputs(found.region)
    if not found.flight:
        return region
    kind = msgspec.structs.replace(study.kind(study.aircraft_type), **found.flight)
    kinds = region.config.unit_types | {study.aircraft_type: kind}
    return replace(region, config=msgspec.structs.replace(region.config, unit_types=kinds))


def _with_r1(region: Region, r1_s: float | None) -> Region:
    if r1_s is None:
        return region
    old = region.standards
    standards = msgspec.structs.replace(old, r1_s=r1_s, r2_s=max(old.r2_s, r1_s))
    return replace(region, config=msgspec.structs.replace(region.config, standards=standards))
