"""Reading a compliance table, in the long form or as services keep it."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.fleet.events import MOST_UNITS
from relocd.region.places import Sites

#: For each number of free units, a site for each unit, the most important first.
Levels = dict[int, list[int]]

_LEVEL_COLUMNS = ("available", "level", "free", "free_units", "available_units", "units_available")
_MARKS = {"": 0, "-": 0, "x": 1, "✓": 1}


def read_levels(path: Path, sites: Sites) -> Levels:
    problems: list[str] = []
    table = DataFile(path, problems)
    column = next((name for name in _LEVEL_COLUMNS if name in table.columns), "available")
    numbers = _whole_numbers(table, column)
    rows = _long_rows(table, sites) if "site" in table.columns else _wide_rows(table, column, sites)
    levels: Levels = {}
    for row, (level, listed) in enumerate(zip(numbers, rows, strict=True)):
        posts = levels.setdefault(level, [])
        if len(posts) <= level < len(posts) + len(listed):
            table.fault(row, f"there are more posts than the {level} units of this level")
        posts += listed
        for site in sorted(set(listed)):
            if posts.count(site) > sites.capacity[site]:
                table.fault(row, f"{sites.ids[site]!r} has room for {sites.capacity[site]} only")
    if not (problems or any(levels.values())):
        problems.append(f"{path}: it lists no posts")
    if problems:
        raise InputError(*problems)
    return _spelled_out({level: posts for level, posts in levels.items() if posts}, path, sites)


def _spelled_out(levels: Levels, path: Path, sites: Sites) -> Levels:
    """A table with one post at each of the levels 1, 2, 3… names only what each level adds."""
    if any(len(levels.get(level, ())) != 1 for level in range(1, len(levels) + 1)):
        return levels
    ranked = [levels[level][0] for level in sorted(levels)]
    for site, units in Counter(ranked).items():
        if units > sites.capacity[site]:
            raise InputError(
                f"{path}: {sites.ids[site]!r} has room for {sites.capacity[site]} only"
            )
    return {level: ranked[:level] for level in levels}


def _whole_numbers(table: DataFile, column: str, default: float | None = None) -> list[int]:
    values = table.numbers(column, 0, MOST_UNITS, default)
    for row in np.flatnonzero(values % 1).tolist():
        table.fault(row, f"`{column}` is {values[row]:g}, not a whole number")
    return [int(value) for value in values]


def _long_rows(table: DataFile, sites: Sites) -> list[list[int]]:
    rows = zip(table.texts("site"), _whole_numbers(table, "units", 1), strict=True)
    return [_named(text, table, row, sites) * units for row, (text, units) in enumerate(rows)]


def _wide_rows(table: DataFile, level_column: str, sites: Sites) -> list[list[int]]:
    """A row for each level: sites in its cells, or a column for each site with its units."""
    columns = [name for name in table.columns if name != level_column]
    cells = list(zip(*map(table.texts, columns), strict=True)) or [()] * len(table)
    heads = [_site(table.sheet.titles[table.columns[name]], sites) for name in columns]
    texts = {text for row in cells for text in row if text}
    are_counts = None not in heads and all(_count(text) is not None for text in texts)
    if not are_counts:
        return [
            [site for text in row for site in _named(text, table, number, sites)]
            for number, row in enumerate(cells)
        ]
    if texts and all(_site(text, sites) is not None for text in texts):
        raise InputError(
            f"{table.path}: its cells may be sites or numbers of units; "
            "write it with the columns `available`, `site` and `units`"
        )
    return [
        [
            site
            for site, text in zip(heads, row, strict=True)
            if site is not None
            for _ in range(min(_count(text) or 0, MOST_UNITS))
        ]
        for row in cells
    ]


def _count(text: str) -> int | None:
    return int(text) if re.fullmatch(r"[0-9]{1,6}", text) else _MARKS.get(text.lower())


def _named(text: str, table: DataFile, row: int, sites: Sites) -> list[int]:
    """The site in a cell, or the several that it lists."""
    if (site := _site(text, sites)) is not None:
        return [site]
    parts = [part.strip() for part in re.split(r"[;,|]", text)]
    if len(parts) == 1 and all(_site(word, sites) is not None for word in text.split()):
        parts = text.split()
    found = []
    for part in filter(None, parts):
        if (site := _site(part, sites)) is None:
            table.fault(row, f"{part[:60]!r} is not among the sites")
        else:
            found.append(site)
    return found


def _site(text: str, sites: Sites) -> int | None:
    """By id, or by a name that only one site has."""
    if text and text not in sites.index and sites.names.count(text) == 1:
        return sites.names.index(text)
    return sites.index.get(text)
