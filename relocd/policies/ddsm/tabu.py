"""DDSM solved by tabu search, bounded by steps so that its answer never depends on timing.

A step sends one unit to another site. The walk is guided by a weighted sum of the goals, with
weights that change from phase to phase, so it can cross plans that break a standard. Every
neighbour that it weighs is also compared with the best so far in the model's strict order.
"""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.ddsm.model import SCALE, Layer, Model
from relocd.policies.districts import missing_units, shortfall_change

_STEPS_PER_UNIT = 12
_LEAST_STEPS, _MOST_STEPS = 120, 400
_ANY, _PENDING = -1, -2
# One missing unit in a district outweighs all demand.
_DISTRICT = 2 * SCALE


class Tally(NamedTuple):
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


def solve_tabu(model: Model) -> Ints:
    steps = min(max(_STEPS_PER_UNIT * len(model.start), _LEAST_STEPS), _MOST_STEPS)
    return _search(model, steps + 2 * int((~model.counted).sum()))


@compiled
def _tally(layer: Layer, slots: Ints, doubles: bool) -> Tally:
    zones, width = layer.offers.shape
    tally = Tally(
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
            tally.units[zone] += covers[zone]
            tally.numbers[zone] += covers[zone] * unit
            tally.squares[zone] += covers[zone] * unit * unit
    _book(layer, tally, np.arange(zones), 1, doubles)
    return tally


@compiled
def _book(layer: Layer, tally: Tally, zones: Ints, sign: int, doubles: bool) -> None:
    """Enter zones in the tally as their counts stand, or with a sign of -1 take them out."""
    offers, weight, width = layer.offers, layer.weight, layer.offers.shape[1]
    counts, numbers, squares, bare, single, alone, shared, totals = tally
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
def _shift(layer: Layer, tally: Tally, unit: int, old: int, new: int, doubles: bool) -> None:
    before, after = layer.covers[old], layer.covers[new]
    count, numbers, squares = tally.units, tally.numbers, tally.squares
    # Zones that keep more units than the goals ask for are in no row of the tally.
    touched, size, plenty = np.empty(len(count) + 1, np.int64), 0, 2 + doubles
    for zone in range(len(count)):
        touched[size] = zone
        size += (before[zone] != after[zone]) & (count[zone] - before[zone] < plenty)
    _book(layer, tally, touched[:size], -1, doubles)
    for zone in range(len(count)):
        change = np.int32(after[zone]) - np.int32(before[zone])
        count[zone] += change
        numbers[zone] += change * unit
    if doubles:
        for zone in range(len(count)):
            squares[zone] += (np.int64(after[zone]) - np.int64(before[zone])) * unit * unit
    _book(layer, tally, touched[:size], 1, doubles)


@compiled
def _draw(dice: Ints, below: int) -> int:
    dice[0] = (dice[0] * 48271) % 2147483647
    return int(dice[0] >> 8) % below


@compiled
def _search(model: Model, steps: int) -> Ints:
    start, counted, allowed, penalty = model.start, model.counted, model.allowed, model.penalty
    room, district, required = model.room, model.district, model.required
    units, site_count = allowed.shape
    sites, best_sites = start.copy(), start.copy()
    near = _tally(model.near, model.first_slot + sites, True)
    far = _tally(model.far, model.first_slot + sites, False)
    near_bare, near_single, near_alone, near_shared = (
        near.bare,
        near.single,
        near.alone,
        near.shared,
    )
    far_bare, far_alone, far_total = far.bare, far.alone, model.far.weight.sum()
    missing = missing_units(district, model.least, sites)
    load, paid, moves = np.zeros(site_count, np.int64), 0, 0
    options, option_count = np.empty((units, site_count), np.int64), np.zeros(units, np.int64)
    for unit in range(units):
        load[sites[unit]] += 1
        paid += penalty[unit, sites[unit]]
        for site in range(site_count):
            options[unit, option_count[unit]] = site
            option_count[unit] += allowed[unit, site]
    tabu_until, dice = np.zeros((units, site_count), np.int64), np.full(1, 20011, np.int64)
    best = (1 << 60, 0, 0)
    r2_weight, alpha_weight = 1 << 20, 1 << 10
    phase_is_over, undos, forced, target = False, 0, -1, _ANY

    for step in range(steps):
        exposed = far_total - far.totals[0] + _DISTRICT * np.maximum(missing, 0).sum()
        once, loss = near.totals[0], paid - near.totals[1]
        here = (exposed, max(required - once, 0), loss)
        if here < best:
            best = here
            best_sites[:] = sites
        if phase_is_over:
            # Take some moves back, to make room under the cap, and then force a new one.
            phase_is_over, undos = False, _draw(dice, moves + 1) + (moves >= model.max_moves)
            target, alpha_weight = _PENDING, 1 << (3 * _draw(dice, 4))
            r2_weight = alpha_weight << (5 * _draw(dice, 3))
        if undos:
            undos -= 1
            movers = np.flatnonzero(counted & (sites != start) & (load[start] < room[start]))
            if len(movers):
                forced = movers[_draw(dice, len(movers))]
        if forced < 0 and target == _PENDING:
            target, appeal = _draw(dice, site_count), -1
            for _ in range(1 + _draw(dice, site_count // 4 + 1)):
                site = _draw(dice, site_count)
                slot = model.first_slot[_draw(dice, units)] + site
                offer = far_bare[slot] * r2_weight + near_single[slot]
                offer += near_bare[slot] * alpha_weight * (once < required)
                if offer > appeal:
                    target, appeal = site, offer

        lowest, chosen, chosen_site = np.int64(1) << 62, -1, -1
        for unit in range(units if forced < 0 else 0):
            old, first = sites[unit], model.first_slot[unit]
            if counted[unit] and old == start[unit] and moves >= model.max_moves:
                continue
            own = first + old
            exposed_without = exposed + far_alone[unit, own]
            short_without = required - once + near_alone[unit, own]
            loss_without = loss + near_shared[unit, own] - penalty[unit, old]
            for option in range(option_count[unit]):
                site = options[unit, option]
                if site == old or load[site] >= room[site]:
                    continue
                slot = first + site
                gap = exposed_without - far_bare[slot] - far_alone[unit, slot]
                if district[site] != district[old]:
                    gap += _DISTRICT * shortfall_change(missing, district[old], district[site])
                short = max(short_without - near_bare[slot] - near_alone[unit, slot], 0)
                doubled = near_single[slot] - near_alone[unit, slot] + near_shared[unit, slot]
                cost = loss_without + penalty[unit, site] - doubled
                guide = gap * r2_weight + short * alpha_weight + cost
                if gap <= best[0] and (gap, short, cost) < best:
                    best = (gap, short, cost)
                    best_sites[:] = sites
                    best_sites[unit] = site
                    guide = -(np.int64(1) << 61)
                elif tabu_until[unit, site] > step or (target >= 0 and site != target):
                    continue
                if guide <= lowest:
                    lowest, chosen, chosen_site = guide, unit, site

        improves = lowest < here[0] * r2_weight + here[1] * alpha_weight + here[2]
        is_kick, target = target >= 0, min(target, _ANY)
        if forced >= 0:
            chosen, chosen_site, forced = forced, start[forced], -1
        elif chosen < 0 or not (improves or is_kick):
            phase_is_over = True
            continue

        old, first = sites[chosen], model.first_slot[chosen]
        _shift(model.near, near, chosen, first + old, first + chosen_site, True)
        _shift(model.far, far, chosen, first + old, first + chosen_site, False)
        sites[chosen] = chosen_site
        load[old] -= 1
        load[chosen_site] += 1
        missing[district[old]] += 1
        missing[district[chosen_site]] -= 1
        paid += penalty[chosen, chosen_site] - penalty[chosen, old]
        if counted[chosen]:
            moves += int(old == start[chosen]) - int(chosen_site == start[chosen])
        if is_kick:
            tabu_until[chosen] = step + 2 + _draw(dice, 2)
        if old != start[chosen] or not counted[chosen]:
            tabu_until[chosen, old] = step + 2 + _draw(dice, 8)
    return best_sites
