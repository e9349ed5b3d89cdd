"""How a status report or a fix changes one unit."""

from msgspec.structs import replace

from relocd.errors import EventError
from relocd.fleet import orders
from relocd.fleet.effects import Effects
from relocd.fleet.events import ON_CALL, UnitReport, UnitStatus
from relocd.fleet.locator import Locator
from relocd.fleet.state import Unit
from relocd.fleet.whereabouts import node_at, placed, posted, with_arrival
from relocd.region.region import Region

Report = UnitStatus | UnitReport


def with_fix(unit: Unit, lat: float, lon: float, node: int, time: float) -> Unit:
    return replace(unit, lat=lat, lon=lon, node=node, placed_time=time, fix_time=time)


class Reports:
    def __init__(self, region: Region, locator: Locator) -> None:
        self._region, self._locator = region, locator

    def applied(self, unit: Unit, report: Report, time: float, now: float, out: Effects) -> Unit:
        """The unit after a report that is newer than its last. `time` is the report's own."""
        changed, free = report.status != unit.status, report.status == "available"
        if changed and unit.status == "available":
            unit = orders.cancel(unit, now, f"{unit.id} is now {_spoken(report)}.", out)
            unit = placed(unit, node_at(unit, time, self._region), time, self._region)
            unit = replace(unit, post=None)
        unit = self._located(unit, report, time, out)
        on_call, off_duty = report.status in ON_CALL, report.status == "off_duty"
        shift_end = unit.shift_end if not off_duty else None
        unit = replace(
            unit,
            status=report.status,
            status_time=time,
            since=time if changed else unit.since,
            heard_time=now,
            type=report.unit_type or unit.type,
            call=(report.call or unit.call) if on_call else None,
            hospital=self._hospital(unit, report, out),
            shift_end=report.shift_end.timestamp() if report.shift_end else shift_end,
            pinned=unit.pinned and not off_duty,
            pinned_to=None if off_duty else unit.pinned_to,
        )
        return self._at_post(unit, report.site, time, now, out) if free else unit

    def _located(self, unit: Unit, report: Report, time: float, out: Effects) -> Unit:
        try:
            if report.lat is not None and report.lon is not None:
                node = self._locator.node(report.lat, report.lon)
                if time < unit.fix_time:
                    return unit
                return with_fix(unit, report.lat, report.lon, node, time)
            if report.lat is not None or report.lon is not None:
                raise EventError("a position needs both `lat` and `lon`")
        except EventError as error:
            out.warn("position ignored", unit=unit.id, why=str(error))
        node_implied = self._implied_node(unit, report, out)
        return unit if node_implied is None else placed(unit, node_implied, time, self._region)

    def _implied_node(self, unit: Unit, report: Report, out: Effects) -> int | None:
        """Where a report without a position puts the unit, if it says more than is known."""
        region = self._region
        if report.status == "at_hospital":
            hospital = region.hospitals.index.get(report.hospital or unit.hospital or "")
            return None if hospital is None else int(region.travel.hospital_node[hospital])
        if report.status != "available":
            return None
        returning = unit.status == "off_duty" and unit.fix_time <= unit.status_time
        if report.site and (unit.node is None or returning):
            return int(region.travel.site_node[region.sites.index[report.site]])
        if unit.node is not None:
            return None
        home = region.roster[unit.id].home if unit.id in region.roster else None
        site = region.sites.index[home] if home else self._central_site()
        out.warn("position unknown", unit=unit.id, assumed_at=region.sites.ids[site])
        return int(region.travel.site_node[site])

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

    def _at_post(self, unit: Unit, site: str | None, time: float, now: float, out: Effects) -> Unit:
        order = unit.order
        if order and site == order.to and order.pending:
            return orders.accepted(unit, now, self._region)
        # A report made before the order cannot have known of it.
        if site is None or site == unit.post or (order and time < order.time):
            return with_arrival(unit, self._region)
        label = self._region.sites.label(self._region.sites.index[site])
        unit = orders.cancel(unit, now, f"The CAD has posted {unit.id} to {label}.", out)
        unit = replace(unit, pinned_to=site) if unit.pinned else unit
        return posted(unit, site, time, self._region)


def _spoken(report: Report) -> str:
    return report.status.replace("_", " ")
