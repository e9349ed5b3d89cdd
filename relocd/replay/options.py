"""What an order bought, beside what else could have been done with the rest of its plan."""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct

from relocd.arrays import Ints
from relocd.engine.messages import OrderIssued
from relocd.policies.choices import Choices
from relocd.policies.move_rules import Restriction
from relocd.policies.policy import Policy
from relocd.policies.situation import Situation
from relocd.policies.zones import Coverage
from relocd.region.region import Region

_LISTED = 5


class Option(Struct, frozen=True):
    unit: str
    to: str
    travel_s: int
    coverage: Coverage
    #: What it buys by the policy's own measure, if that is not coverage.
    gain: str | None
    #: The rules that ruled it out.
    barred_by: str | None


class Weighing(Struct, frozen=True):
    chosen: Option
    #: With the unit left at its post if it could stay, or else at the nearest post open to it.
    without: Coverage
    could_stay: bool
    #: The best that the rules allowed, and the best barred ones that rank above the order.
    alternatives: list[Option]
    barred: list[Option]
    #: Whether the ranking is the policy's own. Otherwise it is by coverage.
    ranked_by_policy: bool
    #: Whether the policy, asked again now, gives the same orders.
    reproduced: bool


def weigh(
    policy: Policy, situation: Situation, plan: list[OrderIssued], order: OrderIssued
) -> Weighing | None:
    """None if the plan cannot have been made in this region."""
    region = policy.region
    if not _fits(region, situation, plan):
        return None
    choices, zones = policy.chooser.choices(situation), policy.zones(situation)
    numbers = {unit.id: number for number, unit in enumerate(choices.units)}
    if any(each.unit not in numbers for each in plan):
        return None
    chosen, ours = choices.start.copy(), numbers[order.unit]
    for each in plan:
        chosen[numbers[each.unit]] = region.sites.index[each.to]

    def option(unit: int, sites: Ints) -> Option:
        site = int(sites[unit])
        return Option(
            choices.units[unit].id,
            region.sites.ids[site],
            round(float(choices.trip_s[unit, site])),
            zones.coverage(choices.slots(sites)),
            None if type(policy).gain is Policy.gain else policy.gain(choices, sites, unit),
            _restriction(choices, unit, sites),
        )

    others = [(policy.worth(choices, each[1]), each) for each in _variations(choices, chosen, ours)]
    others.sort(key=lambda other: other[0], reverse=True)
    worth = policy.worth(choices, chosen)
    allowed = [each for _, each in others if not _restriction(choices, *each)]
    barred = [each for value, each in others if value > worth and _restriction(choices, *each)]
    again = {(move.unit, move.site) for move in policy.plan(situation).moves}
    return Weighing(
        option(ours, chosen),
        zones.coverage(choices.slots(choices.without_order(chosen, ours))),
        not choices.must[ours],
        [option(*each) for each in allowed[:_LISTED]],
        [option(*each) for each in barred[:_LISTED]],
        type(policy).worth is not Policy.worth,
        again == {(each.unit, each.to) for each in plan},
    )


def _variations(choices: Choices, chosen: Ints, ours: int) -> Iterator[tuple[int, Ints]]:
    """The unit to any other site, and for a move, any unit that stayed going in its place."""
    target, start = chosen[ours], choices.start
    for site in np.flatnonzero(np.isfinite(choices.trip_s[ours])):
        if site != target and (choices.must[ours] or site != start[ours]):
            sites = chosen.copy()
            sites[ours] = site
            yield ours, sites
    if choices.must[ours]:
        return
    stayed = ~choices.must & (chosen == start) & (chosen != target)
    for unit in np.flatnonzero(stayed & np.isfinite(choices.trip_s[:, target])).tolist():
        sites = chosen.copy()
        sites[[ours, unit]] = start[ours], target
        yield unit, sites


def _restriction(choices: Choices, unit: int, sites: Ints) -> str | None:
    if not choices.allowed[unit, sites[unit]]:
        return Restriction(
            int(choices.restrictions[unit, sites[unit]]) or Restriction.LONG_TRIP
        ).spoken()
    is_full = (np.bincount(sites, minlength=len(choices.room)) > choices.room).any()
    return "site full" if is_full else None


def _fits(region: Region, situation: Situation, plan: list[OrderIssued]) -> bool:
    named = {*situation.closed_sites, *(order.to for order in plan)}
    named.update(site for unit in situation.units for site in (unit.post, unit.target) if site)
    node_at, finder = region.travel.node_at, region.travel.finder

    def is_where_it_was(node: int, lat: float, lon: float) -> bool:
        nearest = finder.nearest_to(lat, lon)[0]
        # Two nodes may share a place.
        return node < len(node_at) and bool(abs(node_at[node] - node_at[nearest]).max() < 1e-3)

    return named <= region.sites.index.keys() and all(
        is_where_it_was(unit.node, unit.lat, unit.lon)
        for unit in situation.units
        if unit.node is not None and unit.lat is not None and unit.lon is not None
    )
