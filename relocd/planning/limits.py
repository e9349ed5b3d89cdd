"""Keeping what exists: rules, for any model, on how far a plan may stray from today's homes."""

from dataclasses import dataclass, replace

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.errors import InputError
from relocd.planning.inputs import ModelInputs
from relocd.planning.options import Options
from relocd.planning.parts.problem import Layer, Problem
from relocd.planning.parts.rules import AtLeast, Rule
from relocd.planning.parts.terms import Shortfall, Touched
from relocd.planning.solvers.tabu import greedy

LIMITS = ("keep_sites", "keep_units", "add", "close", "move")


@dataclass(frozen=True)
class ChangeLimits:
    """The most sites to add and to close, and the most units to move. None is any number."""

    add: int | None
    close: int | None
    move: int | None

    @classmethod
    def of(cls, given: Options) -> "ChangeLimits | None":
        add, close, move = given.get("add"), given.get("close"), given.get("move")
        keeps_sites, keeps_units = given.get("keep_sites"), given.get("keep_units")
        if (keeps_sites and close) or (keeps_units and move):
            raise InputError("give --keep-sites or --close, and --keep-units or --move, not both")
        if keeps_sites or (add is not None and close is None):
            close = 0
        limits = cls(add, close, 0 if keeps_units else move)
        return None if limits == cls(None, None, None) else limits


def limited(problem: Problem, study: ModelInputs, limits: ChangeLimits) -> Problem:
    """The problem with the limits as its last rules."""
    groups = [(each, _today(problem.layers, each, study)) for each in _fleets(problem, study)]
    if not any(today.any() for _, today in groups) and problem.layers[0].hours is None:
        raise InputError(
            f"{study.region.folder}: there is nothing to keep, as no unit of this model has a home"
        )
    # A model that puts one unit at a site must still be able to leave today's pairs alone.
    layers = list(problem.layers)
    for (first, *others), today in groups:
        if limits.move is not None and not others and layers[first].count is not None:
            layers[first] = replace(layers[first], room=np.maximum(layers[first].room, today))
    rules = _site_rules(layers, groups, study, limits)
    if limits.move is not None:
        rules.append(_move_rule(layers, groups, limits.move))
    start = problem.start
    if start is not None and len(layers) == 1:
        start = _nearest(start, layers, rules, groups[0][1])
    return replace(problem, layers=layers, rules=[*problem.rules, *rules], start=start)


#: Layers that together stand for some of today's units, and [site] those units.
_Fleet = tuple[list[int], Ints]


def _fleets(problem: Problem, study: ModelInputs) -> list[list[int]]:
    layers = problem.layers
    if problem.is_table:
        return [[len(layers) - 1]]
    flying = [n for n, layer in enumerate(layers) if layer.unit_type == study.aircraft_type]
    ground = [n for n in range(len(layers)) if n not in flying]
    are_typed = {unit.type for unit in study.at_once} <= {layers[n].unit_type for n in ground}
    fleets = [[n] for n in ground] if are_typed and layers[0].unit_type else [ground]
    return [each for each in (*fleets, flying) if each]


def _today(layers: list[Layer], fleet: list[int], study: ModelInputs) -> Ints:
    layer, units = layers[fleet[0]], study.at_once
    if layer.unit_type == study.aircraft_type:
        units = study.aircraft
    elif layer.unit_type and len(fleet) == 1:
        units = [unit for unit in units if unit.type == layer.unit_type]
    elif layer.hours is not None:
        by_hour = study.homes_by_hour[layer.hours]
        return np.asarray(by_hour[np.argsort(by_hour.sum(axis=1))[len(by_hour) // 2]])
    return study.homes_of(units)


def _units(layers: list[Layer], fleet: list[int]) -> Floats:
    """[site, slot] the units of a fleet that each slot stands for."""
    sizes = [layer.size * (number in fleet) for number, layer in enumerate(layers)]
    return np.kron(sizes, np.eye(len(layers[0].room)))


def _site_rules(
    layers: list[Layer], groups: list[_Fleet], study: ModelInputs, limits: ChangeLimits
) -> list[Rule]:
    rules: list[Rule] = []
    if limits.close is not None:
        in_use = np.sum([today for _, today in groups], axis=0) > 0
        here = _units(layers, [number for fleet, _ in groups for number in fleet])[in_use]
        text = f"at most {limits.close} of today's {in_use.sum()} sites closed"
        remedy = "give a higher --close, or more --units"
        rules.append(AtLeast(Shortfall(here, np.ones(len(here))), -limits.close, text, remedy))
    if limits.add is not None:
        unused = study.homes_of(list(study.region.roster.values())) == 0
        new = _units(layers, list(range(len(layers))))[unused] > 0
        text = f"at most {limits.add} sites added to today's"
        rules.append(AtLeast(Touched(new, np.ones(len(new))), -limits.add, text, "raise --add"))
    return rules


def _move_rule(layers: list[Layer], groups: list[_Fleet], most: int) -> Rule:
    """A unit that a smaller fleet does without has not moved."""
    wanted, spare = [], 0
    for fleet, today in groups:
        counts = [layers[number].count for number in fleet]
        if None in counts:  # it may choose sites, and so count a pair at one as one
            today = np.minimum(today, np.max([layers[n].room * layers[n].size for n in fleet], 0))
        else:
            spare += max(int(today.sum()) - sum(filter(None, counts)), 0)
        wanted.append(today)
    here = np.vstack([_units(layers, fleet) for fleet, _ in groups])
    text = f"at most {most} of today's units moved"
    gone = Shortfall(here, np.concatenate(wanted) * 1.0)
    return AtLeast(gone, -most - spare, text, "give a higher --move, or more --units")


def _nearest(start: Ints, layers: list[Layer], rules: list[Rule], today: Ints) -> Ints:
    """A start for the search that is like the model's own, but keeps the limits if it can."""
    if layers[0].count is None:
        return np.asarray(np.minimum(np.maximum(start, today), layers[0].room))
    return greedy(Problem(layers, [Shortfall(np.eye(len(start)), start * 1.0)], rules))
