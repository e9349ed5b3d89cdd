"""What a move must buy, so that the budget of moves holds and crews share it."""

import math

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.fleet.orders import fatigue, has_only_missed_one
from relocd.fleet.state import NEVER, Unit
from relocd.policies.breaks import needs_facilities
from relocd.policies.choices import Choices
from relocd.policies.lookahead.horizon import USUAL_BUSY_FRACTION
from relocd.policies.lookahead.remoteness import remoteness
from relocd.policies.lookahead.search import MISSING_UNIT_COST
from relocd.policies.rules import Rules
from relocd.policies.welfare import is_resting
from relocd.region.region import Region

# Prices are parts of one unit's share of the demand. This one buys about four moves a shift.
_USUAL_PRICE, _USUAL_BUDGET = 0.08, 4
# The price follows the account of moves, which makes it right in any region.
_RISE_PER_MOVE_OVERSPENT = 0.45
_RISE_PER_MOVE_ABOVE_THE_OTHERS = 0.25
# A crew on the road that is turned round loses the trip so far, too.
_RISE_ON_THE_ROAD = 0.3
# With few units free, each is called away sooner, and its move pays for less long.
_RISE_WITH_SCARCE_UNITS = 0.4
# A crew that has said no since its last call is not offered a longer drive instead.
_PRICE_OF_AN_HOUR_DRIVEN, _PRICE_OF_AN_HOUR_AFTER_A_REFUSAL = 0.05, 0.25
# A less remote or quieter post takes at most this part off the price: a move must buy cover too.
_MOST_OFF = 0.5
# No cover is worth this; only a district's least number of units is.
_DEAREST = MISSING_UNIT_COST / 10
# What crews resent must buy this much more: a long trip, and a move soon after their last order.
_PRICE_OF_A_LONG_TRIP = 0.14
_PRICE_OF_A_QUICK_REORDER = 0.22
_PRICE_OF_A_THIRD_ORDER_IN_AN_HOUR = 0.04
# A plan may be so much older than its orders, and must not slip under a limit by that.
_MARGIN_S = 20
# A crew that has ignored two orders in the last hours is taken to be half as likely to go.
_DOUBTED_FOR_S = 3 * 3600
# A crew on the road cannot begin a break that is pressing.
_DEARER_BEFORE_A_BREAK = 2
# For each hour that a crew has been busier than the rest, and a post with twice the usual calls.
_PRICE_OF_WORKLOAD = 0.01


class Pricing:
    def __init__(self, region: Region, rules: Rules) -> None:
        self._region, self._rules, self._remoteness = region, rules, remoteness(region)
        in_reach = (region.site_to_demand_s <= region.standards.r1_s) @ region.demand.summed_shares
        self._busyness = _PRICE_OF_WORKLOAD * in_reach / (in_reach.mean() or 1)

    def prices(self, choices: Choices, trip_s: Floats) -> Floats:
        """[unit, site] in expected cover. `trip_s` has the free units, and then the clearing."""
        hourly = [
            _PRICE_OF_AN_HOUR_AFTER_A_REFUSAL
            if unit.refusals
            and unit.refusals[-1].time >= unit.since
            and not has_only_missed_one(unit)
            else _PRICE_OF_AN_HOUR_DRIVEN
            for unit in choices.units
        ]
        return _prices(
            trip_s,
            np.array([self._move_prices(choices), _hours_overworked(choices), hourly]),
            choices.must,
            choices.start,
            choices.kind,
            self._remoteness,
            self._busyness,
            self._rules.long_trip_s - _MARGIN_S,
            _PRICE_OF_A_LONG_TRIP,
            len(choices.situation.units),
        )

    def _move_prices(self, choices: Choices) -> list[float]:
        situation, rules, region = choices.situation, self._rules, self._region
        time, on_duty, budget = situation.time, len(situation.units), rules.moves_per_shift
        dearest = _DEAREST * on_duty
        if situation.overspent >= budget or not budget:
            return [dearest] * len(choices.units)
        scarcity = _USUAL_BUDGET / budget
        rise = _RISE_PER_MOVE_OVERSPENT * math.sqrt(scarcity) * situation.overspent
        usually_free = (1 - USUAL_BUSY_FRACTION) * on_duty
        rise += _RISE_WITH_SCARCE_UNITS * math.log(usually_free / len(choices.units))
        worn = [fatigue(unit, time) for unit in choices.units]
        rise -= _RISE_PER_MOVE_ABOVE_THE_OTHERS * sum(worn) / len(worn)
        # Cover is worth more in the hours with more calls.
        level = _USUAL_PRICE * scarcity**0.75 / max(region.call_rate_at(time), 0.2)
        # A move that may not be made buys that much less.
        level /= max(situation.pace.goes.value, 0.5)
        is_quiet, settled_time, prices = (
            rules.is_quiet(time, region.zone),
            time - rules.settle_s,
            [],
        )
        for unit, moves in zip(choices.units, worn, strict=True):
            own_rise = _RISE_PER_MOVE_ABOVE_THE_OTHERS * moves
            price = level * math.exp(
                rise + own_rise + _RISE_ON_THE_ROAD * (unit.arrival_time > time)
            )
            if is_quiet and is_resting(unit, time, region):
                price *= rules.quiet_factor
            if rules.break_s and needs_facilities(unit, time, rules):
                price *= _DEARER_BEFORE_A_BREAK
            if len(unit.refusals) > 1 and _is_doubted(unit, time):
                price *= 2
            if unit.history and (last := unit.history[-1]).time > settled_time:
                price += _PRICE_OF_A_QUICK_REORDER * (last.code != "lapsed")
            elif len(unit.history) > 1 and unit.history[-2].time >= max(time - 3600, unit.since):
                price += _PRICE_OF_A_THIRD_ORDER_IN_AN_HOUR
            prices.append(price if price < dearest else dearest)
        return prices


def _is_doubted(unit: Unit, time: float) -> bool:
    lately = [order.code for order in unit.refusals if time - order.time < _DOUBTED_FOR_S]
    return lately.count("not_followed") > 1


def _hours_overworked(choices: Choices) -> list[float]:
    """For each free unit, its time on calls this shift, less its share for the hours served."""
    time, units = choices.situation.time, choices.units
    served_s = [0.0 if unit.shift_start == NEVER else time - unit.shift_start for unit in units]
    usual = sum([unit.busy_s for unit in units]) / (sum(served_s) or 1)
    return [(unit.busy_s - usual * s) / 3600 for unit, s in zip(units, served_s, strict=True)]


@compiled
def _prices(
    trip_s: Floats,
    of_crews: Floats,
    must: Bools,
    start: Ints,
    kind: Ints,
    remote: Floats,
    busyness: Floats,
    long_s: float,
    long_price: float,
    on_duty: int,
) -> Floats:
    """`of_crews` is [3, free unit]: its move's price, its hours of overwork, its price an hour."""
    prices = np.empty(trip_s.shape)
    for unit in range(len(trip_s)):
        is_free = unit < len(start)
        hourly = of_crews[2, unit] if is_free else _PRICE_OF_AN_HOUR_DRIVEN
        for site in range(trip_s.shape[1]):
            price = trip_s[unit, site] * (hourly / 3600)
            if trip_s[unit, site] > long_s and (not is_free or must[unit] or site != start[unit]):
                price += long_price
            if is_free and site != start[unit]:
                move, overworked_h, old = of_crews[0, unit], of_crews[1, unit], start[unit]
                worse = remote[kind[unit], site] - remote[kind[unit], old]
                worse += overworked_h * (busyness[site] - busyness[old])
                price += worse if must[unit] else move + max(worse, -_MOST_OFF * move)
            prices[unit, site] = price / on_duty
    return prices
