"""Expected cover under a relocating policy, which says what is worth simulating.

The free units are taken to stand at the best sites for their number, but each to be of no use for
a part of the time, as it is on its way or has just been called out.
"""

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.duty import hours_on_duty
from relocd.planning.in_time import InTimeChance
from relocd.planning.inputs import ModelInputs
from relocd.planning.periods import call_rates, period_of
from relocd.planning.queues import busy_chances
from relocd.region.region import Region
from relocd.region.travel import UNREACHABLE_S
from relocd.region.week import HOURS

_AWAY_SHARE = 0.25
# The numbers of free units that stand for all, as evenly spaced quantiles.
_FLEET_STATES = 5
# So many places for each on the shortlist are weighed with all units placed anew.
_WEIGHED_FOR_EACH = 5
# Places that share more of their demand than this are as good as the same.
_ALIKE = 0.75


class ExpectedCover:
    def __init__(self, region: Region) -> None:
        self._travel, week = region.travel, period_of(region, np.ones(HOURS, bool))
        speed = np.average(region.week.speed, weights=call_rates(region))
        chance = InTimeChance(region).in_time(np.arange(UNREACHABLE_S + 1) / speed)
        self._helps = ((1 - _AWAY_SHARE) * chance).astype(np.float32)
        self._weight = (week.weight / week.weight.sum()).astype(np.float32)
        self._free = _free_units(ModelInputs(region))

    def shortlist(self, region: Region, anchors: Ints, count: int) -> list[int]:
        """Up to so many of the anchors, by their position: the best first, and no two alike."""
        sites, room = self._sites(region)
        places = self._helps[self._travel.to_demand_s[anchors]]
        plans = [self._best(sites, room, free) for free in self._free]
        promise = np.sum([self._swap_gains(sites, plan, places) for plan in plans], axis=0)
        # With no swap that pays, a place still has the worth of one more unit there.
        promise += 0.01 * places @ self._missed(sites, plans[len(plans) // 2])
        is_open, weighed = promise > 0, list[int]()
        while is_open.any() and len(weighed) < _WEIGHED_FOR_EACH * count:
            weighed.append(int(np.where(is_open, promise, -1).argmax()))
            is_open &= ~self._alike(places, places[weighed[-1]], (1 + _ALIKE) / 2)
        more_room = np.append(room, 2)

        def worth(place: int) -> float:
            more = np.vstack([sites, places[place]])
            best = (self._improved(more, more_room, np.append(plan, 0)) for plan in plans)
            return sum(self._covered(more, plan) for plan in best)

        chosen: list[int] = []
        for place in sorted(weighed, key=worth, reverse=True):
            if len(chosen) < count and not self._alike(places[chosen], places[place], _ALIKE).any():
                chosen.append(place)
        return chosen

    def losses(self, region: Region) -> Floats:
        """[site] the share of the calls that its closing would take out of cover."""
        sites, room = self._sites(region)
        losses = np.zeros(len(room))
        for free in self._free:
            plan = self._best(sites, room, free)
            for site in np.flatnonzero(plan):
                others = np.arange(len(room)) != site
                without = self._best(sites, room * others, free, plan * others)
                losses[site] += self._covered(sites, plan) - self._covered(sites, without)
        return (losses / len(self._free)).clip(0)

    def _sites(self, region: Region) -> tuple[Floats, Ints]:
        """[site, demand point] the chance that a unit there helps, and each site's room."""
        seconds = region.site_to_demand_s.clip(0, UNREACHABLE_S).round().astype(int)
        return self._helps[seconds], ModelInputs(region).capacity()

    def _missed(self, sites: Floats, plan: Ints) -> Floats:
        used = np.flatnonzero(plan)
        return np.asarray(self._weight * (1 - sites[np.repeat(used, plan[used])]).prod(axis=0))

    def _covered(self, sites: Floats, plan: Ints) -> float:
        return 1 - float(self._missed(sites, plan).sum())

    def _best(self, sites: Floats, room: Ints, units: int, start: Ints | None = None) -> Ints:
        plan = np.zeros(len(room), int) if start is None else start.copy()
        while plan.sum() < min(units, room.sum()):
            plan[np.where(plan < room, sites @ self._missed(sites, plan), -1).argmax()] += 1
        return self._improved(sites, room, plan)

    def _improved(self, sites: Floats, room: Ints, plan: Ints) -> Ints:
        """The best move of one unit, again and again."""
        plan = plan.copy()
        while plan.any():
            used, gains = self._move_gains(sites, plan, sites)
            gains[:, plan >= room] = 0
            unit, site = np.unravel_index(gains.argmax(), gains.shape)
            if gains[unit, site] < 1e-5:
                break
            plan[used[unit]] -= 1
            plan[site] += 1
        return plan

    def _swap_gains(self, sites: Floats, plan: Ints, places: Floats) -> Floats:
        return np.asarray(self._move_gains(sites, plan, places)[1].max(axis=0, initial=0))

    def _move_gains(self, sites: Floats, plan: Ints, places: Floats) -> tuple[Ints, Floats]:
        """The sites in use, and [site in use, place] the gain if one of its units went there."""
        used = np.flatnonzero(plan)
        without = self._missed(sites, plan) / (1 - sites[used])
        return used, without @ places.T - (without * sites[used]).sum(axis=1)[:, None]

    def _alike(self, places: Floats, one: Floats, share: float) -> Bools:
        """By the cosine of what they cover, which for plain cover is about the share in common."""
        common, own = places @ (one * self._weight), float(one**2 @ self._weight)
        others = np.einsum("ij,ij,j->i", places, places, self._weight)
        return np.asarray(common >= share * np.sqrt(own * others))


def _free_units(study: ModelInputs) -> list[int]:
    """Quantiles of the number that a call finds free, if there is any."""
    rates, on_duty = call_rates(study.region), hours_on_duty(study.ambulances).sum(axis=0)
    load = (study.region.config.workload.calls_per_day or 0) * study.call_s / 86400
    chances = np.zeros(on_duty.max() + 1)
    for rate, units in zip(rates.tolist(), on_duty.tolist(), strict=True):
        chances[: units + 1] += rate * busy_chances(units, load * rate)[::-1]
    so_far = chances[1:].cumsum()
    shares = (np.arange(_FLEET_STATES) + 0.5) / _FLEET_STATES
    return list((1 + np.searchsorted(so_far, shares * so_far[-1])).tolist())
