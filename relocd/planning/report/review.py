"""A plan beside today's homes, both measured in the same way whatever the model."""

from dataclasses import asdict, dataclass
from typing import Any

from relocd.planning.defaults import ResolvedOptions
from relocd.planning.evaluation import Evaluation, evaluate
from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Options
from relocd.planning.plans import Plan, Sites, by_id
from relocd.region.region import Region

FORMAT = 1


@dataclass(frozen=True)
class Review:
    region: Region
    plan: Plan
    #: The ambulances at each site: in the plan, and today. Aircraft are left out of both.
    ambulances: Sites
    homes: Sites
    planned: Evaluation | None
    today: Evaluation | None

    @property
    def size(self) -> int:
        """Of the fleet that was asked for."""
        return int(self.plan.options.get("units") or self.plan.options["aircraft"])

    def as_json(self) -> dict[str, Any]:
        found = {"evaluation": self.planned, "today": self.today}
        return (
            {"format": FORMAT}
            | asdict(self.plan)
            | {name: each and asdict(each) for name, each in found.items()}
        )


def review(region: Region, plan: Plan, given: Options) -> Review:
    study = ModelInputs(region)
    flying = plan.layers.get(study.aircraft_type, {})
    ambulances = {site: n for site, all_ in plan.sites.items() if (n := all_ - flying.get(site, 0))}
    homes = by_id(region, study.homes)
    if not (units := given.get("units") or sum((homes or ambulances).values())):
        return Review(region, plan, ambulances, homes, None, None)
    settings = ResolvedOptions(study, {**given, "units": units})
    same: Options = {"r1_s": settings["r1_s"], "r2_s": settings["r2_s"], "load": settings["load"]}
    planned, today = (
        evaluate(region, sites, method="larson", **same) if sites else None
        for sites in (ambulances, homes)
    )
    return Review(region, plan, ambulances, homes, planned, today)
