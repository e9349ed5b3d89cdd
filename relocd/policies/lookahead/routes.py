"""Where a unit would be at given times on its way to each site."""

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled
from relocd.region.walk import walk


@compiled
def anchors_on_the_way(
    to_site_s: Floats, next_hop: Ints, anchor: Ints, start: int, driven_s: Floats
) -> Ints:
    """[site, time] for times in rising order."""
    anchors = np.empty((len(to_site_s), len(driven_s)), np.int32)
    for site in range(len(to_site_s)):
        left_s, hops, node = to_site_s[site], next_hop[site], start
        for moment in range(len(driven_s)):
            node = walk(left_s, hops, node, left_s[start] - driven_s[moment])
            anchors[site, moment] = anchor[node]
    return anchors
