"""Acting on what a free unit's positions show: its order stands, or it counts where it is."""

from math import inf

from msgspec.structs import replace

from relocd.fleet import orders
from relocd.fleet.duty import corner_s
from relocd.fleet.effects import Effects
from relocd.fleet.gps.fixes import km_between, with_fix
from relocd.fleet.gps.trail import LEAST_WAIT_S, PATIENCE_S, SAME_PLACE_KM, TrailReader
from relocd.fleet.locator import Locator
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, Fix, Fleet, Trail, Unit
from relocd.fleet.terms import Terms
from relocd.fleet.whereabouts import with_arrival
from relocd.region.region import Region

# A unit that is not under way is taken to stay where it is for so long yet.
_ABOUT_TO_LEAVE_S = 60
_LONGEST_SET_OUT_S = 900
# A unit that was last seen so far from its post is not just parking round the corner.
_LEFT_S = 180


class Following:
    def __init__(self, region: Region, fleet: Fleet, locator: Locator, terms: Terms) -> None:
        self._region, self._fleet, self._locator, self._terms = region, fleet, locator, terms
        self._trails = TrailReader(region, locator)

    def after_fix(self, unit: Unit, fix: Fix, pace: Pace, out: Effects) -> Unit:
        """A free unit after a position that is believed."""
        if unit.post is None:
            return self._without_post(unit, fix, out)
        found = self._trails.read(unit, fix, pace)
        trail, former = found.trail, unit.fix
        if not found.is_going:
            unit = with_fix(unit, fix, self._locator.node(fix.lat, fix.lon))
            site = found.heading or self._parked_at(former, fix)
            return self._give_up(replace(unit, trail=trail), site, out)
        if found.set_out_s is not None and unit.order:
            _learn_set_out(found.set_out_s, out)
            if former and km_between(former.lat, former.lon, trail.lat, trail.lon) <= SAME_PLACE_KM:
                out.waits_s.append(min(max(former.time - trail.time, 0), _LONGEST_SET_OUT_S))
        if trail.arrived and not trail.judged:
            if unit.order and not unit.order.pending:
                out.went.append(True)
            trail, unit = replace(trail, judged=True), replace(unit, strayed_from=None)
        elif trail.started and unit.strayed_from == unit.post:
            unit = replace(unit, strayed_from=None)
        set_out_time = min(unit.set_out_time, fix.time)
        if not trail.started:
            set_out_time = max(unit.set_out_time, fix.time + _ABOUT_TO_LEAVE_S / 2)
        elif trail.arrived and trail.stall_time > NEVER:
            set_out_time = fix.time + _ABOUT_TO_LEAVE_S
        unit = replace(with_fix(unit, fix, found.node), trail=trail, set_out_time=set_out_time)
        return with_arrival(unit, self._region)

    def at_last_sight(self, unit: Unit, fix: Fix, pace: Pace, out: Effects) -> None:
        """Learn from where a unit is as it ceases to be free. Without GPS, that is all there is."""
        trail = unit.trail
        if not (unit.order and trail) or unit.order.pending or trail.judged:
            return
        is_overdue = fix.time - trail.time >= LEAST_WAIT_S
        if not (is_overdue or (trail.parked and not trail.started)):
            return
        if unit.post and self._trails.is_at(unit.post, fix):
            out.went += [True] * is_overdue
            return
        found = self._trails.read(unit, fix, pace)
        if found.set_out_s is not None:
            _learn_set_out(found.set_out_s, out)
        if is_overdue:
            has_parted = any(rival.parted_time > NEVER for rival in found.trail.rivals)
            out.went.append(found.trail.started and not has_parted)

    def as_time_passes(self, unit: Unit, out: Effects) -> Unit:
        now, trail = self._fleet.now, unit.trail
        if unit.astray:
            # It has been left alone for long enough, and now needs a post like any other.
            out.coverage_changed |= now >= unit.held_until
            return replace(unit, astray=False) if now >= unit.held_until else unit
        if unit.strayed_from and NEVER < unit.held_until <= now:
            # The hole that it did not fill may still be open.
            unit, out.coverage_changed = replace(unit, held_until=NEVER), True
        is_settled = unit.post is not None and orders.open_order(unit, now) is None
        forgotten_time = max(unit.held_until, unit.strayed_time + self._terms.refusal_s)
        if unit.strayed_from and is_settled and now >= forgotten_time:
            unit = replace(unit, strayed_from=None)
        # Many feeds fall silent when a unit parks, so no fix will come to settle it.
        has_left = trail and trail.arrived and trail.stall_time > NEVER and trail.last_s > _LEFT_S
        if has_left and unit.fix and now - unit.fix_time >= PATIENCE_S:
            return self._give_up(unit, self._trails.site_at(unit.fix.lat, unit.fix.lon), out)
        return unit

    def _without_post(self, unit: Unit, fix: Fix, out: Effects) -> Unit:
        site = self._parked_at(unit.fix, fix) if unit.astray else None
        unit = with_fix(unit, fix, self._locator.node(fix.lat, fix.lon))
        if site is None:
            return replace(unit, arrival_time=fix.time)
        out.coverage_changed = True
        strayed_from = None if site == unit.strayed_from else unit.strayed_from
        return self._bound_for(replace(unit, strayed_from=strayed_from), site)

    def _parked_at(self, former: Fix | None, fix: Fix) -> str | None:
        if former is None or km_between(former.lat, former.lon, fix.lat, fix.lon) > SAME_PLACE_KM:
            return None
        return self._trails.site_at(fix.lat, fix.lon)

    def _give_up(self, unit: Unit, site: str | None, out: Effects) -> Unit:
        """The unit is not at its post and is not going there. It is bound for `site`, if any."""
        assert unit.post
        assert unit.trail
        sites, now, post = self._region.sites, self._fleet.now, unit.post
        label = sites.label(sites.index[post])
        had_arrived, was_judged = unit.trail.arrived, unit.trail.judged
        reason = f"{unit.id} has left {label}." if had_arrived else f"{unit.id} is not going."
        out.warn("not following", unit=unit.id, post=post, heading=site, had_arrived=had_arrived)
        if unit.order and unit.order.pending:
            unit = orders.ended(unit, "unavailable", reason, now, out)
        elif unit.order:
            if not had_arrived:
                reason = f"{unit.id} is not on its way to {label}."
                out.refunds += unit.order.is_charged
            if not was_judged:
                out.went.append(False)
            unit = orders.ended(unit, "not_followed", reason, now, out)
        out.coverage_changed = True
        may_retry = site and not had_arrived and orders.has_only_missed_one(unit)
        wait_s = min(self._terms.retry_s if may_retry else inf, self._terms.refusal_s)
        unit = replace(
            unit,
            corner_s=corner_s(unit, now, self._region),
            strayed_from=post,
            strayed_time=unit.strayed_time if unit.strayed_from else now,
            held_until=now + wait_s,
        )
        return self._bound_for(unit, site)

    def _bound_for(self, unit: Unit, site: str | None) -> Unit:
        assert unit.fix
        trail = Trail(unit.fix.time, unit.fix.lat, unit.fix.lon, judged=True) if site else None
        unit = replace(unit, post=site, astray=site is None, trail=trail, set_out_time=NEVER)
        return with_arrival(unit, self._region, afresh=True)


def _learn_set_out(seconds: float, out: Effects) -> None:
    if seconds < _LONGEST_SET_OUT_S:
        out.set_outs_s.append(max(seconds, 0))


def unconfirmed(fleet: Fleet) -> tuple[str, ...]:
    """The units that should have set out by now, and of which no position says whether they did."""
    since = fleet.now - LEAST_WAIT_S
    return tuple(
        [
            unit.id
            for unit in fleet.units.values()
            if unit.order
            and (trail := unit.trail)
            and not (unit.order.pending or trail.arrived)
            and max(trail.time, unit.fix_time) < since
        ]
    )
