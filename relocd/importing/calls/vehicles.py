"""Telling the vehicles of a log apart, so that none is on two calls at once."""

from collections import defaultdict

import numpy as np

from relocd.arrays import Bools, Floats, Ints

_OVERLAP_S, _SQUAD_SHARE = 120, 0.05
_LONGEST_NAME = 100


def shared_names(unit: Ints, names: int, start: Floats, end: Floats) -> Bools:
    """For each name, whether it is often on two calls at once."""
    order = np.lexsort((start, unit))
    overlaps = (np.diff(unit[order]) == 0) & (start[order][1:] < end[order][:-1] - _OVERLAP_S)
    clashes = np.bincount(unit[order][1:], overlaps, names)
    return np.asarray(clashes > np.maximum(_SQUAD_SHARE * np.bincount(unit, minlength=names), 2))


def vehicles_of(unit: Ints, words: list[str], start: Floats, end: Floats) -> tuple[Ints, list[str]]:
    """Each response's vehicle, and the vehicles' names.

    A name that is often on two calls at once is a squad's, and becomes `R21`, `R21~2` and so on.
    """
    order, is_squad = np.lexsort((start, unit)), shared_names(unit, len(words), start, end)
    names, vehicle = [word[:_LONGEST_NAME] for word in words], unit.copy()
    busy_until: dict[int, dict[int, float]] = defaultdict(dict)
    for row in order[is_squad[unit[order]]].tolist():
        squad, now = unit.item(row), start.item(row)
        crews = busy_until[squad]
        free = next((crew for crew, until in crews.items() if until <= now), None)
        if free is None and crews:
            names.append(f"{names[squad]}~{len(crews) + 1}")
            free = len(names) - 1
        vehicle[row] = free = free or squad
        crews[free] = end.item(row)
    return vehicle, names


def next_starts(vehicle: Ints, start: Floats) -> Floats:
    """When each response's vehicle was next dispatched; infinite if never."""
    order, following = np.lexsort((start, vehicle)), np.full(len(start), np.inf)
    following[order[:-1]] = np.where(np.diff(vehicle[order]) == 0, start[order][1:], np.inf)
    return following
