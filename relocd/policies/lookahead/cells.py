"""Demand in a few hundred cells, and the part of each that a unit at an anchor would reach."""

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled
from relocd.region.geo import in_space

#: Cover is stored in a byte: this is a whole cell.
WHOLE = 255


def split_into_cells(places: Floats, weight: Floats, count: int) -> Ints:
    """Each point's cell. The most spread-out cell is halved until there are enough."""
    points, cell = in_space(places), np.zeros(len(places), np.int64)

    def spread(members: Ints) -> tuple[float, Ints]:
        """With the members that lie beyond the centre, along the longest axis."""
        mass = weight[members]
        offsets = points[members] - np.average(points[members], axis=0, weights=mass)
        variances, axes = np.linalg.eigh((offsets * mass[:, None]).T @ offsets)
        beyond = members[offsets @ axes[:, -1] > 0]
        return float(variances[-1]) * (0 < len(beyond) < len(members)), beyond

    spreads = [spread(np.arange(len(places)))]
    while len(spreads) < count:
        widest = max(range(len(spreads)), key=lambda number: spreads[number][0])
        if spreads[widest][0] <= 0:
            break
        cell[spreads[widest][1]] = len(spreads)
        spreads.append(spread(spreads[widest][1]))
        spreads[widest] = spread(np.flatnonzero(cell == widest))
    return cell


def chance_in_time(radius_s: float, blur: float) -> Floats:
    """By whole seconds of expected travel: the chance of arriving within the radius."""
    lateness = (np.arange(65536) / radius_s - 1) / blur
    return np.asarray((1 - np.tanh(lateness)) / 2, np.float32)


@compiled
def cell_cover(to_demand_s: Ints, chance: Floats, cell: Ints, weight: Floats) -> Ints:
    """[anchor, cell] the weighted part of the cell that is reached in time, out of WHOLE."""
    total = np.bincount(cell, weight)
    part = (weight / total[cell] * WHOLE).astype(np.float32)
    cover = np.empty((len(to_demand_s), len(total)), np.uint8)
    row = np.empty(len(total), np.float32)
    for anchor in range(len(to_demand_s)):
        row[:] = 0.5
        for point in range(len(cell)):
            row[cell[point]] += part[point] * chance[to_demand_s[anchor, point]]
        for number in range(len(row)):
            cover[anchor, number] = min(row[number], WHOLE)
    return cover
