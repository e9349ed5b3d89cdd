"""Where a unit would be at given times on its way to each site."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.region.travel import Travel

# Routes are followed in strides of at least this much driving: node by node is ten times slower.
_STRIDE_S = 50
_LONGEST_STRIDE_S = 65535


class Routes(NamedTuple):
    """The quickest way from every anchor to every site."""

    #: [site, anchor, 2] the anchor one stride further on, and the seconds to it; 0 at the end.
    strides: Ints
    #: [site]
    site_anchor: Ints


class Journeys(NamedTuple):
    """How each unit of a forecast would get about."""

    #: [unit] where it is, and the site that it is bound for, or -1.
    anchor: Ints
    post: Ints
    #: [unit] where its rows begin in the cover table; above 0 for aircraft.
    first_row: Ints
    #: [unit] until it sets out for its post, and until it would act on a new order.
    wait_s: Floats
    turn_s: Floats
    #: [unit, moment] the time that has passed for it.
    after_s: Floats
    #: [unit, site]
    trip_s: Floats
    #: The factor on road speeds.
    speed: float


def routes_of(travel: Travel) -> Routes:
    strides = _strides(travel.to_site_s, travel.next_hop, travel.anchor, travel.anchor_node)
    return Routes(strides, travel.anchor[travel.site_node].astype(np.int64))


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
    strides, after_s, speed = routes.strides, journeys.after_s, journeys.speed
    for unit in range(len(wanted)):
        here, post, first_row = journeys.anchor[unit], journeys.post[unit], journeys.first_row[unit]
        wait_s, turn_s = journeys.wait_s[unit], journeys.turn_s[unit]
        # Until the crew acts on a new order, it carries on with the last.
        turning = here if post < 0 else _drive(strides, post, here, (turn_s - wait_s) * speed)[0]
        for site in range(len(strides)):
            if not wanted[unit, site]:
                continue
            anchor, used_s = (here, wait_s) if site == post else (turning, turn_s)
            for moment in range(rows.shape[2]):
                left_s = after_s[unit, moment] - used_s
                if first_row:
                    # Flights are short: an aircraft counts where it is until it has landed.
                    has_landed = journeys.trip_s[unit, site] <= left_s
                    anchor = routes.site_anchor[site] if has_landed else here
                else:
                    anchor, driven_s = _drive(strides, site, anchor, left_s * speed)
                    used_s += driven_s / speed
                rows[unit, site, moment] = first_row + anchor


@compiled
def _drive(strides: Ints, site: int, anchor: int, for_s: float) -> tuple[int, int]:
    """The anchor nearest to where so much driving ends, and the seconds to it."""
    driven_s = 0
    while True:
        stride_s = int(strides[site, anchor, 1])
        if not stride_s or 2 * driven_s + stride_s > 2 * for_s:
            return anchor, driven_s
        anchor, driven_s = int(strides[site, anchor, 0]), driven_s + stride_s
