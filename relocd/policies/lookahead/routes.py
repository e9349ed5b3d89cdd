"""Where a unit would be at given times on its way to each site."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.policies.lookahead.horizon import CLEARED_FOR
from relocd.policies.lookahead.participants import Participants
from relocd.region.travel import Travel

# Routes are followed in strides of at least this much driving: node by node is ten times slower.
_STRIDE_S = 60
_LONGEST_STRIDE_S = 65535
# Most units set out from a site or a hospital. Their ways are tabled, if they are not too many.
_TICK_S, _TICKS, _MOST_TABLED_WAYS = 30, 128, 100_000


class Routes(NamedTuple):
    """The quickest way from every anchor to every site."""

    #: [site, anchor, 2] the anchor one stride further on, and the seconds to it; 0 at the end.
    strides: Ints
    #: [node] and [site]
    anchor: Ints
    site_anchor: Ints
    #: [anchor] its number in the timetable, or -1; and [origin, site, tick] the anchor reached.
    origin: Ints
    timetable: Ints


class Journeys(NamedTuple):
    """How the units of a forecast would get about."""

    #: The present, and the seconds from it to each moment.
    time: float
    moments_s: Floats
    #: The units, and the nodes where they are or would clear. So many come first and are free.
    units: Participants
    node: Ints
    free: int
    #: [kind] where its rows begin in the cover table; above 0 for aircraft.
    first_row: Ints
    #: [unit, site]
    trip_s: Floats
    #: The time that a crew takes to act on an order, and the factor on road speeds.
    set_out_s: float
    speed: float


def routes_of(travel: Travel) -> Routes:
    strides = _strides(travel.to_site_s, travel.next_hop, travel.anchor, travel.anchor_node)
    site_anchor = travel.anchor[travel.site_node].astype(np.int64)
    origins = np.union1d(site_anchor, travel.anchor[travel.hospital_node])
    origins = origins[: 0 if len(origins) * len(strides) > _MOST_TABLED_WAYS else None]
    origin = np.full(len(travel.anchor_node), -1, np.int32)
    origin[origins] = np.arange(len(origins))
    return Routes(strides, travel.anchor, site_anchor, origin, _timetable(strides, origins))


@compiled
def _timetable(strides: Ints, origins: Ints) -> Ints:
    timetable = np.empty((len(origins), len(strides), _TICKS), np.uint16)
    for number, origin in enumerate(origins):
        for site in range(len(strides)):
            anchor, used_s = origin, 0
            for tick in range(_TICKS):
                while 0 < strides[site, anchor, 1] <= 2 * (tick * _TICK_S - used_s):
                    anchor, used_s = strides[site, anchor, 0], used_s + strides[site, anchor, 1]
                timetable[number, site, tick] = anchor
    return timetable


@compiled
def _strides(to_site_s: Floats, next_hop: Ints, anchor: Ints, anchor_node: Ints) -> Ints:
    strides = np.zeros((len(to_site_s), len(anchor_node), 2), np.uint16)
    for site in range(len(to_site_s)):
        hops, left_s = next_hop[site], to_site_s[site]
        for start in range(len(anchor_node)):
            node, driven_s = anchor_node[start], 0.0
            while hops[node] >= 0 and driven_s < _STRIDE_S:
                node = hops[node]
                driven_s = left_s[anchor_node[start]] - left_s[anchor_node[anchor[node]]]
            strides[site, start, 0] = anchor[node]
            if driven_s > 0:
                strides[site, start, 1] = min(max(driven_s + 0.5, 1), _LONGEST_STRIDE_S)
    return strides


@compiled
def fill_rows(routes: Routes, journeys: Journeys, wanted: Bools, rows: Ints) -> None:
    """Write rows[unit, site, moment], of the cover table, wherever wanted[unit, site]."""
    strides, speed, trip_s = routes.strides, journeys.speed, journeys.trip_s
    moments_s = journeys.moments_s
    anchors, used_s = np.empty(len(strides), np.int64), np.empty(len(strides))
    sites, walking = np.empty(len(strides), np.int64), np.empty(len(strides), np.int64)
    for number, unit in enumerate(journeys.units):
        here, post = np.int64(routes.anchor[journeys.node[number]]), unit["post"]
        first_row = journeys.first_row[unit["kind"]]
        pace = speed if number < journeys.free else speed * CLEARED_FOR
        # From here on, times are seconds of driving at normal speed.
        wait_s = max(unit["set_out_time"] - journeys.time, 0) * speed
        turn_s = journeys.set_out_s * speed
        # Until a crew acts on a new order, it carries on with the last.
        turning, left_s = here, turn_s - wait_s
        while post >= 0 and 0 < strides[post, turning, 1] <= 2 * left_s:
            turning, left_s = strides[post, turning, 0], left_s - strides[post, turning, 1]
        count, may_look_up = 0, not first_row and moments_s[-1] * pace < (_TICKS - 1) * _TICK_S
        for site in range(len(strides)):
            if not wanted[number, site]:
                continue
            start, start_s = (here, wait_s) if site == post else (turning, turn_s)
            origin = routes.origin[start]
            if may_look_up and origin >= 0:
                for moment in range(len(moments_s)):
                    tick = int(max(moments_s[moment] * pace - start_s, 0) * (1 / _TICK_S) + 0.5)
                    rows[number, site, moment] = routes.timetable[origin, site, tick]
            else:
                anchors[site], used_s[site] = start, start_s
                sites[count], count = site, count + 1
        for moment in range(len(moments_s)):
            until_s, left = moments_s[moment] * pace, 0 if first_row else count
            for place in range(count):
                walking[place] = sites[place]
            # One stride towards each site in turn: the reads miss the cache, and so can overlap.
            while left:
                still = 0
                for place in range(left):
                    site = walking[place]
                    ahead, stride_s = (
                        strides[site, anchors[site], 0],
                        strides[site, anchors[site], 1],
                    )
                    goes_on = (stride_s > 0) & (stride_s <= 2 * (until_s - used_s[site]))
                    anchors[site] += goes_on * (ahead - anchors[site])
                    used_s[site] += goes_on * stride_s
                    walking[still], still = site, still + goes_on
                left = still
            for place in range(count):
                site = sites[place]
                anchor = anchors[site]
                if first_row:
                    # Flights are short: an aircraft counts where it is until it has landed.
                    has_landed = trip_s[number, site] * speed <= until_s - used_s[site]
                    anchor = routes.site_anchor[site] if has_landed else here
                rows[number, site, moment] = first_row + anchor
