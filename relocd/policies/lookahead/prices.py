"""What a move must buy, so that the budget of moves holds and crews share it."""

import math

import numpy as np

from relocd.arrays import Floats
from relocd.fleet.orders import fatigue
from relocd.policies.choices import Choices
from relocd.policies.lookahead.horizon import USUAL_BUSY_FRACTION
from relocd.policies.lookahead.search import MISSING_UNIT_COST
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


def driving_price(trip_s: Floats, on_duty: int) -> Floats:
    return trip_s * (_PRICE_OF_AN_HOUR_DRIVEN / 3600 / on_duty)


def prices(choices: Choices, budget: float, remoteness: Floats, region: Region) -> Floats:
    """[free unit, site] in expected cover."""
    situation, on_duty = choices.situation, len(choices.situation.units)
    if situation.overspent >= budget or not budget:
        # No cover is worth this; only a district's least number of units is.
        per_move = np.full(len(choices.units), MISSING_UNIT_COST / 10)
    else:
        scarcity = _USUAL_BUDGET / budget
        rise = _RISE_PER_MOVE_OVERSPENT * math.sqrt(scarcity) * situation.overspent
        usually_free = (1 - USUAL_BUSY_FRACTION) * on_duty
        rise += _RISE_WITH_SCARCE_UNITS * math.log(usually_free / len(choices.units))
        worn = {unit.id: fatigue(unit, situation.time) for unit in situation.units}
        usual = sum(worn.values()) / on_duty
        own_rises = [
            _RISE_PER_MOVE_ABOVE_THE_OTHERS * (worn[unit.id] - usual)
            + _RISE_ON_THE_ROAD * (unit.arrival_time > situation.time)
            for unit in choices.units
        ]
        # Cover is worth more in the hours with more calls.
        busyness = max(region.call_rate_at(situation.time), 0.2)
        level = _USUAL_PRICE * scarcity**0.75 * math.exp(rise) / busyness / on_duty
        per_move = np.minimum(level * np.exp(own_rises), MISSING_UNIT_COST / 10)
    is_move = ~choices.must[:, None] & (np.arange(len(choices.room)) != choices.start[:, None])
    at_start = remoteness[choices.kind, choices.start]
    further_out = (remoteness[choices.kind] - at_start[:, None]) / on_duty
    moving = per_move[:, None] + np.maximum(further_out, -_MOST_OFF * per_move[:, None])
    return np.asarray(
        driving_price(choices.trip_s, on_duty) + np.where(is_move, moving, further_out)
    )
