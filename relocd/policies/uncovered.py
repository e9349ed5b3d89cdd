"""What a plan leaves uncovered: around one site, and for want of a move that a rule bars."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import vectorised
from relocd.fleet.effects import Notice
from relocd.policies.choices import Choices
from relocd.policies.move_rules import Restriction
from relocd.policies.zones import Zones
from relocd.region.region import Region

# A barred move is worth a line in the log if it would bring this share of demand within r1.
_NOTABLE_GAIN = 0.05


class Uncovered(NamedTuple):
    """Of the demand within r1 of a slot, the part that no other unit covers."""

    part: float
    #: Which of some vacated slots covered most of it, and how much, as a part of the same.
    vacated: int
    was_covered: float


def uncovered_around(near: Zones, slots: Ints, unit: int, vacated: list[int]) -> Uncovered:
    """Around the slot of one unit of a plan."""
    return Uncovered(
        *_uncovered_around(near.covers, near.share, slots, unit, np.array(vacated, np.int64))
    )


@vectorised
def _uncovered_around(
    covers: Bools, share: Floats, slots: Ints, unit: int, vacated: Ints
) -> tuple[float, int, float]:
    alone, within = np.zeros(len(share)), 1e-12
    for zone in range(len(share)):
        alone[zone] = share[zone] * covers[slots[unit], zone]
        within += alone[zone]
    for other in range(len(slots)):
        if other != unit:
            for zone in range(len(share)):
                alone[zone] *= not covers[slots[other], zone]
    best, most = -1, 0.0
    for number in range(len(vacated)):
        part = _covered(covers, vacated[number], alone)
        if part > most:
            best, most = number, part
    return _covered(covers, slots[unit], alone) / within, best, most / within


def barred_move(near: Zones, choices: Choices, sites: Ints, region: Region) -> Notice | None:
    """The move that a rule bars, if it would cover much more than any allowed one."""
    unit, site, gain = _best_barred(near.covers, near.share, choices.kind, sites, choices.allowed)
    if unit < 0:
        return None
    rule = Restriction(choices.restrictions.item(unit, site) or Restriction.LONG_TRIP)
    fields: dict[str, object] = {
        "rule": rule.spoken(),
        "unit": choices.units[unit].id,
        "to": region.sites.ids[site],
        "gain": round(gain, 3),
    }
    return Notice("info", "a rule blocks a valuable move", fields)


@vectorised
def _best_barred(
    covers: Bools, share: Floats, kind: Ints, sites: Ints, allowed: Bools
) -> tuple[int, int, float]:
    count, counts = allowed.shape[1], np.zeros(len(share), np.int16)
    for unit in range(len(sites)):
        slot = kind[unit] * count + sites[unit]
        for zone in range(len(share)):
            counts[zone] += covers[slot, zone]
    uncovered, lone, gains = np.zeros(len(share)), np.zeros(len(share)), np.zeros(len(covers))
    for zone in range(len(share)):
        uncovered[zone] = share[zone] * (counts[zone] == 0)
        lone[zone] = share[zone] * (counts[zone] == 1)
    for slot in range(len(covers)):
        gains[slot] = _covered(covers, slot, uncovered)
    best_unit, best_site, best_barred, best_allowed = -1, -1, 0.0, 0.0
    for unit in range(len(sites)):
        # Leaves out what the unit would still cover from its new site, so it understates.
        lost = _covered(covers, kind[unit] * count + sites[unit], lone)
        for site in range(count):
            net = gains[kind[unit] * count + site] - lost
            if allowed[unit, site]:
                best_allowed = max(best_allowed, net)
            elif net > best_barred:
                best_unit, best_site, best_barred = unit, site, net
    is_notable = best_barred >= best_allowed + _NOTABLE_GAIN
    return best_unit if is_notable else -1, best_site, best_barred


@vectorised
def _covered(covers: Bools, slot: int, share: Floats) -> float:
    total = 0.0
    for zone in range(len(share)):
        total += share[zone] * covers[slot, zone]
    return total
