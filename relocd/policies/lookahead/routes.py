"""Where a unit would be at given times on its way to each site."""

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled


@compiled
def anchors_on_the_way(
    to_site_s: Floats, next_hop: Ints, anchor: Ints, start: int, driven_s: Floats
) -> Ints:
    """[site, time] for times in rising order."""
    sites, times = len(to_site_s), len(driven_s)
    anchors = np.empty((sites, times), np.int32)
    nodes, whole_s = np.full(sites, start), to_site_s[:, start].copy()
    for time in range(times):
        # One hop towards each site in turn: the reads miss the cache, and so can overlap.
        walking, count = np.arange(sites), sites
        while count:
            still = 0
            for site in walking[:count]:
                hop = next_hop[site, nodes[site]]
                left_s = to_site_s[site, max(hop, 0)]
                goes_on = (hop >= 0) & (left_s >= whole_s[site] - driven_s[time])
                nodes[site] = hop if goes_on else nodes[site]
                walking[still] = site
                still += goes_on
            count = still
        for site in range(sites):
            anchors[site, time] = anchor[nodes[site]]
    return anchors
