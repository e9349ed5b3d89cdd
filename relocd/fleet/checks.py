"""Whether a well-formed event is possible in this region and this state."""

from collections import Counter

from relocd.errors import EventError
from relocd.fleet import events
from relocd.fleet.locator import Locator
from relocd.fleet.replies import break_site
from relocd.fleet.state import Fleet
from relocd.fleet.upkeep import MOST_HOTSPOTS, is_live
from relocd.region.region import Region

_YEAR_2200 = 7_258_118_400


def check_event(event: events.Event, fleet: Fleet, region: Region, locator: Locator) -> None:
    """Raise `EventError` if the event is impossible. It changes nothing."""
    try:
        _check(event, fleet, region, locator)
    except EventError as error:
        error.event_id = event.id
        raise


def _check(event: events.Event, fleet: Fleet, region: Region, locator: Locator) -> None:
    if not 0 <= event.time.timestamp() < _YEAR_2200:
        raise EventError("`time` must lie between the years 1970 and 2200")
    match event:
        case events.UnitPosition():
            locator.check(event.lat, event.lon)
            _check_room(event.unit, fleet)
        case events.UnitStatus():
            _check_room(event.unit, fleet)
            # An unknown site must not cost a status. Here, though, it is all the news there is.
            if event.site and event.status == "available" and _is_free(event.unit, fleet):
                _check_site(event.site, region)
        case events.CallReceived():
            locator.check(event.lat, event.lon)
        case events.FleetSnapshot():
            for unit, count in Counter(report.unit for report in event.units).items():
                if count > 1:
                    raise EventError(f"unit {unit!r} is in the snapshot {count} times")
        case events.SiteStatus():
            _check_site(event.site, region)
        case events.OrderReply() if fleet.given(event.order) is None:
            raise EventError(f"unknown order {event.order!r}")
        case events.UnitPin() if event.unit not in fleet.units:
            raise EventError(f"unknown unit {event.unit!r}")
        case events.UnitMove() | events.UnitBreak():
            _check_hand_order(event, fleet, region)
        case events.DemandHotspot():
            locator.check(event.lat, event.lon)
            _check_hotspot(event, fleet)
        case events.ClockStep() if event.feed != events.OWN_FEED:
            raise EventError("only the daemon itself reports a step of its clock")


def _check_hand_order(
    event: events.UnitMove | events.UnitBreak, fleet: Fleet, region: Region
) -> None:
    if event.unit not in fleet.units:
        raise EventError(f"unknown unit {event.unit!r}")
    if not _is_free(event.unit, fleet):
        status = fleet.units[event.unit].status.replace("_", " ")
        raise EventError(f"unit {event.unit!r} is {status}, and only a free unit can be sent")
    if event.site is None:
        if break_site(fleet.units[event.unit], fleet, region) is None:
            raise EventError("no open site has facilities; name a `site`")
        return
    _check_site(event.site, region)
    if event.site in fleet.closed_sites():
        raise EventError(f"site {event.site!r} is closed")


def _check_hotspot(event: events.DemandHotspot, fleet: Fleet) -> None:
    if event.start and event.until <= event.start:
        raise EventError("`until` must be after `start`")
    others = (spot for spot in fleet.hotspots.values() if spot.id != event.hotspot)
    if event.share and sum(is_live(spot, fleet.now) for spot in others) >= MOST_HOTSPOTS:
        raise EventError(f"the limit is {MOST_HOTSPOTS} hot spots at a time")


def _is_free(unit: str, fleet: Fleet) -> bool:
    return unit in fleet.units and fleet.units[unit].status == "available"


def _check_site(site: str, region: Region) -> None:
    if site not in region.sites.index:
        raise EventError(f"unknown site {site!r}")


def _check_room(unit: str, fleet: Fleet) -> None:
    is_full = len(fleet.units) >= events.MOST_UNITS and unit not in fleet.units
    if is_full and all(each.status != "off_duty" for each in fleet.units.values()):
        raise EventError(f"the limit is {events.MOST_UNITS} units on duty")
