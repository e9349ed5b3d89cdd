"""Whether a well-formed event is possible in this region and this state."""

from collections import Counter

from relocd.errors import EventError
from relocd.fleet import events
from relocd.fleet.locator import Locator
from relocd.fleet.reports import Report
from relocd.fleet.state import Fleet
from relocd.region.region import Region

MOST_HOTSPOTS = 100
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
        case events.UnitStatus():
            _check_reports((event,), fleet, region)
        case events.UnitPosition():
            locator.node(event.lat, event.lon)
            _check_room({event.unit}, fleet)
        case events.CallReceived():
            locator.node(event.lat, event.lon)
        case events.FleetSnapshot():
            for unit, count in Counter(report.unit for report in event.units).items():
                if count > 1:
                    raise EventError(f"unit {unit!r} is in the snapshot {count} times")
            _check_reports(event.units, fleet, region)
        case events.SiteStatus():
            _check_site(event.site, region)
        case events.OrderReply() if fleet.given(event.order) is None:
            raise EventError(f"unknown order {event.order!r}")
        case events.UnitPin() if event.unit not in fleet.units:
            raise EventError(f"unknown unit {event.unit!r}")
        case events.DemandHotspot():
            locator.node(event.lat, event.lon)
            if event.start and event.until <= event.start:
                raise EventError("`until` must be after `start`")
            if len(fleet.hotspots.keys() | {event.hotspot}) > MOST_HOTSPOTS:
                raise EventError(f"the limit is {MOST_HOTSPOTS} hot spots at a time")


def _check_reports(reports: tuple[Report, ...], fleet: Fleet, region: Region) -> None:
    for report in reports:
        if report.status == "available" and report.site is not None:
            _check_site(report.site, region)
    _check_room({report.unit for report in reports}, fleet)


def _check_site(site: str, region: Region) -> None:
    if site not in region.sites.index:
        raise EventError(f"unknown site {site!r}")


def _check_room(units: set[str], fleet: Fleet) -> None:
    if len(fleet.units) + sum(unit not in fleet.units for unit in units) > events.MOST_UNITS:
        raise EventError(f"the limit is {events.MOST_UNITS} units")
