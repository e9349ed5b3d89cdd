"""Where a unit would be at given times on its way to each site."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.policies.lookahead.horizon import CLEARED_FOR, MOMENTS_S
from relocd.policies.lookahead.participants import Participants
from relocd.region.travel import Travel

# Routes are followed in strides of at least this much driving: node by node is ten times slower.
_STRIDE_S = 60
_LONGEST_STRIDE_S = 65535


class Routes(NamedTuple):
    """The quickest way from every anchor to every site."""

    #: [site, anchor, 2] the anchor one stride further on, and the seconds to it; 0 at the end.
    strides: Ints
    #: [node] and [site]
    anchor: Ints
    site_anchor: Ints


class Journeys(NamedTuple):
    """How the units of a forecast would get about."""

    units: Participants
    #: So many come first and are free.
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
    return Routes(strides, travel.anchor, travel.anchor[travel.site_node].astype(np.int64))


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
    anchors, used_s = np.empty(len(strides), np.int64), np.empty(len(strides))
    sites, walking = np.empty(len(strides), np.int64), np.empty(len(strides), np.int64)
    for number, unit in enumerate(journeys.units):
        here, post = np.int64(routes.anchor[unit["node"]]), unit["post"]
        first_row = journeys.first_row[unit["kind"]]
        pace = speed if number < journeys.free else speed * CLEARED_FOR
        # From here on, times are seconds of driving at normal speed.
        wait_s, turn_s = unit["wait_s"] * speed, journeys.set_out_s * speed
        # Until a crew acts on a new order, it carries on with the last.
        turning, left_s = here, turn_s - wait_s
        while post >= 0 and 0 < strides[post, turning, 1] <= 2 * left_s:
            turning, left_s = strides[post, turning, 0], left_s - strides[post, turning, 1]
        count = 0
        for site in range(len(strides)):
            if wanted[number, site]:
                anchors[site], used_s[site] = (here, wait_s) if site == post else (turning, turn_s)
                sites[count], count = site, count + 1
        for moment in range(len(MOMENTS_S)):
            until_s, left = MOMENTS_S[moment] * pace, 0 if first_row else count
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
