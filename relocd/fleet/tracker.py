"""Applying events to the fleet."""

from collections import Counter

from msgspec.structs import replace

from relocd.errors import EventError
from relocd.fleet import events, orders
from relocd.fleet.effects import Effects, Response
from relocd.fleet.locator import Locator
from relocd.fleet.reports import Report, Reports, with_fix
from relocd.fleet.state import Call, Fleet, Hotspot, SiteState, Unit
from relocd.fleet.whereabouts import placed, with_arrival
from relocd.region.region import Region

MOST_HOTSPOTS = 100
# An older fix says less about a moving unit than its route does.
_OLDEST_FIX_S = 600
_CLOCK_SKEW_S = 60


class Tracker:
    """Keeps a `Fleet` in step with events: `check` one, then `apply` it."""

    def __init__(self, region: Region, fleet: Fleet) -> None:
        self.region, self.fleet, self.locator = region, fleet, Locator(region)
        self._reports = Reports(region, self.locator)

    def check(self, event: events.Event) -> None:
        """Raise `EventError` if the event is impossible. Nothing has changed by then."""
        fleet = self.fleet
        match event:
            case events.UnitStatus():
                self._check_reports((event,))
            case events.UnitPosition():
                self.locator.node(event.lat, event.lon)
                self._check_room({event.unit})
            case events.CallReceived():
                self.locator.node(event.lat, event.lon)
            case events.FleetSnapshot():
                for unit, count in Counter(report.unit for report in event.units).items():
                    if count > 1:
                        raise EventError(f"unit {unit!r} is in the snapshot {count} times")
                self._check_reports(event.units)
            case events.SiteStatus():
                self._check_site(event.site)
            case events.OrderReply() if self._ordered(event.order) is None:
                raise EventError(f"unknown order {event.order!r}")
            case events.UnitPin() if event.unit not in fleet.units:
                raise EventError(f"unknown unit {event.unit!r}")
            case events.DemandHotspot():
                self.locator.node(event.lat, event.lon)
                if event.start and event.until <= event.start:
                    raise EventError("`until` must be after `start`")
                if len(fleet.hotspots.keys() | {event.hotspot}) > MOST_HOTSPOTS:
                    raise EventError(f"the limit is {MOST_HOTSPOTS} hot spots at a time")

    def apply(self, event: events.Event, out: Effects) -> None:
        """Apply a checked event at `fleet.now`. One that is older than what is known is ignored."""
        fleet, time = self.fleet, event.time.timestamp()
        if time > fleet.now + _CLOCK_SKEW_S:
            # Taken at its word, it would outrank every later event.
            time = max(fleet.newest_time, fleet.now - _CLOCK_SKEW_S)
        if not isinstance(event, events.ClockTick):
            fleet.newest_time = max(fleet.newest_time, time)
        match event:
            case events.UnitPosition():
                self._fix(event, time)
            case events.UnitStatus():
                self._report(event, time, out)
            case events.CallReceived():
                call = fleet.calls.get(event.call) or Call(event.call, time)
                if call.lat is None or time >= call.time:
                    call = replace(call, lat=event.lat, lon=event.lon, priority=event.priority)
                fleet.calls[call.id] = replace(call, time=min(time, call.time))
            case events.CallClosed():
                call = fleet.calls.get(event.call) or Call(event.call, time)
                fleet.calls[call.id] = replace(call, closed_time=time)
            case events.FleetSnapshot():
                self._roll_call(event, time, out)
            case events.OrderReply():
                self._reply(event, out)
            case events.SiteStatus():
                self._site(event, time, out)
            case events.UnitPin():
                self._pin(event, time, out)
            case events.DemandHotspot():
                self._hotspot(event, time, out)

    def _check_reports(self, reports: tuple[Report, ...]) -> None:
        for report in reports:
            if report.status == "available" and report.site is not None:
                self._check_site(report.site)
        self._check_room({report.unit for report in reports})

    def _check_site(self, site: str) -> None:
        if site not in self.region.sites.index:
            raise EventError(f"unknown site {site!r}")

    def _check_room(self, units: set[str]) -> None:
        known = self.fleet.units
        if len(known) + sum(unit not in known for unit in units) > events.MOST_UNITS:
            raise EventError(f"the limit is {events.MOST_UNITS} units")

    def _unit(self, unit: str) -> Unit:
        if known := self.fleet.units.get(unit):
            return known
        kind = self.region.roster[unit].type if unit in self.region.roster else None
        # The last snapshot did not have it, so it was off duty then.
        return Unit(unit, type=kind, status_time=self.fleet.roll_call_time)

    def _ordered(self, order: str) -> Unit | None:
        units = self.fleet.units.values()
        return next((unit for unit in units if any(o.id == order for o in unit.history)), None)

    def _fix(self, event: events.UnitPosition, time: float) -> None:
        unit, now = self._unit(event.unit), self.fleet.now
        is_news = time >= max(unit.fix_time, unit.placed_time)
        if is_news and (unit.post is None or now - time <= _OLDEST_FIX_S):
            node = self.locator.node(event.lat, event.lon)
            unit = with_arrival(with_fix(unit, event.lat, event.lon, node, time), self.region)
        self.fleet.units[unit.id] = replace(unit, heard_time=now)

    def _report(self, report: Report, time: float, out: Effects) -> None:
        fleet, before = self.fleet, self._unit(report.unit)
        if time < before.status_time:
            out.warn("late status ignored", unit=before.id, status=report.status)
            return
        after = fleet.units[before.id] = self._reports.applied(before, report, time, fleet.now, out)
        if after.status != before.status:
            out.transitions.append((before, after))
        if "available" in (before.status, after.status):
            was, now = ((unit.status, unit.target, unit.type) for unit in (before, after))
            out.coverage_changed |= was != now
        if after.status == "on_scene" and after.call in fleet.calls:
            self._reached(after, fleet.calls[after.call], time, out)

    def _reached(self, unit: Unit, call: Call, time: float, out: Effects) -> None:
        if call.lat is None or call.lon is None:
            return
        if unit.placed_time < time:
            node = self.locator.node(call.lat, call.lon)
            self.fleet.units[unit.id] = placed(unit, node, time, self.region)
        if call.reached_time is not None:
            return
        config = self.region.config
        priority = None if call.priority is None else config.priorities.get(call.priority)
        target_s = (priority and priority.r1_s) or config.standards.r1_s
        seconds = max(time - call.time - config.workload.dispatch_delay_s, 0)
        out.responses.append(Response(call.id, seconds, seconds > target_s))
        self.fleet.calls[call.id] = replace(call, reached_time=time)

    def _roll_call(self, event: events.FleetSnapshot, time: float, out: Effects) -> None:
        fleet, present = self.fleet, {report.unit for report in event.units}
        absent = [
            events.UnitReport(unit, "off_duty") for unit in fleet.units if unit not in present
        ]
        for report in event.units:
            self._report(report, time, out)
        for report in absent:
            unit = fleet.units[report.unit]
            if time >= unit.status_time:
                self._report(report, time, out)
                # To be missing from a list is not to be heard from.
                fleet.units[unit.id] = replace(fleet.units[unit.id], heard_time=unit.heard_time)
        fleet.roll_call_time = max(fleet.roll_call_time, time)

    def _reply(self, event: events.OrderReply, out: Effects) -> None:
        fleet, unit = self.fleet, self._ordered(event.order)
        assert unit
        if unit.order is None or unit.order.id != event.order:
            out.warn("reply to an order that no longer holds", unit=unit.id, order=event.order)
        elif event.answer == "accepted":
            fleet.units[unit.id] = orders.accepted(unit, fleet.now, self.region)
        else:
            fleet.units[unit.id] = orders.refused(unit, fleet, self.region)
            out.coverage_changed = True

    def _site(self, event: events.SiteStatus, time: float, out: Effects) -> None:
        known = self.fleet.sites.get(event.site, SiteState(True, time))
        if time < known.time:
            out.warn("late site status ignored", site=event.site)
            return
        self.fleet.sites[event.site] = SiteState(event.open, time)
        out.coverage_changed = event.open != known.open

    def _pin(self, event: events.UnitPin, time: float, out: Effects) -> None:
        unit = self.fleet.units[event.unit]
        if time >= unit.pin_time:
            post = unit.target if event.pinned else None
            self.fleet.units[unit.id] = replace(
                unit, pinned=event.pinned, pinned_to=post, pin_time=time
            )
            out.coverage_changed = unit.pinned and not event.pinned

    def _hotspot(self, event: events.DemandHotspot, time: float, out: Effects) -> None:
        known = self.fleet.hotspots.get(event.hotspot)
        if known is None or time >= known.time:
            self.fleet.hotspots[event.hotspot] = Hotspot(
                event.hotspot,
                time,
                event.lat,
                event.lon,
                event.radius_km,
                event.share,
                event.start.timestamp() if event.start else time,
                event.until.timestamp(),
            )
            out.coverage_changed = True
