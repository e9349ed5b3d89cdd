"""How two runs' orders differ, in a dispatcher's terms."""

from collections.abc import Hashable
from difflib import SequenceMatcher
from typing import Literal, NamedTuple

from relocd.engine.messages import OrderIssued
from relocd.feeds.ids import without_arrival
from relocd.replay.traffic import Order

_CONTEXT = 2


class Mark(NamedTuple):
    #: `-` is expected and missing, `+` is given and not expected, and a blank is in both.
    sign: Literal["-", "+", " "]
    order: Order


def difference(expected: list[Order], given: list[Order]) -> list[list[Mark]]:
    """The stretches that differ, each with a little of what surrounds it.

    Ids, times, driving times and wording are left out, so that a new release which moves the
    same units for the same events passes.
    """
    was, now = _gists(expected), _gists(given)
    if was == now:
        return []
    stretches = []
    for group in SequenceMatcher(None, was, now).get_grouped_opcodes(_CONTEXT):
        marks: list[Mark] = []
        for tag, was_from, was_to, now_from, now_to in group:
            if tag != "equal":
                marks += [Mark("-", order) for order in expected[was_from:was_to]]
            marks += [Mark(" " if tag == "equal" else "+", each) for each in given[now_from:now_to]]
        stretches.append(marks)
    return stretches


def _gists(orders: list[Order]) -> list[Hashable]:
    gists: dict[str, Hashable] = {}
    for order in orders:
        if isinstance(order, OrderIssued):
            cause = order.cause and without_arrival(order.cause)
            gists[order.id] = (order.unit, order.from_site, order.to, cause)
        else:
            gists[order.id] = (order.unit, "cancelled", gists.get(order.order))
    return list(gists.values())
