"""Following the way to one site, hop by hop."""

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled


@compiled
def walk(left_s: Floats, hops: Ints, node: int, stop_s: float) -> int:
    """The last node on the way from which at least `stop_s` are left to drive."""
    while hops[node] >= 0 and left_s[hops[node]] >= stop_s:
        node = hops[node]
    return node
