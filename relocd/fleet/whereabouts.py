"""Where a unit is, between fixes."""

from msgspec.structs import replace

from relocd.fleet.duty import corner_s
from relocd.fleet.state import Rival, Trail, Unit
from relocd.region.geo import distances_km, in_space
from relocd.region.region import Region

#: Where no road leads to the post. An infinite time could not be stored.
NO_WAY_S = 86400


def node_at(unit: Unit, time: float, region: Region) -> int:
    """The node of an available unit, which has followed its route since it was last placed."""
    assert unit.node is not None
    if unit.post is None or time <= unit.placed_time:
        return unit.node
    site = region.sites.index[unit.post]
    if time >= unit.arrival_time:
        return region.travel.site_nodes[site]
    if (under_way_s := time - max(unit.placed_time, unit.set_out_time)) <= 0:
        return unit.node
    if (flight_s := flight_to_site_s(unit, unit.node, site, region)) is None:
        driven_s = under_way_s * region.speed_at(unit.placed_time)
        return region.travel.ahead(unit.node, site, driven_s)
    return flown(unit.node, site, under_way_s / max(flight_s, 1), region)


def flown(node: int, site: int, part: float, region: Region) -> int:
    """The node beneath an aircraft that has flown a part of its way to a site."""
    travel = region.travel
    if part >= 1:
        return int(travel.site_node[site])
    start, end = in_space(travel.node_at[node]), in_space(region.sites.at[site])
    return travel.finder.nearest_beneath(start + (end - start) * part)


def flight_to_site_s(unit: Unit, node: int, site: int, region: Region) -> float | None:
    """None for a unit that drives."""
    kind = region.config.unit_types.get(unit.type or "")
    if kind is None or kind.flight_kmh is None:
        return None
    if node == region.travel.site_node[site]:
        return 0.0
    km = distances_km(region.travel.node_at[[node]], region.sites.at[[site]])
    return kind.flight_s(float(km[0, 0]))


def trip_s(unit: Unit, node: int, site: int, time: float, region: Region) -> float:
    """The unit's time from a node to a site, by road at normal speed or by air."""
    if (flight_s := flight_to_site_s(unit, node, site, region)) is not None:
        return flight_s
    return float(region.travel.to_site_s.item(site, node)) / region.speed_at(time)


def placed(unit: Unit, node: int, time: float, region: Region) -> Unit:
    """The unit at a node at a time, without a fix to say so."""
    lat, lon = region.travel.node_at[node].tolist()
    return replace(unit, node=node, lat=lat, lon=lon, placed_time=time)


def posted(unit: Unit, post: str | None, time: float, region: Region, delay_s: float = 0) -> Unit:
    """The unit setting out for a post from wherever it has got to. A parked one takes `delay_s`."""
    is_parked = not unit.is_rolling(time)
    if (node := node_at(unit, time, region)) != unit.node:
        unit = placed(unit, node, time, region)
    trail = None
    if post is not None and unit.lat is not None and unit.lon is not None:
        listed = region.roster.get(unit.id)
        rivals = dict.fromkeys((unit.post, listed.home if listed else None))
        trail = Trail(
            time,
            unit.lat,
            unit.lon,
            # A crew that has just cleared may drive off at once, wherever it is sent.
            parked=is_parked and unit.post is not None,
            rivals=tuple([Rival(site) for site in rivals if site and site != post]),
        )
    unit = replace(
        unit,
        post=post,
        placed_time=time,
        set_out_time=time + delay_s if is_parked else time,
        corner_s=corner_s(unit, time, region),
        astray=False,
        trail=trail,
    )
    return with_arrival(unit, region, afresh=True)


def with_arrival(unit: Unit, region: Region, afresh: bool = False) -> Unit:
    """With `arrival_time` worked out again, unless it is at its post and has been."""
    if unit.post is None or unit.node is None:
        return replace(unit, arrival_time=unit.placed_time)
    left_s = trip_s(unit, unit.node, region.sites.index[unit.post], unit.placed_time, region)
    # GPS scatter around a post must not start its stay again.
    if unit.arrival_time <= unit.placed_time and left_s < 120 and not afresh:
        return unit
    start = max(unit.placed_time, unit.set_out_time) if left_s else unit.placed_time
    return replace(unit, arrival_time=start + min(left_s, NO_WAY_S))
