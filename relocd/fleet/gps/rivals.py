"""Whether a unit is driving to a rival site, such as its old post, and not to its own.

On the quickest way to its post, a unit never gains more on any other site than on that post. So a
crew gives itself away by keeping to the rival's route beyond the fork. Positions are matched to
that route, since the nearest node may lie on the other side of a divided road.
"""

from typing import NamedTuple

from relocd.fleet.state import NEVER, Rival
from relocd.region.travel import Travel

# A rival stays in the running while the unit nears it at this part of the map's speed.
_LEAST_PACE, _SLACK_S = 0.6, 90
#: What the unit must have lost beyond the fork: seen twice, or once.
_PARTING_S, _SURELY_PARTED_S = 20, 30


class Leg(NamedTuple):
    """From one position of a unit to the next. Times are at a speed factor of 1."""

    #: The nodes that the new position may stand for, and the error that this brings.
    nodes: tuple[int, ...]
    rough_s: float
    time: float
    took_s: float
    since_order_s: float
    #: The part of the leg during which the crew may simply not have turned yet.
    early_part: float


def followed(rival: Rival, number: int, post: int, leg: Leg, travel: Travel) -> Rival | None:
    """The rival, whose site has that number, after a leg. None once it is out of the running."""
    ways_s, lefts_s = travel.to_site_s[number], travel.to_site_s[post]
    way_s, nearest = min([(ways_s.item(node), node) for node in leg.nodes])
    expected_s = _LEAST_PACE * min(leg.since_order_s, rival.start_s)
    if not rival.start_s - way_s >= expected_s - _SLACK_S - leg.rough_s:
        return None

    def lead_s(node: int) -> float:
        return float(min(lefts_s.item(node), 1e6) - ways_s.item(node))

    route = _route(rival.node, number, 2 * leg.took_s + _SLACK_S, travel)
    matched = [node for node in route if node in leg.nodes]
    if not matched:
        return Rival(rival.site, rival.start_s, nearest, nearest)
    fork = rival.fork
    if leg.early_part:
        from_s, to_s = ways_s.item(route[0]), ways_s.item(matched[-1])
        turn_s = from_s + (to_s - from_s) * leg.early_part
        fork = next((node for node in route if ways_s.item(node) <= turn_s), matched[-1])
    lost_s, parted_time = lead_s(matched[0]) - lead_s(fork) - leg.rough_s, NEVER
    if lost_s >= _PARTING_S:
        # A slip road runs beside the road that it leaves.
        since_s = ways_s.item(fork) - ways_s.item(matched[0])
        if not set(leg.nodes).isdisjoint(_route(fork, post, since_s + _SLACK_S, travel)):
            lost_s = 0
    if lost_s >= _PARTING_S:
        parted_time = leg.time if rival.parted_time == NEVER else rival.parted_time
    is_sure = lost_s >= _SURELY_PARTED_S or (NEVER < parted_time < leg.time - _PARTING_S)
    return Rival(rival.site, rival.start_s, matched[0], fork, parted_time, is_sure)


def _route(node: int, site: int, longest_s: float, travel: Travel) -> list[int]:
    ways_s, hops, route = travel.to_site_s[site], travel.next_hop[site], [node]
    stop_s = ways_s.item(node) - longest_s
    while ways_s.item(node) > stop_s and (node := hops.item(node)) >= 0:
        route.append(node)
    return route
