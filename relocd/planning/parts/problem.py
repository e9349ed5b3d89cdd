"""A model with a region's numbers in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.parts.rules import AtLeast, Rule
from relocd.planning.parts.terms import Nonlinear, Term


@dataclass(frozen=True, eq=False)
class Layer:
    """Units of one kind to place: of a type, in a period, or in a row of a compliance table."""

    #: [site] the most that each takes.
    room: Ints
    #: None leaves it to the model.
    count: int | None = None
    name: str = ""
    unit_type: str | None = None
    #: How many units each one placed stands for.
    size: int = 1
    #: Of a period, its hours of the week.
    hours: Bools | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    layers: list[Layer]
    #: Maximised one after the other, each without loss to those before it.
    goals: list[Term]
    rules: list[Rule] = field(default_factory=list)
    #: The paper minimises, so the objective is the negative of its goal.
    minimises: bool = False
    #: The goal that is the paper's objective.
    objective: int = 0
    #: Where a search begins, if greedy additions would be slow or break the rules.
    start: Ints | None = None
    #: Of a table, settles what the goals leave open, at no loss to them.
    tidied: Callable[[Ints], Ints] = lambda plan: plan
    #: Further figures of a plan, by name.
    figures: Callable[[Ints], dict[str, float]] = lambda plan: {}
    #: The layers are rows of a compliance table, of which the last has the whole fleet.
    is_table: bool = False

    @cached_property
    def room(self) -> Ints:
        return np.concatenate([layer.room for layer in self.layers])

    @cached_property
    def layer_of(self) -> Ints:
        """[slot] its layer's number."""
        return np.repeat(np.arange(len(self.layers)), len(self.layers[0].room))

    @property
    def is_linear(self) -> bool:
        terms = self.goals + [rule.term for rule in self.rules if isinstance(rule, AtLeast)]
        return not any(isinstance(term, Nonlinear) for term in terms)

    def violation(self, plans: Ints) -> Floats:
        return sum((rule.violation(plans) for rule in self.rules), np.zeros(len(plans)))

    def allows(self, plan: Ints) -> bool:
        return not self.violation(plan[None])[0]

    def merits(self, plans: Ints) -> Floats:
        """[plan, tier] to compare as tuples: rules first, then each goal. More is better."""
        tiers = np.column_stack([-self.violation(plans), *(g.value(plans) for g in self.goals)])
        # To 36 bits, so that the order of a sum cannot decide between equals.
        fraction, exponent = np.frexp(tiers)
        return np.asarray(np.ldexp(np.round(fraction * 2**36), exponent - 36))


def best_first(merits: Floats) -> Ints:
    return np.asarray(np.lexsort(-merits.T[::-1]))


class Solution(NamedTuple):
    #: None if none was found; with `proven`, none exists.
    plan: Ints | None
    proven: bool = False
    #: No plan has more of the objective's goal.
    bound: float = math.inf
