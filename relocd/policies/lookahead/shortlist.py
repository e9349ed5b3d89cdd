"""Among many sites, the few for which a unit's trip is worth working out."""

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.compiled import compiled
from relocd.policies.lookahead.cells import WHOLE
from relocd.policies.lookahead.forecast import NOWHERE, Forecast, missed_demand
from relocd.policies.lookahead.search import MISSING_UNIT_COST

#: So many sites are kept for each unit, beside the one that it starts from.
SHORTLIST = 20
# In a large fleet, so many crews are weighed for a move: those with most to gain and least to lose.
_MOST_MOVERS = 64
# A hole is of half the worth when the trip to it takes so long.
_HALF_WORTH_S = 900


def shorten(forecast: Forecast, site_rows: Ints, trip_s: Floats) -> None:
    """Narrow `allowed` for the units that have a post or are still busy.

    `site_rows` is [kind, site]. The forecast's rows must be known for the units' starts.
    """
    staying = np.where(forecast.counted, forecast.start, NOWHERE)
    lacking = missed_demand(forecast, staying).sum(axis=0) / WHOLE
    holes = np.einsum("ksc,kc->ks", forecast.cover[site_rows], forecast.serves * lacking)
    held = np.bincount(forecast.district[forecast.start], minlength=len(forecast.least))
    holes = holes + MISSING_UNIT_COST * (held < forecast.least)[forecast.district]
    holes[:, np.bincount(staying + 1, minlength=len(holes[0]) + 1)[1:] >= forecast.room] = 0
    hopes = _keep_best(forecast, holes.astype(float), trip_s)
    if len(movers := forecast.counted.nonzero()[0]) > _MOST_MOVERS:
        kind, start = forecast.kind[movers], forecast.start[movers]
        own = forecast.cover[site_rows[kind, start]] * forecast.serves[kind]
        lost = own / (1 - own * forecast.chance[movers].mean(axis=1)[:, None] / WHOLE) @ lacking
        left = np.argsort(lost - hopes[movers], kind="stable")[_MOST_MOVERS:]
        forecast.allowed[movers[left]] = False
        forecast.allowed[movers[left], start[left]] = True


@compiled
def _keep_best(forecast: Forecast, holes: Floats, trip_s: Floats) -> Floats:
    """Returns for each unit a rough gain at its best site, before what it leaves behind."""
    hopes = np.zeros(len(trip_s))
    allowed, price, free = forecast.allowed, forecast.price, len(forecast.start)
    # Best first.
    kept, promise = np.zeros(SHORTLIST, np.int64), np.zeros(SHORTLIST)
    for unit in range(len(allowed)):
        if unit < free and not forecast.counted[unit]:
            continue
        count, kind = 0, forecast.kind[unit]
        for site in range(len(forecast.room)):
            if not allowed[unit, site] or (unit < free and site == forecast.start[unit]):
                continue
            allowed[unit, site], far = False, trip_s[unit, site] / _HALF_WORTH_S
            hope = holes[kind, site] / (1 + far * far) - price[unit, site]
            if count == SHORTLIST and hope <= promise[-1]:
                continue
            count = min(count + 1, SHORTLIST)
            place = count - 1
            while place and promise[place - 1] < hope:
                kept[place], promise[place] = kept[place - 1], promise[place - 1]
                place -= 1
            kept[place], promise[place] = site, hope
        for place in range(count):
            allowed[unit, kept[place]] = True
        hopes[unit] = promise[0] if count else -np.inf
    return hopes
