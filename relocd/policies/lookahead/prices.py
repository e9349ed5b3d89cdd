"""What a move must buy, so that the budget of moves holds and crews share it."""

import math

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.fleet.orders import fatigue
from relocd.policies.choices import Choices
from relocd.policies.lookahead.horizon import USUAL_BUSY_FRACTION
from relocd.policies.lookahead.remoteness import remoteness
from relocd.policies.lookahead.search import MISSING_UNIT_COST
from relocd.policies.rules import Rules
from relocd.region.region import Region

# Prices are parts of one unit's share of the demand. This one buys about four moves a shift.
_USUAL_PRICE, _USUAL_BUDGET = 0.11, 4
# The price follows the account of moves, which makes it right in any region.
_RISE_PER_MOVE_OVERSPENT = 0.45
_RISE_PER_MOVE_ABOVE_THE_OTHERS = 0.25
# A crew on the road that is turned round loses the trip so far, too.
_RISE_ON_THE_ROAD = 0.3
# With few units free, each is called away sooner, and its move pays for less long.
_RISE_WITH_SCARCE_UNITS = 0.4
_PRICE_OF_AN_HOUR_DRIVEN = 0.02
# A less remote post takes at most this part off the price: a move must buy cover as well.
_MOST_OFF = 0.5
# No cover is worth this; only a district's least number of units is.
_DEAREST = MISSING_UNIT_COST / 10


class Pricing:
    def __init__(self, region: Region, rules: Rules) -> None:
        self._region, self._rules, self._remoteness = region, rules, remoteness(region)

    def prices(self, choices: Choices, trip_s: Floats) -> Floats:
        """[unit, site] in expected cover. `trip_s` has the free units, and then the clearing."""
        return _prices(
            trip_s,
            np.array(self._move_prices(choices)),
            choices.must,
            choices.start,
            choices.kind,
            self._remoteness,
            len(choices.situation.units),
        )

    def _move_prices(self, choices: Choices) -> list[float]:
        situation, budget = choices.situation, self._rules.moves_per_shift
        time, on_duty = situation.time, len(situation.units)
        if situation.overspent >= budget or not budget:
            return [_DEAREST * on_duty] * len(choices.units)
        scarcity = _USUAL_BUDGET / budget
        rise = _RISE_PER_MOVE_OVERSPENT * math.sqrt(scarcity) * situation.overspent
        usually_free = (1 - USUAL_BUSY_FRACTION) * on_duty
        rise += _RISE_WITH_SCARCE_UNITS * math.log(usually_free / len(choices.units))
        worn = {unit.id: fatigue(unit, time) for unit in situation.units}
        usual = sum(worn.values()) / on_duty
        # Cover is worth more in the hours with more calls.
        busyness = max(self._region.call_rate_at(time), 0.2)
        level = _USUAL_PRICE * scarcity**0.75 / busyness
        prices = []
        for unit in choices.units:
            own_rise = _RISE_PER_MOVE_ABOVE_THE_OTHERS * (worn[unit.id] - usual)
            own_rise += _RISE_ON_THE_ROAD * (unit.arrival_time > time)
            prices.append(min(level * math.exp(rise + own_rise), _DEAREST * on_duty))
        return prices


@compiled
def _prices(
    trip_s: Floats,
    per_move: Floats,
    must: Bools,
    start: Ints,
    kind: Ints,
    remote: Floats,
    on_duty: int,
) -> Floats:
    prices = np.empty(trip_s.shape)
    for unit in range(len(trip_s)):
        for site in range(trip_s.shape[1]):
            price = trip_s[unit, site] * (_PRICE_OF_AN_HOUR_DRIVEN / 3600)
            if unit < len(start) and site != start[unit]:
                further_out = remote[kind[unit], site] - remote[kind[unit], start[unit]]
                move = per_move[unit]
                price += further_out if must[unit] else move + max(further_out, -_MOST_OFF * move)
            prices[unit, site] = price / on_duty
    return prices
