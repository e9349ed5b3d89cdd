"""The columns that a forecast runs over, and the part of each that a unit at an anchor reaches.

A column is a cell of demand under one step of the chance of being in time.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.policies.lookahead.cells import cell_cover, chance_in_time, split_into_cells
from relocd.policies.lookahead.steps import ReachStep, r1_steps, r2_steps
from relocd.policies.needs import Conditions, Kinds, air_response_s, demand_shares, needs_of
from relocd.region.config import UnitType
from relocd.region.region import Region
from relocd.region.travel import UNREACHABLE_S

# Cells for r1 and for r2. Many sites need finer ones, to be told apart.
_CELLS, _FINER_CELLS, _MANY_SITES = (224, 32), (448, 64), 40
# Speeds this close share one table.
_SPEED_STEP = 1.04


class _Block(NamedTuple):
    step: ReachStep
    cell: Ints

    @property
    def size(self) -> int:
        return int(self.cell.max()) + 1


class CoverMatrix:
    def __init__(self, region: Region) -> None:
        self._region, kinds = region, Kinds(region)
        # Points without demand keep a little weight, for a hot spot may come to them.
        self._weight = region.demand.summed_shares + 1e-3 / len(region.demand)
        fine, coarse = (
            split_into_cells(region.demand.at, self._weight, count)
            for count in (_FINER_CELLS if len(region.sites) > _MANY_SITES else _CELLS)
        )
        needs = needs_of(region)
        self._blocks = [_Block(step, fine) for step in r1_steps(needs)]
        #: The columns of r1 come first, and are so many.
        self.r1_columns = sum(block.size for block in self._blocks)
        #: The share of calls that would be in time with a unit at hand for each.
        self.r1_share = float(sum(block.step.share for block in self._blocks))
        self._blocks += [_Block(step, coarse) for step in r2_steps(needs)]
        #: [kind, column] 1 where that kind of unit meets the column's need.
        self.serves = np.hstack(
            [np.outer(each.step.served_by, np.ones(each.size)) for each in self._blocks]
        ).astype(np.float32)
        self._aircraft = [kind for kind in kinds.types if kind.flight_kmh]
        flies = np.array([bool(kind.flight_kmh) for kind in kinds.types])
        #: [kind] where its rows begin in the table. All kinds that drive share theirs.
        self.first_row = flies * flies.cumsum() * len(region.travel.anchor_node)
        #: [column] its share of the calls over the week.
        self.usual_shares = self._by_column(self._weight)
        self.shares = lru_cache(maxsize=64)(self._shares)
        self.matrix = lru_cache(maxsize=1)(self._matrix)
        self._matrix_at = lru_cache(maxsize=16)(self._build_matrix)
        self._flights = lru_cache(maxsize=None)(self._flight_rows)

    def nearness(self, furthest_s: float) -> Ints:
        """[row, cell of r1] from WHOLE at no distance, down to 0 at so long a drive."""
        near = np.maximum(1 - np.arange(UNREACHABLE_S + 1) / furthest_s, 0).astype(np.float32)
        flights = (part for kind in self._aircraft for part in self._flights_s(kind))
        parts = chain([self._region.travel.to_demand_s], flights)
        return np.vstack([cell_cover(s, near, self._blocks[0].cell, self._weight) for s in parts])

    def _matrix(self, speed: float) -> Ints:
        """[row, column]"""
        return self._matrix_at(round(math.log(speed, _SPEED_STEP)))

    def _shares(self, conditions: Conditions) -> Floats:
        return self._by_column(demand_shares(conditions, self._region))

    def _by_column(self, weights: Floats) -> Floats:
        """[column] the share of the calls, if they fall on the demand points by these weights."""
        shares = weights / weights.sum()
        parts = [np.bincount(b.cell, shares) * b.step.share for b in self._blocks]
        return np.concatenate(parts).astype(np.float32)

    def _build_matrix(self, speed_steps: int) -> Ints:
        driving = self._rows(self._region.travel.to_demand_s, _SPEED_STEP**speed_steps)
        return np.vstack([driving, *map(self._flights, self._aircraft)])

    def _flight_rows(self, kind: UnitType) -> Ints:
        return np.vstack([self._rows(part, 1) for part in self._flights_s(kind)])

    def _flights_s(self, kind: UnitType) -> Iterator[Ints]:
        """[anchor, demand point] in parts."""
        travel = self._region.travel
        for nodes in np.array_split(travel.anchor_node, len(travel.anchor_node) // 500 + 1):
            seconds = air_response_s(kind, travel.node_at[nodes], self._region.demand.at)
            whole_s = seconds.clip(0, UNREACHABLE_S).astype(np.uint16)
            whole_s.flags.writeable = False  # like the mapped table, so it is compiled once
            yield whole_s

    def _rows(self, to_demand_s: Ints, speed: float) -> Ints:
        return np.hstack(
            [
                cell_cover(
                    to_demand_s,
                    chance_in_time(b.step.radius_s * speed, b.step.blur),
                    b.cell,
                    self._weight,
                )
                for b in self._blocks
            ]
        )
