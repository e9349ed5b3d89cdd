"""Travel times as tables over nodes, the same whether they came from roads or straight lines."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from relocd.arrays import Floats, Ints
from relocd.region.geo import Finder

UNREACHABLE_S = 65535
_MOST_TRIPS = 500


@dataclass(frozen=True, eq=False)
class Travel:
    """A unit is always at a node. Times hold at a speed factor of 1.

    A table from every node to every demand point would be too large, so nodes share the row of
    an anchor close by. Sites and hospitals are anchors themselves.
    """

    node_at: Floats
    site_node: Ints
    hospital_node: Ints
    demand_node: Ints
    #: [demand point] at normal speed, from the point back to its node.
    demand_exit_s: Floats
    #: [site, node] at normal speed; infinite where there is no way.
    to_site_s: Floats
    #: [site, node] the next node on the way to the site; negative at its end.
    next_hop: Ints
    #: [hospital, node] at normal speed.
    to_hospital_s: Floats
    #: [node] its anchor, and [anchor] its node.
    anchor: Ints
    anchor_node: Ints
    #: [anchor, demand point] at emergency speed, in whole seconds up to UNREACHABLE_S.
    to_demand_s: Ints

    @cached_property
    def finder(self) -> Finder:
        return Finder(self.node_at)

    @cached_property
    def site_nodes(self) -> list[int]:
        """`site_node` as a list, which is quicker to read one by one."""
        return [int(node) for node in self.site_node]

    def ahead(self, node: int, site: int, driven_s: float) -> int:
        """The last node passed after driving towards a site for so long."""
        known, trip = self._got_to, (node, site)
        if (last := known.get(trip)) is None and len(known) >= _MOST_TRIPS:
            known.clear()
        passed = node
        if last and last[0] <= driven_s:
            _, passed, next_s = last
            # Short of it by more than any rounding, so that the answer never depends on the last.
            if driven_s < next_s - 0.01:
                return passed
        passed, next_s = self._walk(
            self.to_site_s, self.next_hop, site, node, passed, float(driven_s)
        )
        known[trip] = driven_s, passed, next_s
        return passed

    @cached_property
    def _got_to(self) -> dict[tuple[int, int], tuple[float, int, float]]:
        """By start and site, the last answer of `ahead`: a trip is asked about as it goes on."""
        return {}

    @cached_property
    def _walk(self) -> Callable[[Floats, Ints, int, int, int, float], tuple[int, float]]:
        from relocd.region.walk import walk  # numba is slow to import, and not every command drives

        return walk

    def route(self, node: int, site: int) -> list[int]:
        nodes, hops = [node], self.next_hop[site]
        while (node := hops.item(node)) >= 0:
            nodes.append(node)
        return nodes
