"""What a unit's positions show: whether it is going to its post, and if not, where.

Three things give a crew away: it stands still long after the order; it keeps to the way to a rival
site (its old post or its home) where that parts from the way to its post; or it gets no nearer for
minutes. Progress by road or as the crow flies both count, since the map may be wrong.
"""

import math
from typing import NamedTuple

from msgspec.structs import replace

from relocd.fleet.gps.fixes import km_between
from relocd.fleet.gps.rivals import Leg, followed
from relocd.fleet.locator import Locator
from relocd.fleet.pace import Pace
from relocd.fleet.state import NEVER, Fix, Rival, Trail, Unit
from relocd.fleet.whereabouts import NO_WAY_S, flight_to_site_s
from relocd.region.region import Region

#: Within this, a unit is at a site, or has not moved.
SAME_PLACE_KM = 0.2
#: Until the habits of crews are well known, one that stands still is given at least so long.
LEAST_WAIT_S = 330
#: Without progress for so long, a unit is not going. Twice that, while it is making up a detour.
PATIENCE_S = 300

# So near to its post, a unit is as good as there.
_NEAR_S, _NEAR_KM = 120, 0.4
_PROGRESS_S, _PROGRESS_KM = 30, 0.25
# No verdict rests on one fix, or on fixes that span less.
_LEAST_EVIDENCE_S = 45
_STOP_AT_A_RIVAL_S = 100
_CASES_TO_KNOW, _CASES_TO_KNOW_WELL = 25, 60
# The share of crews that are given up while they stand. Halts and detours wrong some more.
_WRONGED_SHARE = 0.002


class Place(NamedTuple):
    """A position, and the nodes that it may stand for: either side of a road, say."""

    lat: float
    lon: float
    nodes: tuple[int, ...]
    #: To the nearest of them. Where nodes are far apart, times from them are rough.
    off_km: float


class Finding(NamedTuple):
    trail: Trail
    #: Its node, on the side of the road that leads to its post.
    node: int
    is_going: bool = True
    #: If it is not going: the rival that it is bound for.
    heading: str | None = None
    #: If this fix is the first to show it under way: how long it took to set out.
    set_out_s: float | None = None


def set_out_bounds_s(pace: Pace) -> tuple[float, float]:
    """So long after their orders most of the crews that go have set out, and nearly all."""
    mean_s, spread_s = pace.set_out.value, math.sqrt(pace.set_out.variance)
    if pace.set_out.cases < _CASES_TO_KNOW:
        return max(LEAST_WAIT_S - 90, 2 * mean_s), max(LEAST_WAIT_S, 3 * mean_s)
    latest_s = mean_s + 3.5 * spread_s
    if pace.slow_share.cases >= _CASES_TO_KNOW_WELL:
        latest_s = min(pace.wait_outlasted_by(_WRONGED_SHARE), max(latest_s, LEAST_WAIT_S))
    return max(mean_s + 1.3 * spread_s, 90), max(latest_s, 180)


class TrailReader:
    def __init__(self, region: Region, locator: Locator) -> None:
        self._region, self._locator = region, locator
        self._site_at = region.sites.at.tolist()
        self._site_node = region.travel.site_node.tolist()
        self._gate_at = region.travel.node_at[region.travel.site_node].tolist()

    def km_to(self, site: int, lat: float, lon: float) -> float:
        """To the site, or to where it joins the road."""
        return min(
            km_between(lat, lon, *self._site_at[site]), km_between(lat, lon, *self._gate_at[site])
        )

    def is_at(self, site: str, fix: Fix) -> bool:
        return self.km_to(self._region.sites.index[site], fix.lat, fix.lon) <= SAME_PLACE_KM

    def site_at(self, lat: float, lon: float) -> str | None:
        km, site = min((self.km_to(site, lat, lon), site) for site in range(len(self._site_at)))
        return self._region.sites.ids[site] if km <= SAME_PLACE_KM else None

    def read(self, unit: Unit, fix: Fix, pace: Pace) -> Finding:
        """What a fix shows of a free unit that has a post."""
        assert unit.post
        site, time = self._region.sites.index[unit.post], fix.time
        trail = unit.trail or Trail(time, fix.lat, fix.lon)
        km = self.km_to(site, fix.lat, fix.lon)
        if km <= SAME_PLACE_KM and not trail.rivals:
            return Finding(_at_post(trail, time), self._site_node[site])
        place = self._place(fix.lat, fix.lon)
        left_s, node = self._way(unit, place, site, time)
        if trail.best_s is None:
            trail = self._begun(trail, unit, site)
        (bound_s, latest_s), set_out_s = set_out_bounds_s(pace), None
        last_time = max(unit.fix_time, trail.time)
        if trail.rivals:
            trail = self._with_rivals(trail, site, place, last_time, time, bound_s)
        if km <= _NEAR_KM or left_s <= _NEAR_S:
            node = self._site_node[site] if km <= SAME_PLACE_KM else node
            return Finding(_at_post(trail, time), node)
        assert trail.best_s is not None
        best_s = trail.best_s
        if left_s <= best_s - _PROGRESS_S or km <= trail.best_km - _PROGRESS_KM:
            if trail.parked and not trail.started:
                set_out_s = time - trail.time - (best_s - left_s)
            trail = replace(
                trail,
                best_s=min(left_s, best_s),
                best_km=min(km, trail.best_km),
                best_time=time,
                stall_time=NEVER,
                started=True,
            )
        else:
            if not trail.started and last_time - trail.time < bound_s:
                # Until the crew turns, it may still be driving away from its new post.
                best_s, best_km = max(left_s, best_s), max(km, trail.best_km)
                trail = trail if trail.parked else replace(trail, best_s=best_s, best_km=best_km)
            if trail.stall_time == NEVER:
                trail = replace(trail, stall_time=time)
        is_nearing = left_s < trail.last_s - 1
        trail = replace(trail, last_s=left_s)
        for rival in trail.rivals:
            if rival.is_sure and time - trail.time >= latest_s:
                return Finding(trail, node, False, rival.site)
        if pace.slow_share.cases < _CASES_TO_KNOW_WELL and not trail.arrived:
            is_due = time - trail.time >= max(LEAST_WAIT_S, latest_s)
        else:
            is_due = trail.arrived or time - trail.time >= latest_s
        if is_due and self._has_stopped(trail, unit.fix, fix, place, latest_s, is_nearing):
            return Finding(trail, node, False)
        return Finding(trail, node, set_out_s=set_out_s)

    def _has_stopped(
        self,
        trail: Trail,
        former: Fix | None,
        fix: Fix,
        place: Place,
        latest_s: float,
        is_nearing: bool,
    ) -> bool:
        time = fix.time
        if trail.stall_time == NEVER or time - trail.stall_time < _LEAST_EVIDENCE_S:
            return False
        from_start_km = km_between(fix.lat, fix.lon, trail.lat, trail.lon)
        stands = former and km_between(fix.lat, fix.lon, former.lat, former.lon) <= SAME_PLACE_KM
        if stands and not trail.started and from_start_km <= SAME_PLACE_KM:
            return True
        # After a gap in the fixes, the time in the dark is not held against it.
        stalled_s = time - max(trail.best_time, trail.stall_time - 60)
        if not trail.started:
            stalled_s = min(stalled_s, time - trail.time - latest_s / 2)
        for rival in trail.rivals:
            if self.is_at(rival.site, fix):
                return stalled_s >= _STOP_AT_A_RIVAL_S
        return stalled_s >= PATIENCE_S * (2 if is_nearing else 1) + _rough_s(place)

    def _begun(self, trail: Trail, unit: Unit, site: int) -> Trail:
        """With the distances at its start, which only a unit that sends positions needs."""
        start, region = self._place(trail.lat, trail.lon), self._region
        left_s, rivals = self._way(unit, start, site, trail.time)[0], []
        # An aircraft keeps to no route.
        if flight_to_site_s(unit, start.nodes[0], site, region) is None:
            for rival in trail.rivals:
                way_s = region.travel.to_site_s.item(region.sites.index[rival.site], start.nodes[0])
                if way_s < NO_WAY_S:
                    rivals.append(Rival(rival.site, way_s, start.nodes[0], start.nodes[0]))
        km = self.km_to(site, trail.lat, trail.lon)
        return replace(
            trail,
            best_s=left_s,
            best_km=km,
            best_time=trail.time,
            last_s=left_s,
            rivals=tuple(rivals),
            started=km <= SAME_PLACE_KM,
            arrived=km <= SAME_PLACE_KM,
        )

    def _with_rivals(
        self, trail: Trail, site: int, place: Place, last_time: float, time: float, bound_s: float
    ) -> Trail:
        region, took_s, elapsed_s = self._region, max(time - last_time, 1e-3), time - trail.time
        early_part = min(max((trail.time + bound_s - last_time) / took_s, 0), 1)
        speed = region.speed_at(time)
        leg = Leg(place.nodes, _rough_s(place), time, took_s * speed, elapsed_s * speed, early_part)
        rivals = [
            followed(rival, region.sites.index[rival.site], site, leg, region.travel)
            for rival in trail.rivals
            # Once it is at its post, a rival that it would have reached by now is forgotten.
            if not trail.arrived or elapsed_s < 2 * rival.start_s + PATIENCE_S
        ]
        return replace(trail, rivals=tuple([rival for rival in rivals if rival]))

    def _place(self, lat: float, lon: float) -> Place:
        return Place(lat, lon, *self._locator.nodes_around(lat, lon))

    def _way(self, unit: Unit, place: Place, site: int, time: float) -> tuple[float, int]:
        """The time left to a site, and the node from which it is least."""
        region = self._region
        if (flight_s := flight_to_site_s(unit, place.nodes[0], site, region)) is not None:
            return flight_s, place.nodes[0]
        to_site_s = region.travel.to_site_s
        left_s, node = min([(to_site_s.item(site, node), node) for node in place.nodes])
        return min(left_s / region.speed_at(time), NO_WAY_S), node


def _at_post(trail: Trail, time: float) -> Trail:
    return replace(
        trail,
        best_s=_NEAR_S,
        best_km=_NEAR_KM,
        best_time=time,
        stall_time=NEVER,
        started=True,
        arrived=True,
    )


def _rough_s(place: Place) -> float:
    return 120 * place.off_km
