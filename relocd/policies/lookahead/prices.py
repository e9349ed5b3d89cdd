"""What a move must buy, so that the budget of moves holds and crews share it."""

import math

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import compiled
from relocd.fleet.orders import FATIGUE_FADES_S
from relocd.fleet.state import NEVER
from relocd.policies.breaks import needs_facilities
from relocd.policies.choices import Choices
from relocd.policies.lookahead.cover import CoverMatrix
from relocd.policies.lookahead.horizon import plenty
from relocd.policies.lookahead.layouts import misfits
from relocd.policies.lookahead.participants import Participants
from relocd.policies.lookahead.remoteness import busyness, remoteness
from relocd.policies.lookahead.search import MISSING_UNIT_COST
from relocd.policies.rules import Rules
from relocd.policies.welfare import is_resting
from relocd.region.region import Region

# Prices are parts of one unit's share of the demand. This one buys about four moves a shift.
_USUAL_PRICE, _USUAL_BUDGET = 0.05, 4
# The price follows the account of moves, which makes it right in any region.
_RISE_PER_MOVE_OVERSPENT = 0.25
_RISE_PER_MOVE_ABOVE_THE_OTHERS = 0.1
# A crew that is turned round has yet to do the good for which it was sent.
_PRICE_OF_AN_HOUR_STILL_TO_DRIVE = 0.015
# With few units free, each is called away sooner, and its move pays for less long.
_RISE_WITH_SCARCE_UNITS = 0.25
_PRICE_OF_AN_HOUR_DRIVEN, _PRICE_OF_AN_HOUR_MOVING = 0.035, 0.09
# A crew that has said no since its last call is not offered a longer drive instead. Any post but
# its station is one more order to turn round, and is as good as a move.
_PRICE_OF_AN_HOUR_AFTER_A_REFUSAL, _PRICE_OF_TURNING_AFTER_A_REFUSAL = 0.25, 0.105
# Times the share of orders that fail: a posting to the station that a crew makes for cannot.
_PRICE_OF_A_POSTING_AT_RISK = 0.07
# Two units at one site miss the same calls, where the forecast takes their chances as independent.
_PRICE_OF_A_SHARED_SITE = 0.006
# Times the cover that the best layouts lose by using a site.
_PRICE_OF_MISFIT = 0.22
# For each r1 of a site's mean drive to a call: long drives keep a unit busy for longer.
_PRICE_OF_REMOTENESS = 0.047
# What a post is like counts for this much with a unit that has yet to clear.
_FELT_BEFORE_CLEARING = 1.25
# A better post takes at most this part off the price: a move must buy cover too.
_MOST_OFF = 0.5
# No cover is worth this; only a district's least number of units is.
_DEAREST = MISSING_UNIT_COST / 10
# What crews resent must buy this much more: a long trip, and a move soon after their last order.
_PRICE_OF_A_LONG_TRIP = 0.115
_PRICE_OF_A_QUICK_REORDER = 0.145
_PRICE_OF_A_THIRD_ORDER_IN_AN_HOUR = 0.04
# A plan may be so much older than its orders, and must not slip under a limit by that.
_MARGIN_S = 20
# A crew that has ignored three orders in the last hours is taken to be half as likely to go.
_DOUBTED_FOR_S = 3 * 3600
# A crew on the road cannot begin a break that is pressing.
_DEARER_BEFORE_A_BREAK = 2
# For each hour that a crew has been busier than the rest, and a post with twice the usual calls.
_PRICE_OF_WORKLOAD = 0.01
_NONE_DEARER = np.empty(0)


class Pricing:
    def __init__(self, region: Region, rules: Rules, cover: CoverMatrix) -> None:
        self._region, self._rules = region, rules
        self._drawbacks = _PRICE_OF_REMOTENESS * remoteness(region)
        self._drawbacks += _PRICE_OF_MISFIT * misfits(region, cover)
        self._busyness = _PRICE_OF_WORKLOAD * busyness(region)

    def prices(
        self, choices: Choices, units: Participants, trip_s: Floats, chance: Floats, as_usual: float
    ) -> Floats:
        """[unit, site] in expected cover. `units` are the free ones, and then the clearing.

        A site's drawbacks hold for the part of the demand that lies `as_usual`.
        """
        situation, rules, region = choices.situation, self._rules, self._region
        time, on_duty, budget = situation.time, len(situation.units), rules.moves_per_shift
        level, goes = math.inf, max(float(situation.pace.goes.value), 0.5)
        if budget and situation.overspent < budget:
            scarcity = _USUAL_BUDGET / budget
            rise = _RISE_PER_MOVE_OVERSPENT * math.sqrt(scarcity) * situation.overspent
            rise -= _RISE_WITH_SCARCE_UNITS * plenty(len(choices.units), on_duty)
            # Cover is worth more in the hours with more calls.
            level = _USUAL_PRICE * scarcity**0.75 / max(region.call_rate_at(time), 0.2)
            # A move that may not be made buys that much less.
            level *= math.exp(rise) / goes
        return _prices(
            units,
            self._dearer(choices),
            trip_s,
            chance,
            choices.must,
            choices.start,
            self._drawbacks * as_usual,
            self._busyness,
            (float(time), level, goes, float(rules.settle_s), float(rules.long_trip_s - _MARGIN_S)),
            on_duty,
        )

    def _dearer(self, choices: Choices) -> Floats:
        """[free unit] the factor on its move for its sleep and its break. Empty if all are 1."""
        time, rules, region = choices.situation.time, self._rules, self._region
        is_quiet = rules.is_quiet(time, region.zone)
        if not (is_quiet or rules.break_s):
            return _NONE_DEARER
        factors = [
            (rules.quiet_factor if is_quiet and is_resting(unit, time, region) else 1)
            * (_DEARER_BEFORE_A_BREAK if needs_facilities(unit, time, rules) else 1)
            for unit in choices.units
        ]
        return np.array(factors, float)


@compiled
def _move_prices(
    free: Participants, dearer: Floats, time: float, level: float, settle_s: float
) -> Floats:
    prices, usually_worn = np.empty(len(free)), 0.0
    for number, unit in enumerate(free):
        fading = math.exp(min(unit["order_time"] - time, 0) / FATIGUE_FADES_S)
        prices[number] = unit["fatigue"] * fading
        usually_worn += prices[number] / len(free)
    for number, unit in enumerate(free):
        rise = _RISE_PER_MOVE_ABOVE_THE_OTHERS * (prices[number] - usually_worn)
        to_drive_s = min(max(unit["arrival_time"] - max(time, unit["set_out_time"]), 0), 3600)
        price = level * math.exp(rise) + _PRICE_OF_AN_HOUR_STILL_TO_DRIVE * to_drive_s / 3600
        if len(dearer):
            price *= dearer[number]
        if time - unit["doubted_time"] < _DOUBTED_FOR_S:
            price *= 2
        if time - unit["order_time"] < settle_s:
            price += _PRICE_OF_A_QUICK_REORDER * unit["heeded"]
        elif time - unit["former_order_time"] <= 3600:
            price += _PRICE_OF_A_THIRD_ORDER_IN_AN_HOUR
        prices[number] = price
    return prices


@compiled
def _hours_overworked(free: Participants, time: float) -> Floats:
    """For each free unit, its time on calls this shift, less its share for the hours served."""
    served_s, busy_s = np.empty(len(free)), np.empty(len(free))
    for number, unit in enumerate(free):
        served_s[number] = 0 if unit["shift_start"] == NEVER else time - unit["shift_start"]
        busy_s[number] = unit["busy_s"]
    hours: Floats = (busy_s - busy_s.sum() / (served_s.sum() or 1) * served_s) / 3600
    return hours


@compiled
def _prices(
    units: Participants,
    dearer: Floats,
    trip_s: Floats,
    chance: Floats,
    must: Bools,
    start: Ints,
    drawbacks: Floats,
    busyness: Floats,
    terms: tuple[float, float, float, float, float],
    on_duty: int,
) -> Floats:
    """`terms`: the time, a move's usual price, the share that go, and what is quick and long."""
    (time, level, goes, settle_s, long_s), free = terms, units[: len(start)]
    moves = _move_prices(free, dearer, time, level, settle_s)
    prices, overworked_h = np.empty(trip_s.shape), _hours_overworked(free, time)
    held = np.zeros(len(busyness), np.int64)
    for unit, site in enumerate(start):
        held[site] += not must[unit]
    for unit, record in enumerate(units):
        is_free, kind = unit < len(start), record["kind"]
        is_move, old = is_free and not must[unit], start[unit] if is_free else 0
        hourly = _PRICE_OF_AN_HOUR_MOVING if is_move else _PRICE_OF_AN_HOUR_DRIVEN
        turning = _PRICE_OF_A_POSTING_AT_RISK * (1 - goes)
        if record["unwilling"]:
            hourly, turning = _PRICE_OF_AN_HOUR_AFTER_A_REFUSAL, _PRICE_OF_TURNING_AFTER_A_REFUSAL
        workload = overworked_h[unit] if is_free else 0.0
        present = drawbacks[kind, old] + _PRICE_OF_A_SHARED_SITE * (held[old] > 1)
        present += workload * busyness[old]
        for site in range(len(held)):
            price = trip_s[unit, site] * (hourly / 3600)
            if not (is_move and site == old):
                price += _PRICE_OF_A_LONG_TRIP * (trip_s[unit, site] > long_s)
                drawback = drawbacks[kind, site] + _PRICE_OF_A_SHARED_SITE * (held[site] > 0)
                drawback += workload * busyness[site]
                if is_move:
                    move = min(moves[unit], _DEAREST * on_duty)
                    price += move + max(drawback - present, -_MOST_OFF * move)
                elif is_free:
                    price += drawback + turning * (site != record["post"])
                else:
                    price += _FELT_BEFORE_CLEARING * chance[unit, -2] * drawback
            prices[unit, site] = price / on_duty
    return prices
