"""A region's roads as lines to draw.

Reading a road network holds the interpreter for a long time, so it has a process of its own.
"""

import asyncio
import gzip
import os
import pickle
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress

import msgspec
import numpy as np

from relocd.arrays import Ints
from relocd.errors import RelocdError
from relocd.region.geo import apart_km
from relocd.region.region import Region

_STEPS_PER_DEGREE = 100_000
# The shares of the network's length that count as minor, and as minor or middling.
_RANK_LIMITS = (0.5, 0.85)


def road_lines(region: Region) -> list[list[list[int]]]:
    """Slow, middling and fast roads. A line is lat, lon, lat, lon…, each less the one before."""
    if not region.config.travel.nodes:
        return [[], [], []]
    roads = region.roads()
    edges = roads.normal.tocoo()
    ends, first = np.unique(np.sort([edges.row, edges.col], axis=0).T, axis=0, return_index=True)
    km = apart_km(roads.node_at[ends[:, 0]], roads.node_at[ends[:, 1]])
    # In steps of 10 km/h, so that rounding in the times does not chop up one road.
    speed = np.round(km / edges.data[first] * 360)
    slowest_first = np.argsort(speed)
    limits = np.searchsorted(np.cumsum(km[slowest_first]), np.multiply(_RANK_LIMITS, km.sum()))
    rank = np.searchsorted(speed[slowest_first[limits]], speed)
    steps = np.round(roads.node_at * _STEPS_PER_DEGREE).astype(int)
    return [
        [np.diff(steps[line], axis=0, prepend=0).ravel().tolist() for line in _joined(part)]
        for part in (ends[rank == each] for each in range(3))
    ]


def _joined(edges: Ints) -> Iterator[list[int]]:
    """Each edge once, in runs short enough for the page to skip those out of sight."""
    onward: dict[int, set[int]] = defaultdict(set)
    for a, b in edges.tolist():
        onward[a].add(b)
        onward[b].add(a)
    for start in sorted(onward, key=lambda node: len(onward[node]) == 2):
        while onward[start]:
            line = [start]
            while onward[line[-1]] and len(line) < 50:
                line.append(onward[line[-1]].pop())
                onward[line[-1]].discard(line[-2])
            yield line


async def zipped_road_lines(region: Region) -> bytes:
    """The body of `/api/roads`. Raises `RelocdError` if the files can no longer be read."""
    pipe, code = asyncio.subprocess.PIPE, f"from {__name__} import _serve; _serve()"
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-P", "-c", code, stdin=pipe, stdout=pipe, stderr=pipe
    )
    try:
        zipped, complaint = await process.communicate(pickle.dumps(region))
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
    if process.returncode:
        raise RelocdError(complaint.decode(errors="replace").strip().rpartition("\n")[2])
    return zipped


def _serve() -> None:
    if hasattr(os, "nice"):
        os.nice(5)
    view = {"steps_per_degree": _STEPS_PER_DEGREE}
    lines = road_lines(pickle.load(sys.stdin.buffer))
    sys.stdout.buffer.write(gzip.compress(msgspec.json.encode(view | {"lines": lines}), mtime=0))
