"""Choosing sites under a forecast: the steepest move first, while it is worth its price."""

from typing import NamedTuple

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled
from relocd.policies.districts import missing_units, shortfall_change
from relocd.policies.lookahead.forecast import (
    JOINS,
    LEAVES,
    NOWHERE,
    Forecast,
    added_cover,
    missed_demand,
    weigh_in,
)

#: Outweighs any cover and any price.
MISSING_UNIT_COST = 100.0
# Smaller gains are rounding, and chasing them would never end.
_TOLERANCE = 1e-6
_MOST_PASSES = 4
# A busy unit less likely than this to be free at any moment is left out.
_LEAST_CHANCE = 0.1
# So many moves are tried as a relay: a crew goes on, and a unit that needs a post takes its place.
_RELAYS_TRIED = 3


class Draft(NamedTuple):
    """A site for each unit, with the demand missed, each site's units and each district's lack."""

    sites: Ints
    missed: Floats
    load: Ints
    missing: Ints


@compiled
def search(forecast: Forecast) -> Draft:
    """The best draft. A clearing unit that no site would take is left NOWHERE."""
    free = len(forecast.start)
    sites, load = np.zeros(len(forecast.kind), np.int64), np.zeros(len(forecast.room), np.int64)
    for unit in range(len(sites)):
        sites[unit] = forecast.start[unit] if unit < free else NOWHERE
    for site in forecast.start:
        load[site] += 1
    draft = Draft(
        sites,
        missed_demand(forecast, sites),
        load,
        missing_units(forecast.district, forecast.least, forecast.start),
    )
    _settle(forecast, draft)
    # The likeliest to clear have the first pick.
    for unit in free + np.argsort(-forecast.chance[free:].sum(axis=1), kind="mergesort"):
        if max(forecast.chance[unit]) >= _LEAST_CHANCE:
            _send(forecast, draft, unit, _best_change(forecast, draft, unit)[1])
    if len(sites) > free:
        _settle(forecast, draft)

    for _ in range(forecast.max_moves):
        gains, targets = np.full(free, -np.inf), np.zeros(free, np.int64)
        for unit in range(free):
            if forecast.counted[unit] and draft.sites[unit] == forecast.start[unit]:
                gains[unit], targets[unit] = _best_change(forecast, draft, unit)
        best_gain, best = _TOLERANCE, draft
        for _ in range(_RELAYS_TRIED):
            unit = int(gains.argmax())
            gain, gains[unit] = gains[unit], -np.inf
            if gain <= -forecast.price[unit, targets[unit]]:
                break
            trial = Draft(
                draft.sites.copy(), draft.missed.copy(), draft.load.copy(), draft.missing.copy()
            )
            _send(forecast, trial, unit, targets[unit])
            gain += _settle(forecast, trial)
            if gain > best_gain:
                best_gain, best = gain, trial
        if best_gain == _TOLERANCE:
            break
        draft = best
    return draft


@compiled
def _settle(forecast: Forecast, draft: Draft) -> float:
    """Send each unit that needs a post to its best site, until none gains. Returns the gain."""
    total, postless = 0.0, [unit for unit, counted in enumerate(forecast.counted) if not counted]
    for _ in range(_MOST_PASSES if len(postless) > 1 else 1):
        before = total
        for unit in postless:
            gain, site = _best_change(forecast, draft, unit)
            if gain > _TOLERANCE:
                _send(forecast, draft, unit, site)
                total += gain
        if total == before:
            break
    return total


@compiled
def _best_change(forecast: Forecast, draft: Draft, unit: int) -> tuple[float, int]:
    """The best other site for a unit, and the gain after its price, which may be negative."""
    current, district = draft.sites[unit], forecast.district
    among, price, has_choice = forecast.allowed[unit].copy(), forecast.price[unit], False
    for site in range(len(among)):
        among[site] = site == current or (among[site] and draft.load[site] < forecast.room[site])
        has_choice |= among[site] and site != current
    if not has_choice:
        return -np.inf, current
    added = added_cover(forecast, draft.missed, unit, current, among)
    best_gain, best_site = -np.inf, current
    for site in range(len(among)):
        if among[site] and site != current:
            gain = added[site] - price[site]
            if current != NOWHERE:
                shortfall = shortfall_change(draft.missing, district[current], district[site])
                gain -= added[current] - price[current] + MISSING_UNIT_COST * shortfall
            if gain > best_gain:
                best_gain, best_site = gain, site
    return best_gain, best_site


@compiled
def _send(forecast: Forecast, draft: Draft, unit: int, site: int) -> None:
    old, draft.sites[unit] = draft.sites[unit], site
    weigh_in(forecast, draft.missed, unit, old, LEAVES)
    weigh_in(forecast, draft.missed, unit, site, JOINS)
    # A clearing unit holds no place yet.
    if unit < len(forecast.start):
        draft.load[old] -= 1
        draft.load[site] += 1
        draft.missing[forecast.district[old]] += 1
        draft.missing[forecast.district[site]] -= 1
