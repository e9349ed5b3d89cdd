"""Counting on a crew only as far as crews go, until it is seen to follow its order."""

import numpy as np

from relocd.arrays import Ints
from relocd.compiled import compiled
from relocd.policies.lookahead.forecast import JOINS, Forecast, weigh_in
from relocd.policies.lookahead.participants import Participants

#: Where crews carry out more of their orders than this, hedging is not worth its time.
RELIABLE = 0.97
# By then positions have settled the doubt, or there are none and never will be.
_LONGEST_DOUBT_S = 480


@compiled
def rival_sites(units: Participants, time: float) -> Ints:
    """[unit] where it is bound if it is not following its order, or -1 if there is no doubt."""
    rivals = np.empty(len(units), np.int64)
    for number, unit in enumerate(units):
        rivals[number] = unit["rival"] if time - unit["order_time"] < _LONGEST_DOUBT_S else -1
    return rivals


@compiled
def hedge(forecast: Forecast, rivals: Ints, goes: float) -> None:
    """Split each unit in doubt between its post and its rival, whose rows must be known.

    The rival's part is taken off the forecast's demand, since no plan changes it.
    """
    for unit, rival in enumerate(rivals):
        if rival >= 0:
            whole = forecast.chance[unit].copy()
            forecast.chance[unit] = whole * (1 - goes)
            weigh_in(forecast, forecast.demand, unit, rival, JOINS)
            forecast.chance[unit] = whole * goes
