"""Applying events to the fleet."""

from msgspec.structs import replace

from relocd.fleet import events, orders
from relocd.fleet.effects import Effects, Response
from relocd.fleet.locator import Locator
from relocd.fleet.reports import Report, Reports, with_fix
from relocd.fleet.state import Call, Doubt, Fleet, Hotspot, SiteState, Unit
from relocd.fleet.whereabouts import placed, with_arrival
from relocd.region.region import Region

# An older fix says less about a moving unit than its route does.
_OLDEST_FIX_S = 600
_CLOCK_SKEW_S = 60


class Tracker:
    """Keeps a `Fleet` in step with events that have passed `check_event`."""

    def __init__(self, region: Region, fleet: Fleet) -> None:
        self.region, self.fleet, self.locator = region, fleet, Locator(region)
        self._reports = Reports(region, self.locator)

    def apply(self, event: events.Event, out: Effects) -> None:
        """Apply an event at `fleet.now`. One that is older than what is known is ignored."""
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
            case events.PictureDoubt():
                fleet.doubts.setdefault(event.alarm, Doubt(event.why, fleet.now))

    def _unit(self, unit: str) -> Unit:
        if known := self.fleet.units.get(unit):
            return known
        kind = self.region.roster[unit].type if unit in self.region.roster else None
        # The last snapshot did not have it, so it was off duty then.
        return Unit(unit, type=kind, status_time=self.fleet.roll_call_time)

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
        seconds = max(time - call.time - config.workload.dispatch_delay_s, 0)
        out.responses.append(Response(call.id, seconds, seconds > config.r1_s(call.priority)))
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
        fleet.doubts = {}
        fleet.roll_call_time = max(fleet.roll_call_time, time)

    def _reply(self, event: events.OrderReply, out: Effects) -> None:
        fleet, unit = self.fleet, self.fleet.given(event.order)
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
