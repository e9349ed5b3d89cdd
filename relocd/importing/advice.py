"""What in a readable region looks like a mistake."""

from collections.abc import Iterator

import numpy as np

from relocd.arrays import Bools, Floats
from relocd.region.geo import apart_km, middle
from relocd.region.places import Places
from relocd.region.region import Region
from relocd.region.swaps import swapped_for_zone

FAR_FROM_ROAD_KM = 0.5
_NAMED = 5
_STACKING_MARGIN = 0.1


def warnings_of(region: Region, coverable: dict[str, float], unreached: Bools) -> list[str]:
    found = _name(region), _strays(region), _roads(region), _standards(region, coverable, unreached)
    return [warning for each in (*found, _roster(region), _delay(region)) for warning in each]


def _name(region: Region) -> Iterator[str]:
    if any(map(str.isspace, region.name)):
        yield "`name` has a space, which the embedded broker cannot carry in a topic"


def _delay(region: Region) -> Iterator[str]:
    config = region.config
    models = [config.response(priority) for priority in (None, *config.priorities)]
    delays_s = [model.handling.median_s + model.turnout.median_s for model in models]
    usual_s = min(delays_s, key=lambda each: abs(each - config.workload.dispatch_delay_s))
    if abs(usual_s - config.workload.dispatch_delay_s) > 15:
        yield (
            f"`dispatch_delay_s` is {config.workload.dispatch_delay_s:g}, but `handling` and "
            f"`turnout` come to {usual_s:.0f} s; simulated calls take those, and the delay only "
            "sets the target from the call to the scene"
        )


def _strays(region: Region) -> Iterator[str]:
    if not region.has_coordinates:
        yield "some places have no coordinates, so only `check` and `plan` can use this region"
        return
    if swapped_for_zone(region.demand.at, region.config.timezone):
        yield f"latitude and longitude look swapped: the region is far from {region.zone}"
    centre = middle(region.demand.at)
    limit_km = 3 * float(np.median(apart_km(region.demand.at, centre))) + region.config.margin_km
    for kind, places in _kinds(region).items():
        away_km = apart_km(places.at, centre)
        if (away_km > limit_km).any():
            yield f"{kind} far from the rest: {_farthest(places, away_km, limit_km)}"


def _roads(region: Region) -> Iterator[str]:
    if not region.config.travel.nodes:
        return
    roads = region.roads()
    if roads.stranded_nodes:
        yield f"{roads.stranded_nodes:,} road nodes are cut off from the rest, and are not used"
    for kind, places in _kinds(region).items():
        # Demand is usually a grid, whose cells need not lie on a road.
        limit_km = FAR_FROM_ROAD_KM * (10 if places is region.demand else 1)
        away_km = roads.join(places.at)[1]
        if (away_km > limit_km).any():
            yield f"{kind} far from a road: {_farthest(places, away_km, limit_km)}"


def _standards(region: Region, coverable: dict[str, float], unreached: Bools) -> Iterator[str]:
    standards, weight = region.standards, region.demand.weight
    if unreached.any():
        heaviest = sorted(np.flatnonzero(unreached).tolist(), key=lambda point: -weight[point])
        yield (
            f"no site reaches {1 - coverable['r2']:.2%} of the demand within r2: "
            f"{_listed([region.demand.label(point) for point in heaviest])}; "
            "add a site there or raise `r2_s`"
        )
    if standards.alpha > coverable["r1"] + 1e-9:
        yield (
            f"`alpha` is {standards.alpha:g}, but all sites together reach only "
            f"{coverable['r1']:.1%} within r1; DDSM will come as close as it can"
        )
    units = _free_units(region)
    spread = _covered_once(region.site_to_demand_s <= standards.r1_s, weight, units)
    if standards.alpha < spread - _STACKING_MARGIN:
        yield (
            f"`alpha` is {standards.alpha:g}, yet {units} free units can reach {spread:.0%} within "
            "r1; once alpha is met DDSM stacks units in pairs and leaves the rest of the demand "
            f"uncovered, so raise it to {min(spread, 0.95):.2f}"
        )


def _roster(region: Region) -> Iterator[str]:
    if (room := int(region.sites.capacity.sum())) < len(region.roster):
        yield f"the sites have room for {room} units, but the roster has {len(region.roster)}"
    if region.roster and (busy := _busy_units(region)) >= len(region.roster):
        yield (
            f"the workload keeps {busy:.0f} units busy even before they drive, "
            f"but the roster has {len(region.roster)}"
        )


def _busy_units(region: Region) -> float:
    load = region.config.workload
    on_scene_s, handover_s = load.on_scene.mean_s, load.handover.mean_s
    return (load.calls_per_day or 0) * (on_scene_s + load.transport_share * handover_s) / 86400


def _free_units(region: Region) -> int:
    """With no roster, a unit for each site."""
    if not region.roster:
        return len(region.sites)
    return max(round(len(region.roster) - _busy_units(region)), 1)


def _covered_once(covers: Bools, weight: Floats, units: int) -> float:
    """A share that so many units can surely cover: each takes the site that adds the most."""
    left, coverage = weight / weight.sum(), covers.astype(float)
    for _ in range(min(units, len(covers))):
        left = left * ~covers[(coverage @ left).argmax()]
    return float(1 - left.sum())


def _kinds(region: Region) -> dict[str, Places]:
    return {"sites": region.sites, "hospitals": region.hospitals, "demand points": region.demand}


def _farthest(places: Places, away_km: Floats, limit_km: float) -> str:
    far = sorted(np.flatnonzero(away_km > limit_km).tolist(), key=lambda place: -away_km[place])
    return _listed([f"{places.label(place)} {away_km[place]:,.1f} km" for place in far])


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - _NAMED:,} more" if len(items) > _NAMED else ""
    return ", ".join(items[:_NAMED]) + more
