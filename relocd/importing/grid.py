"""Demand as the cells of a square grid."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import write_data_file
from relocd.region.geo import EARTH_RADIUS_KM, flattened_km, middle

MOST_CELLS = 2500
# Finer than this adds nothing to a drive, and would begin to show single addresses.
_SMALLEST_KM = 0.25


@dataclass(frozen=True)
class Grid:
    """The finest grid on which some places fill at most MOST_CELLS, and the cell of each place."""

    side_km: float
    centres: Floats
    cell: Ints

    @classmethod
    def over(cls, places: Floats) -> "Grid":
        origin, side_km = middle(places).round(2), _SMALLEST_KM
        km = flattened_km(places, origin)
        while True:
            steps = np.floor(km / side_km).astype(np.int64)
            keys = steps[:, 0] - (steps[:, 1] << 24)
            _, first, cell = np.unique(keys, return_index=True, return_inverse=True)
            if len(first) <= MOST_CELLS:
                break
            side_km = round(side_km * 1.15, 2)
        east, north = np.degrees((steps[first] + 0.5) * side_km / EARTH_RADIUS_KM).T
        lon = (origin[1] + east / np.cos(np.radians(origin[0])) + 180) % 360 - 180
        return cls(side_km, np.column_stack([origin[0] + north, lon]), cell)

    def totals(self, weights: Floats | None = None) -> Floats:
        return np.bincount(self.cell, weights, len(self.centres)).astype(float)

    def write(self, path: Path, profiles: dict[str, Floats]) -> None:
        lat, lon = self.centres.round(5).T.tolist()
        weights = {name: each.round(3).tolist() for name, each in profiles.items()}
        ids = [f"D{number + 1}" for number in range(len(lat))]
        write_data_file(path, {"id": ids, "lat": lat, "lon": lon} | weights)
