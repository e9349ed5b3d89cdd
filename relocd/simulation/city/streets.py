"""A street plan: a bent grid with arterials, a ring road, and a river with few bridges.

Places are km east and north of the centre.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from relocd.arrays import Bools, Floats, Ints

_SIDE = 49
_ARTERIAL_EVERY = 4
_RING_NODES, _RING_RADIUS, _JUNCTION_EVERY = 120, 0.68, 6
_STREET_KMH, _ARTERIAL_KMH, _RING_KMH = 23.0, 37.0, 72.0
# Streets that a park, a railway or a dead end interrupts.
_MISSING_STREETS = 0.14


@dataclass(frozen=True, eq=False)
class Streets:
    at_km: Floats
    #: [node] whether one can leave the road there, and whether an arterial passes.
    access: Bools
    on_arterial: Bools
    #: [road, 2] its two ends, and [road] its speed without lights and siren.
    ends: Ints
    kmh: Floats

    @property
    def normal_s(self) -> Floats:
        length_km = np.linalg.norm(np.diff(self.at_km[self.ends], axis=1)[:, 0], axis=1)
        return np.asarray(length_km / self.kmh * 3600)


def lay_streets(extent_km: float, rng: np.random.Generator) -> Streets:
    phase = rng.uniform(0, 2 * np.pi, 8)
    row, column = np.divmod(np.arange(_SIDE**2), _SIDE)
    x, y = (np.stack([column, row]) / (_SIDE - 1) * 2 - 1) + rng.normal(0, 0.004, (2, _SIDE**2))
    x, y = x + 0.035 * np.sin(3.1 * y + phase[0]), y + 0.035 * np.sin(2.7 * x + phase[1])
    angle = np.arctan2(y, x)
    edge = 0.88 + 0.08 * np.sin(2 * angle + phase[2]) + 0.06 * np.sin(5 * angle + phase[3])
    river = 0.3 * np.sin(phase[4]) * x + 0.15 * np.sin(3.3 * x + phase[5])
    river += 0.05 * np.sin(8 * x + phase[6])
    north, inside = y > river, np.hypot(x, y) < edge

    eastward, northward = np.flatnonzero(column < _SIDE - 1), np.flatnonzero(row < _SIDE - 1)
    tail = np.concatenate([eastward, northward])
    head = np.concatenate([eastward + 1, northward + _SIDE])
    line = np.concatenate([row[eastward], column[northward]])
    arterial = line % _ARTERIAL_EVERY == 0
    bridge = (line % (2 * _ARTERIAL_EVERY) == 0) & (head == tail + _SIDE)
    dry = np.abs(y - river) > 0.022
    on_land = (north[tail] == north[head]) & dry[tail] & dry[head]
    built = inside[tail] & inside[head] & (on_land | bridge)
    built &= arterial | (rng.random(len(tail)) > _MISSING_STREETS)
    ends = np.column_stack([tail, head])[built]
    kmh = np.where(arterial, _ARTERIAL_KMH, _STREET_KMH)[built] * rng.uniform(0.9, 1.1, len(ends))
    # Traffic is slower in the centre.
    kmh *= 0.85 + 0.25 * np.hypot(x, y)[ends[:, 0]]

    on_arterial = np.isin(np.arange(_SIDE**2), ends[arterial[built]])
    at = np.column_stack([x, y])
    ring_at, ring_ends, ring_kmh = _ring(at, np.flatnonzero(on_arterial & dry), phase[7])
    turn = rng.uniform(-0.5, 0.5)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    return _connected_part(
        Streets(
            np.vstack([at, ring_at]) @ rotation * extent_km / 2 / 0.92,
            np.pad(dry, (0, _RING_NODES)),
            np.pad(on_arterial & dry, (0, _RING_NODES)),
            np.vstack([ends, ring_ends]),
            np.concatenate([kmh, ring_kmh]),
        )
    )


def _ring(at: Floats, arterial_nodes: Ints, phase: float) -> tuple[Floats, Ints, Floats]:
    """The ring's nodes, which come after the grid's, and its roads with their slip roads."""
    angle = np.linspace(0, 2 * np.pi, _RING_NODES, endpoint=False)
    radius = _RING_RADIUS + 0.04 * np.sin(3 * angle + phase)
    ring_at = np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None]
    nodes = len(at) + np.arange(_RING_NODES)
    exits = arterial_nodes[cKDTree(at[arterial_nodes]).query(ring_at[::_JUNCTION_EVERY])[1]]
    around = np.column_stack([nodes, np.roll(nodes, 1)])
    slips = np.column_stack([nodes[::_JUNCTION_EVERY], exits])
    kmh = np.repeat([_RING_KMH, _STREET_KMH], [len(around), len(slips)])
    return ring_at, np.vstack([around, slips]), kmh


def _connected_part(streets: Streets) -> Streets:
    size = len(streets.at_km)
    part = connected_components(csr_matrix((streets.kmh, streets.ends.T), (size, size)), False)[1]
    kept = part == np.bincount(part).argmax()
    roads = kept[streets.ends[:, 0]]
    return Streets(
        streets.at_km[kept],
        streets.access[kept],
        streets.on_arterial[kept],
        (np.cumsum(kept) - 1)[streets.ends[roads]],
        streets.kmh[roads],
    )
