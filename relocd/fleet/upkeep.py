"""Keeping the state small, and true to the region in force."""

from contextlib import suppress

from msgspec.structs import replace

from relocd.errors import EventError
from relocd.fleet import orders
from relocd.fleet.effects import Effects
from relocd.fleet.events import MOST_UNITS
from relocd.fleet.locator import Locator
from relocd.fleet.state import Call, Fleet, Hotspot, Unit
from relocd.fleet.whereabouts import placed, with_arrival
from relocd.region.region import Region

CLOSED_CALL_KEPT_S = 3600
OPEN_CALL_KEPT_S = 24 * 3600
OFF_DUTY_KEPT_S = 7 * 24 * 3600
# Long enough for its end to be noticed, and planned for.
HOTSPOT_KEPT_S = 24 * 3600
MOST_CALLS = 10_000
MOST_HOTSPOTS = 100


def forget_the_past(fleet: Fleet) -> None:
    """Drop the calls, hot spots and off-duty units that can no longer matter."""

    def is_current(call: Call) -> bool:
        if call.closed_time is None:
            return fleet.now - call.time < OPEN_CALL_KEPT_S
        return fleet.now - call.closed_time < CLOSED_CALL_KEPT_S

    calls = [call for call in fleet.calls.values() if is_current(call)]
    fleet.calls = {call.id: call for call in calls[-MOST_CALLS:]}
    spots = fleet.hotspots.values()
    fleet.hotspots = {spot.id: spot for spot in spots if fleet.now - spot.until < HOTSPOT_KEPT_S}
    for unit in list(fleet.units.values()):
        if unit.status == "off_duty" and fleet.now - unit.heard_time > OFF_DUTY_KEPT_S:
            del fleet.units[unit.id]


def make_room_for_unit(fleet: Fleet) -> None:
    """Vehicles that are only seen on GPS count as off duty, and make way."""
    if len(fleet.units) >= MOST_UNITS:
        idle = [(u.heard_time, u.id) for u in fleet.units.values() if u.status == "off_duty"]
        if idle:
            del fleet.units[min(idle)[1]]


def make_room_for_hotspot(fleet: Fleet) -> None:
    if len(fleet.hotspots) >= 2 * MOST_HOTSPOTS:
        spots = fleet.hotspots.values()
        ended = [(spot.time, spot.id) for spot in spots if not is_live(spot, fleet.now)]
        if ended:
            del fleet.hotspots[min(ended)[1]]


def is_live(spot: Hotspot, now: float) -> bool:
    return spot.share > 0 and spot.until > now


def fit_to_region(fleet: Fleet, region: Region, locator: Locator, out: Effects) -> None:
    """Carry a state over to a region whose roads or sites have changed."""
    fleet.sites = {site: each for site, each in fleet.sites.items() if site in region.sites.index}
    for call in list(fleet.calls.values()):
        if _node(call, locator) is None:
            fleet.calls[call.id] = replace(call, lat=None, lon=None)
    for unit in list(fleet.units.values()):
        if unit.order and unit.order.to not in region.sites.index:
            reason = f"{unit.order.to} is no longer a site."
            unit = orders.cancel(unit, "site_closed", reason, fleet.now, out)
        unit = replace(
            unit,
            post=unit.post if unit.post in region.sites.index else None,
            last_post=unit.last_post if unit.last_post in region.sites.index else None,
            trail=None,
            strayed_from=unit.strayed_from if unit.strayed_from in region.sites.index else None,
            hospital=unit.hospital if unit.hospital in region.hospitals.index else None,
        )
        fleet.units[unit.id] = with_arrival(_on_the_map(unit, region, locator), region)


def _on_the_map(unit: Unit, region: Region, locator: Locator) -> Unit:
    if unit.lat is None or unit.lon is None:
        return unit
    if (node := _node(unit, locator)) is not None:
        return replace(unit, node=node)
    return placed(
        unit, region.travel.finder.nearest_to(unit.lat, unit.lon)[0], unit.placed_time, region
    )


def _node(place: Unit | Call, locator: Locator) -> int | None:
    with suppress(EventError):
        if place.lat is not None and place.lon is not None:
            return locator.node(place.lat, place.lon)
    return None
