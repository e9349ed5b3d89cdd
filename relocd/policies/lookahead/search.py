"""Choosing sites, a change at a time: the forecast proposes a few, and the outlook decides."""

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
from relocd.policies.lookahead.outlook import Ground, Outlook, prospects

#: Outweighs any cover and any price.
MISSING_UNIT_COST = 100.0
# Smaller gains are rounding, and chasing them would never end.
_TOLERANCE = 1e-6
_MOST_PASSES = 4
# A busy unit less likely than this to be free at any moment is left out.
_LEAST_CHANCE = 0.1
# Given a plain True and False, numba would compile a function once for each.
_MOVE, _POSTING = np.bool_(True), np.bool_(False)


class Breadth(NamedTuple):
    """Which changes the outlook is asked about, since it costs far more than the forecast."""

    tried: int = 5
    #: None that loses more by the forecast, in parts of one unit's share of the demand.
    margin: float = 0.1


class Draft(NamedTuple):
    """A site for each unit, with the demand missed, each site's units and each district's lack."""

    sites: Ints
    missed: Floats
    load: Ints
    missing: Ints


@compiled
def search(forecast: Forecast, ground: Ground, outlook: Outlook, breadth: Breadth) -> Draft:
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
            gains = _gains(forecast, draft, unit)
            site = int(gains.argmax())
            if gains[site] > -np.inf:
                _send(forecast, draft, unit, site)
    if len(sites) > free:
        _settle(forecast, draft)

    for moves in range(forecast.max_moves + 1):
        for _ in range(0 if forecast.counted.all() else _MOST_PASSES):
            draft, has_changed = _improved(forecast, ground, outlook, draft, breadth, _POSTING)
            if not has_changed:
                break
        if moves < forecast.max_moves:
            draft, has_changed = _improved(forecast, ground, outlook, draft, breadth, _MOVE)
            if not has_changed:
                break
    return draft


@compiled
def _improved(
    forecast: Forecast,
    ground: Ground,
    outlook: Outlook,
    draft: Draft,
    breadth: Breadth,
    is_move: np.bool_,
) -> tuple[Draft, bool]:
    """After the best move, or the best other post for a unit that needs one, if any gains.

    A move must buy cover. It is also tried as a relay, where a unit that needs a post steps in.
    """
    margin = breadth.margin / outlook.on_duty
    may_relay = bool(is_move) and not forecast.counted.all()
    gains, units, sites = _promising(forecast, draft, breadth.tried, margin, is_move, may_relay)
    best, best_worth, has_changed = draft, np.nan, False
    for number in (gains > -np.inf).nonzero()[0]:
        gain, unit, site = gains[number], units[number], sites[number]
        least = -min(margin, forecast.price[unit, site]) if is_move else -margin
        trial = _copy(draft)
        _send(forecast, trial, unit, site)
        for is_relay in range(1 + may_relay):
            if is_relay:
                trial = _copy(trial)
                handed_on = _settle(forecast, trial)
                if not handed_on:
                    break
                gain += handed_on
            if gain > least:
                if np.isnan(best_worth):
                    best_worth = _worth(forecast, ground, outlook, draft)
                worth = _worth(forecast, ground, outlook, trial)
                if worth > best_worth + _TOLERANCE:
                    best, best_worth, has_changed = trial, worth, True
    return best, has_changed


@compiled
def _promising(
    forecast: Forecast, draft: Draft, count: int, margin: float, is_move: np.bool_, may_relay: bool
) -> tuple[Floats, Ints, Ints]:
    """The gains, units and sites of the changes that the forecast puts first, in no order."""
    gains, worst = np.full(count, -np.inf), 0
    units, sites = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for unit, counted in enumerate(forecast.counted):
        if counted != is_move or (is_move and draft.sites[unit] != forecast.start[unit]):
            continue
        for site, gain in enumerate(_gains(forecast, draft, unit)):
            least = -min(margin, forecast.price[unit, site]) if is_move else -margin
            if gain > gains[worst] and gain > least - (margin if may_relay else 0):
                gains[worst], units[worst], sites[worst] = gain, unit, site
                worst = int(gains.argmin())
    return gains, units, sites


@compiled
def _worth(forecast: Forecast, ground: Ground, outlook: Outlook, draft: Draft) -> float:
    worth = prospects(forecast, ground, outlook, draft.missed, draft.sites)
    for unit in range(len(forecast.start)):
        worth -= forecast.price[unit, draft.sites[unit]]
    for missing in draft.missing:
        worth -= MISSING_UNIT_COST * max(missing, 0)
    return worth


@compiled
def _copy(draft: Draft) -> Draft:
    return Draft(draft.sites.copy(), draft.missed.copy(), draft.load.copy(), draft.missing.copy())


@compiled
def _settle(forecast: Forecast, draft: Draft) -> float:
    """Send each unit that needs a post to its best site, until none gains. Returns the gain."""
    total = 0.0
    postless: Ints = (~forecast.counted).nonzero()[0]
    for _ in range(_MOST_PASSES if len(postless) > 1 else 1):
        before = total
        for unit in postless:
            gains = _gains(forecast, draft, unit)
            site = int(gains.argmax())
            if gains[site] > _TOLERANCE:
                _send(forecast, draft, unit, site)
                total += gains[site]
        if total == before:
            break
    return total


@compiled
def _gains(forecast: Forecast, draft: Draft, unit: int) -> Floats:
    """[site] what the unit gains there by the forecast, after its price; -inf where it can't go."""
    current, district = draft.sites[unit], forecast.district
    among, price, has_choice = forecast.allowed[unit].copy(), forecast.price[unit], False
    for site in range(len(among)):
        among[site] = site == current or (among[site] and draft.load[site] < forecast.room[site])
        has_choice |= among[site] and site != current
    if not has_choice:
        return np.full(len(among), -np.inf)
    gains = added_cover(forecast, draft.missed, unit, current, among)
    staying = 0 if current == NOWHERE else gains[current] - price[current]
    for site in range(len(among)):
        if not among[site] or site == current:
            gains[site] = -np.inf
            continue
        gains[site] -= price[site] + staying
        if current != NOWHERE:
            shortfall = shortfall_change(draft.missing, district[current], district[site])
            gains[site] -= MISSING_UNIT_COST * shortfall
    return gains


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
