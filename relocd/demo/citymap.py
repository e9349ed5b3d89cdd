"""The city in characters: its coverage as the ground colour, with the units on top."""

import re

import numpy as np
from rich.style import Style
from rich.text import Text

from relocd.arrays import Bools, Floats, Ints
from relocd.engine.engine import Engine
from relocd.region.geo import flattened_km
from relocd.region.region import Region
from relocd.simulation.report.words import printable

#: With no unit within r1, with one, and with two or more.
GROUND = ("color(88)", "color(24)", "color(31)")
_FREE, _BUSY = Style.parse("bold black on bright_white"), Style.parse("bold black on yellow")


class CityMap:
    """A character is about twice as high as wide, so each holds two square cells."""

    def __init__(self, region: Region, columns: int, rows: int) -> None:
        from scipy.spatial import cKDTree

        self.size, self._origin = (columns, rows), region.demand.at[0]
        points = flattened_km(region.demand.at, self._origin)
        self._middle = (points.min(axis=0) + points.max(axis=0)) / 2
        self._cell_km = max(float((np.ptp(points, axis=0) / (columns, 2 * rows)).max()), 0.01)
        tree = cKDTree(self._cells(region.demand.at))
        centres = np.stack(np.meshgrid(np.arange(columns), np.arange(2 * rows)), axis=-1) + 0.5
        away, self._point = tree.query(centres)
        spacing = np.median(tree.query(tree.data, [min(2, len(points))])[0])
        self._is_city = away <= np.clip(2 * spacing, 1.2, 5)

    def draw(self, engine: Engine) -> Text:
        fleet = engine.state.fleet
        within = np.minimum(engine.coverage_meter.units_in_range_now(fleet)[0], 2)
        ground: Ints = np.where(self._is_city, within[self._point], -1)
        grid = [
            [_half_blocks(upper, lower) for upper, lower in zip(uppers, lowers, strict=True)]
            for uppers, lowers in zip(ground[::2].tolist(), ground[1::2].tolist(), strict=True)
        ]
        placed = [u for u in fleet.units.values() if u.lat is not None and u.status != "off_duty"]
        taken = np.zeros((len(grid), len(grid[0])), bool)
        for unit in sorted(placed, key=lambda unit: unit.status != "available"):
            column, cell = self._cells(np.array([[unit.lat, unit.lon]]))[0].astype(int).tolist()
            label = _short(unit.id)
            if (place := _room_near(cell // 2, column, len(label), taken)) is None:
                continue
            row, column = place
            # With a gap on each side, or 1 and 12 would read as 112.
            taken[row, max(column - 1, 0) : column + len(label) + 1] = True
            style = _FREE if unit.status == "available" else _BUSY
            grid[row][column : column + len(label)] = [(letter, style) for letter in label]
        return Text("\n", no_wrap=True).join(Text.assemble(*row) for row in grid)

    def _cells(self, places: Floats) -> Floats:
        km, (columns, rows) = flattened_km(places, self._origin) - self._middle, self.size
        return np.asarray(km / self._cell_km * (1, -1) + (columns / 2, rows))


def _room_near(row: int, column: int, width: int, taken: Bools) -> tuple[int, int] | None:
    """The nearest row and column at which a label fits, if it fits anywhere."""
    is_blocked = np.lib.stride_tricks.sliding_window_view(taken, width, axis=1).any(axis=2)
    rows, columns = np.nonzero(~is_blocked)
    if not len(rows):
        return None
    nearest = np.hypot(2 * (rows - row), columns - column).argmin()
    return int(rows[nearest]), int(columns[nearest])


def _half_blocks(upper: int, lower: int) -> tuple[str, str | Style]:
    if upper < 0:
        return (" ", "") if lower < 0 else ("▄", GROUND[lower])
    return "▀", GROUND[upper] if lower < 0 else f"{GROUND[upper]} on {GROUND[lower]}"


def _short(unit: str) -> str:
    number = re.search(r"[0-9]{1,3}$", unit)
    return number[0] if number else printable(unit[0]).encode("ascii", "replace").decode()
