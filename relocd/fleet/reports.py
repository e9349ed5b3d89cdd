"""How a status report changes one unit."""

from datetime import datetime

from msgspec.structs import replace

from relocd.errors import EventError
from relocd.fleet import duty, orders
from relocd.fleet.effects import Effects
from relocd.fleet.events import NO_END, ON_CALL, UnitReport, UnitStatus
from relocd.fleet.gps.fixes import with_fix
from relocd.fleet.gps.following import Following
from relocd.fleet.locator import Locator
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, Fix, Fleet, Unit
from relocd.fleet.terms import Terms
from relocd.fleet.timing.stamps import Stamp
from relocd.fleet.whereabouts import node_at, placed, posted, with_arrival
from relocd.region.region import Region

Report = UnitStatus | UnitReport

#: A second override within this time is a pattern, and not a dispatcher's choice.
OVERRIDES_WITHIN_S = 3 * 3600


def repeated_overrides(unit: Unit, now: float) -> list[float]:
    """When the CAD has lately overridden the unit's orders, if it has more than once."""
    times = [each.time for each in unit.refusals if each.code == "overridden"]
    times = [time for time in times if now - time < OVERRIDES_WITHIN_S]
    return times if len(times) > 1 else []


def on_our_clock(time: datetime, stamp: Stamp, fleet: Fleet) -> float:
    """A time that an event names, such as a shift's end. A small offset is left alone."""
    clock = fleet.clocks.get(stamp.feed)
    is_off = clock is not None and clock.off_time is not None and time < NO_END
    return time.timestamp() - ((clock.offset_s or 0) if clock and is_off else 0)


class Reports:
    def __init__(
        self, region: Region, fleet: Fleet, locator: Locator, following: Following, terms: Terms
    ) -> None:
        self._region, self._fleet, self._locator = region, fleet, locator
        self._following, self._terms = following, terms

    def applied(self, before: Unit, report: Report, stamp: Stamp, pace: Pace, out: Effects) -> Unit:
        """The unit after a report that is no older than its last."""
        unit, status, time = before, report.status, stamp.time
        changed, fix = status != before.status, self._fix_in(report, time, out)
        if fix and time < unit.fix_time:
            fix = None
        if changed and unit.status == "available":
            unit = self._left(unit, report, fix, stamp, pace, out)
        site = self._site_in(report, out)
        stays_free = status == "available" and not changed
        if fix and stays_free and site in (None, unit.post, unit.strayed_from):
            unit = self._following.after_fix(unit, fix, pace, out)
        elif fix:
            unit = with_fix(unit, fix, self._locator.node(fix.lat, fix.lon))
        elif (node := self._implied_node(unit, report, site, out)) is not None:
            unit = placed(unit, node, time, self._region)
        off_duty = status == "off_duty"
        unit = replace(
            unit,
            status=status,
            status_time=time,
            status_stamp=stamp,
            outranked_roll_call=False,
            status_channel=stamp.feed,
            since=time if changed else unit.since,
            type=report.unit_type or unit.type,
            call=(report.call or unit.call) if status in ON_CALL else None,
            hospital=self._hospital(unit, report, out),
            shift_end=self._shift_end(unit, report, stamp),
            pinned=unit.pinned and not off_duty,
            pinned_to=None if off_duty else unit.pinned_to,
        )
        unit = duty.after_status(before, unit, self._fleet.now)
        if status != "available":
            return unit
        return self._at_post(unit, site, stamp, stays_free, pace, out)

    def _left(
        self, unit: Unit, report: Report, fix: Fix | None, stamp: Stamp, pace: Pace, out: Effects
    ) -> Unit:
        """The unit as it ceases to be available."""
        region, time = self._region, stamp.time
        if unit.order:
            if fix:
                self._following.at_last_sight(unit, fix, pace, out)
            reason = f"{unit.id} is now {report.status.replace('_', ' ')}."
            unit = orders.cancel(unit, "unavailable", reason, self._fleet.now, out)
        if fix is None:
            unit = placed(unit, node_at(unit, time, region), time, region)
        return replace(
            unit,
            post=None,
            last_post=unit.post,
            left_time=time,
            corner_s=duty.corner_s(unit, time, region),
            set_out_time=NEVER,
            held_until=NEVER,
            astray=False,
            trail=None,
            strayed_from=None,
        )

    def _fix_in(self, report: Report, time: float, out: Effects) -> Fix | None:
        try:
            if report.lat is not None and report.lon is not None:
                self._locator.node(report.lat, report.lon)
                return Fix(time, report.lat, report.lon)
            if report.lat is not None or report.lon is not None:
                raise EventError("a position needs both `lat` and `lon`")
        except EventError as error:
            out.warn("position ignored", unit=report.unit, why=str(error))
        return None

    def _site_in(self, report: Report, out: Effects) -> str | None:
        if report.site is None or report.status != "available":
            return None
        if report.site not in self._region.sites.index:
            out.warn("site unknown", unit=report.unit, site=report.site)
            return None
        return report.site

    def _shift_end(self, unit: Unit, report: Report, stamp: Stamp) -> float | None:
        if report.shift_end is None:
            return None if report.status == "off_duty" else unit.shift_end
        if report.shift_end >= NO_END:
            return None
        return on_our_clock(report.shift_end, stamp, self._fleet)

    def _implied_node(
        self, unit: Unit, report: Report, site: str | None, out: Effects
    ) -> int | None:
        """Where a report without a position puts the unit, if it says more than is known."""
        region = self._region
        if report.status == "at_hospital":
            hospital = region.hospitals.index.get(report.hospital or unit.hospital or "")
            return None if hospital is None else int(region.travel.hospital_node[hospital])
        if report.status != "available":
            return None
        returning = unit.status == "off_duty" and unit.fix_time <= unit.status_time
        if site and (unit.node is None or returning):
            return int(region.travel.site_node[region.sites.index[site]])
        if unit.node is not None:
            return None
        home = region.roster[unit.id].home if unit.id in region.roster else None
        number = region.sites.index[home] if home else self._central_site()
        out.warn("position unknown", unit=unit.id, assumed_at=region.sites.ids[number])
        return int(region.travel.site_node[number])

    def _central_site(self) -> int:
        travel = self._region.travel
        return int(travel.to_site_s[:, travel.site_node].sum(axis=0).argmin())

    def _hospital(self, unit: Unit, report: Report, out: Effects) -> str | None:
        if report.status not in ("transporting", "at_hospital"):
            return None
        if report.hospital and report.hospital not in self._region.hospitals.index:
            if len(self._region.hospitals):
                out.warn("hospital unknown", unit=unit.id, hospital=report.hospital)
            return None
        return report.hospital or unit.hospital

    def _at_post(
        self, unit: Unit, site: str | None, stamp: Stamp, was_free: bool, pace: Pace, out: Effects
    ) -> Unit:
        region, order, now = self._region, unit.order, self._fleet.now
        if order and site == order.to and order.pending:
            return orders.accepted(unit, now, pace, region)
        # A CAD that repeats the post which a unit has been seen to shun has no news.
        if site is None or site in (unit.post, unit.strayed_from):
            return with_arrival(unit, region)
        if order and stamp.is_before_time(order.time):
            out.warn("posting older than the order ignored", unit=unit.id, site=site)
            return with_arrival(unit, region)
        if was_free:
            unit = self._overridden(unit, site, out)
        unit = replace(unit, pinned_to=site if unit.pinned else unit.pinned_to, strayed_from=None)
        return posted(unit, site, stamp.time, region)

    def _overridden(self, unit: Unit, site: str, out: Effects) -> Unit:
        now, order, sites = self._fleet.now, unit.order, self._region.sites
        reason = f"The CAD has posted {unit.id} to {sites.label(sites.index[site])}."
        unit = orders.cancel(unit, "overridden", reason, now, out)
        if self._terms.in_shadow:
            return replace(unit, refusals=()) if unit.refusals else unit
        if order and not (unit.refusals and unit.refusals[-1].id == order.id):
            unit = orders.with_refusal(unit, order, "overridden", now)
        if order and (times := repeated_overrides(unit, now)):
            out.warn("orders overridden again", unit=unit.id, site=site, times=len(times))
        return replace(unit, held_until=now + self._terms.posting_s)
