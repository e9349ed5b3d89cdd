"""Following the way to one site, hop by hop."""

from math import inf

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled


@compiled
def walk(
    to_site_s: Floats, next_hop: Ints, site: int, start: int, node: int, driven_s: float
) -> tuple[int, float]:
    """The last node passed in so long from `start` towards the site. `node` is known to be.

    With it comes the time from `start` at which the next is passed.
    """
    left_s, hops = to_site_s[site], next_hop[site]
    stop_s = left_s[start] - driven_s
    while hops[node] >= 0 and left_s[hops[node]] >= stop_s:
        node = hops[node]
    return node, left_s[start] - left_s[hops[node]] if hops[node] >= 0 else inf
