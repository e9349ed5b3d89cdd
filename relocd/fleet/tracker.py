"""Applying events to the fleet."""

from msgspec.structs import replace

from relocd.fleet import calls, duty, events
from relocd.fleet.effects import Effects
from relocd.fleet.gps import fixes, silence
from relocd.fleet.gps.following import Following
from relocd.fleet.locator import Locator
from relocd.fleet.pace import Pace
from relocd.fleet.replies import Replies
from relocd.fleet.reports import Report, Reports, on_our_clock
from relocd.fleet.state import Doubt, Fix, Fleet, Hotspot, Numbering, SiteState, Unit
from relocd.fleet.terms import Terms
from relocd.fleet.timing.stamps import Stamp
from relocd.fleet.upkeep import make_room_for_hotspot, make_room_for_unit
from relocd.region.region import Region

# A snapshot that was made so long before a doubt arose cannot end it.
_STALE_ROLL_CALL_S = 60


class Tracker:
    """Keeps a `Fleet` in step with events that have passed `check_event`."""

    def __init__(self, region: Region, fleet: Fleet, terms: Terms) -> None:
        self.region, self.fleet, self.locator = region, fleet, Locator(region)
        self._following = Following(region, fleet, self.locator, terms)
        self._reports = Reports(region, fleet, self.locator, self._following, terms)
        self._replies = Replies(region, fleet, terms)

    def apply(self, event: events.Event, stamp: Stamp, pace: Pace, out: Effects) -> None:
        """Apply an event at `fleet.now`. One that is older than what is known is ignored."""
        fleet = self.fleet
        if event.left_out:
            out.warn("unreadable fields left out", id=event.id, fields=list(event.left_out))
        match event:
            case events.UnitPosition():
                self._fix(event, stamp, pace, out)
            case events.UnitStatus():
                self._report(event, stamp, pace, out)
            case events.CallReceived():
                calls.received(event, stamp, fleet)
            case events.CallClosed():
                calls.closed(event, stamp, fleet)
            case events.FleetSnapshot():
                self._roll_call(event, stamp, pace, out)
            case events.OrderReply():
                self._replies.reply(event, stamp, pace, out)
            case events.UnitMove():
                self._replies.move(event, out)
            case events.UnitBreak():
                self._replies.send_on_break(event, out)
            case events.SiteStatus():
                self._site(event, stamp, out)
            case events.UnitPin():
                self._pin(event, stamp, out)
            case events.DemandHotspot():
                self._hotspot(event, stamp, out)
            case events.PictureDoubt():
                fleet.doubts.setdefault(event.alarm, Doubt(event.why, max(fleet.now, 0)))

    def patrol(self, out: Effects) -> None:
        """What time alone brings about: shifts end, silent units fade, and strays are recalled."""
        fleet, now = self.fleet, self.fleet.now
        least_s = silence.least_limit_s(fleet)
        for before in fleet.available():
            unit = duty.as_time_passes(before, now)
            if unit.astray or unit.strayed_from or (unit.trail and unit.trail.stall_time > 0):
                unit = self._following.as_time_passes(unit, out)
            if unit.trust < 1 or now - unit.heard_time > least_s:
                unit = silence.faded(unit, fleet, self.region, out)
            if unit is not before:
                fleet.units[unit.id] = unit

    def _unit(self, unit: str) -> Unit:
        if known := self.fleet.units.get(unit):
            return known
        make_room_for_unit(self.fleet)
        kind = self.region.roster[unit].type if unit in self.region.roster else None
        # The last snapshot did not have it, so it was off duty then.
        return Unit(unit, type=kind, status_stamp=self.fleet.roll_call_stamp)

    def _fix(self, event: events.UnitPosition, stamp: Stamp, pace: Pace, out: Effects) -> None:
        fleet, unit = self.fleet, self._unit(event.unit)
        fix, channel = Fix(stamp.time, event.lat, event.lon), silence.channel(stamp.feed, True)
        if unit.fix_channel != channel:
            unit = replace(unit, fix_channel=channel)
        is_stale = fleet.now - fix.time > fixes.OLDEST_FIX_S
        if (event.accuracy_m or 0) > fixes.WORST_ACCURACY_M or (is_stale and unit.post):
            pass
        elif fix.time < max(unit.fix_time, unit.placed_time):
            # Overtaken by a newer fix or status, it still shows that the unit is there.
            is_news = not is_stale and fix.time > unit.fix_time
            unit = silence.heard(unit, channel, fleet, out) if is_news else unit
        elif set_aside := fixes.doubted(unit, fix, self.region):
            if set_aside.odd_fixes == 1:
                out.note("fix set aside", unit=unit.id, lat=fix.lat, lon=fix.lon)
            unit = set_aside
        else:
            unit = unit if is_stale else silence.heard(unit, channel, fleet, out)
            if unit.status == "available":
                unit = self._following.after_fix(unit, fix, pace, out)
            else:
                unit = fixes.with_fix(unit, fix, self.locator.node(fix.lat, fix.lon))
        fleet.units[unit.id] = unit

    def _report(
        self, report: Report, stamp: Stamp, pace: Pace, out: Effects, is_news: bool = True
    ) -> None:
        fleet, before = self.fleet, self._unit(report.unit)
        # A state of an earlier release has times, and no stamps.
        known = before.status_stamp
        is_late = stamp.is_before(known) if known else stamp.is_before_time(before.status_time)
        in_roll_call = isinstance(report, events.UnitReport)
        if is_late and not (in_roll_call and before.outranked_roll_call):
            if in_roll_call:
                fleet.units[before.id] = replace(before, outranked_roll_call=True)
            if is_news:
                out.warn("late status ignored", unit=before.id, status=report.status)
            out.was_late = True
            return
        unit = silence.heard(before, stamp.feed, fleet, out) if is_news else before
        after = fleet.units[before.id] = self._reports.applied(unit, report, stamp, pace, out)
        if after.status != before.status:
            out.transitions.append((before, after))
            out.coverage_changed |= "available" in (before.status, after.status)
        elif after.status == "available":
            out.coverage_changed |= (before.target, before.type) != (after.target, after.type)
        if after.status == "on_scene" and after.call in fleet.calls:
            calls.reached(after, stamp.time, fleet, self.region, self.locator, out)

    def _roll_call(
        self, event: events.FleetSnapshot, stamp: Stamp, pace: Pace, out: Effects
    ) -> None:
        fleet, present = self.fleet, {report.unit for report in event.units}
        for unit in [unit for unit in fleet.units if unit not in present]:
            # To be missing from a list is not to be heard from.
            self._report(events.UnitReport(unit, "off_duty"), stamp, pace, out, is_news=False)
        for report in event.units:
            self._report(report, stamp, pace, out)
        if not stamp.is_before(fleet.roll_call_stamp):
            fleet.roll_call_stamp = stamp
        made = stamp.time + _STALE_ROLL_CALL_S
        fleet.doubts = {name: each for name, each in fleet.doubts.items() if each.since > made}
        for feed, numbering in fleet.numberings.items():
            if numbering.gap_time is not None and numbering.gap_time <= made:
                fleet.numberings[feed] = Numbering(numbering.last)

    def _site(self, event: events.SiteStatus, stamp: Stamp, out: Effects) -> None:
        known = self.fleet.sites.get(event.site)
        if known and stamp.is_before(known.stamp):
            out.warn("late site status ignored", site=event.site)
            out.was_late = True
            return
        self.fleet.sites[event.site] = SiteState(event.open, stamp.time, stamp)
        out.coverage_changed |= event.open != (known is None or known.open)

    def _pin(self, event: events.UnitPin, stamp: Stamp, out: Effects) -> None:
        unit = self._unit(event.unit)
        if stamp.is_before(unit.pin_stamp):
            out.was_late = True
            return
        post = unit.target if event.pinned else None
        self.fleet.units[unit.id] = replace(
            unit, pinned=event.pinned, pinned_to=post, pin_time=stamp.time, pin_stamp=stamp
        )
        out.coverage_changed |= unit.pinned and not event.pinned

    def _hotspot(self, event: events.DemandHotspot, stamp: Stamp, out: Effects) -> None:
        fleet, known = self.fleet, self.fleet.hotspots.get(event.hotspot)
        if known and stamp.is_before(known.stamp):
            out.was_late = True
            return
        make_room_for_hotspot(fleet)
        fleet.hotspots[event.hotspot] = Hotspot(
            event.hotspot,
            stamp.time,
            event.lat,
            event.lon,
            event.radius_km,
            event.share,
            on_our_clock(event.start, stamp, fleet) if event.start else stamp.time,
            on_our_clock(event.until, stamp, fleet),
            stamp,
        )
        out.coverage_changed = True
