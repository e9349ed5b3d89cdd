"""Cover counts kept up to date as units move, from which any one move's effect can be read."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.model import CoverLayer


class CoverCounts(NamedTuple):
    """A layer's cover under the current plan, kept up to date from step to step."""

    #: [zone] the units that cover it, and the sums of their numbers and squared numbers, which
    #: tell who they are while there are at most two.
    units: Ints
    numbers: Ints
    squares: Ints
    #: [slot] the weight that it covers of the zones with no unit, and with one.
    bare: Ints
    single: Ints
    #: [unit, slot] likewise, of the zones that the unit covers alone, and with one other.
    alone: Ints
    shared: Ints
    #: The weight with at least one unit, and with two.
    totals: Ints


@compiled
def cover_counts_of(layer: CoverLayer, slots: Ints, doubles: bool) -> CoverCounts:
    zones, width = layer.offers.shape
    cover_counts = CoverCounts(
        np.zeros(zones, np.int32),
        np.zeros(zones, np.int32),
        np.zeros(zones, np.int64),
        np.zeros(width, np.int32),
        np.zeros(width, np.int32),
        np.zeros((len(slots), width), np.int32),
        np.zeros((len(slots), width), np.int32),
        np.zeros(2, np.int64),
    )
    for unit, slot in enumerate(slots):
        covers = layer.covers[slot]
        for zone in range(zones):
            cover_counts.units[zone] += covers[zone]
            cover_counts.numbers[zone] += covers[zone] * unit
            cover_counts.squares[zone] += covers[zone] * unit * unit
    _book(layer, cover_counts, np.arange(zones), 1, doubles)
    return cover_counts


@compiled
def _book(
    layer: CoverLayer, cover_counts: CoverCounts, zones: Ints, sign: int, doubles: bool
) -> None:
    """Enter zones in the tally as their counts stand, or with a sign of -1 take them out."""
    offers, weight, width = layer.offers, layer.weight, layer.offers.shape[1]
    counts, numbers, squares, bare, single, alone, shared, totals = cover_counts
    factor = np.int32(sign)
    for zone in zones:
        count = counts[zone]
        if count == 0:
            for slot in range(width):
                bare[slot] += factor * offers[zone, slot]
            continue
        totals[0] += sign * weight[zone]
        if count == 1:
            unit = numbers[zone]
            for slot in range(width):
                alone[unit, slot] += factor * offers[zone, slot]
            if doubles:
                for slot in range(width):
                    single[slot] += factor * offers[zone, slot]
        elif doubles:
            totals[1] += sign * weight[zone]
            if count == 2:
                apart = round(np.sqrt(2 * squares[zone] - np.int64(numbers[zone]) ** 2))
                first, second = (numbers[zone] - apart) // 2, (numbers[zone] + apart) // 2
                for slot in range(width):
                    shared[first, slot] += factor * offers[zone, slot]
                for slot in range(width):
                    shared[second, slot] += factor * offers[zone, slot]


@compiled
def shift(
    layer: CoverLayer, cover_counts: CoverCounts, unit: int, old: int, new: int, doubles: bool
) -> None:
    before, after = layer.covers[old], layer.covers[new]
    count, numbers, squares = cover_counts.units, cover_counts.numbers, cover_counts.squares
    # Zones that keep more units than the goals ask for are in no row of the tally.
    touched, size, plenty = np.empty(len(count) + 1, np.int64), 0, 2 + doubles
    for zone in range(len(count)):
        touched[size] = zone
        size += (before[zone] != after[zone]) & (count[zone] - before[zone] < plenty)
    _book(layer, cover_counts, touched[:size], -1, doubles)
    for zone in range(len(count)):
        change = np.int32(after[zone]) - np.int32(before[zone])
        count[zone] += change
        numbers[zone] += change * unit
    if doubles:
        for zone in range(len(count)):
            squares[zone] += (np.int64(after[zone]) - np.int64(before[zone])) * unit * unit
    _book(layer, cover_counts, touched[:size], 1, doubles)
