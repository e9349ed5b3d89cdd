"""The week cut into periods, each with its own demand, speed and units on duty."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.duty import hours_on_duty, hours_text
from relocd.planning.inputs import ModelInputs
from relocd.region.region import Region
from relocd.region.week import HOURS

# In squared factors on the rate of calls: what a change of period must explain to be made.
_PRICE_OF_A_CHANGE = 0.15
# Clusters that are nearer than this are one.
_LEAST_DIFFERENCE = 0.2
_ALWAYS = np.ones(HOURS)


@dataclass(frozen=True, eq=False)
class Period:
    #: [hour of the week]
    hours: Bools
    #: The demand that arises in it. All periods together have the region's whole weight.
    weight: Floats
    #: Factors on the week's mean rate of calls, on road speeds, and on today's fleet at a time.
    rate: float
    speed: float
    on_duty: float

    @property
    def name(self) -> str:
        return hours_text(self.hours)


def call_rates(region: Region) -> Floats:
    """[hour] factors on the week's mean rate of calls."""
    calls = region.week.calls
    return calls / calls.mean() if calls.any() else np.ones(HOURS)


def periods_of(study: ModelInputs, count: int, *, by_duty: bool = False) -> list[Period]:
    """Up to so many clusters of hours that are alike, with `by_duty` also in today's fleet."""
    on_duty: Floats = _ALWAYS
    if study.ambulances:
        on_duty = hours_on_duty(study.ambulances).sum(axis=0) / len(study.at_once)
    features = [_demand_features(study.region), 2 * on_duty[:, None] * by_duty]
    labels = _clusters(np.hstack(features), count)
    return [period_of(study.region, labels == n, on_duty) for n in dict.fromkeys(labels.tolist())]


def period_of(region: Region, hours: Bools, on_duty: Floats = _ALWAYS) -> Period:
    rates, profiles = call_rates(region), region.demand.profiles
    columns = np.array(region.week.demand)
    weight = np.sum(
        [
            rates[hours & (columns == name)].sum() * each / each.sum()
            for name, each in profiles.items()
        ],
        axis=0,
    )
    means = (float(each[hours].mean()) for each in (rates, region.week.speed, on_duty))
    return Period(hours, weight * region.demand.weight.sum() / HOURS, *means)


def _demand_features(region: Region) -> Floats:
    """[hour, feature] how many calls there are, how slow the roads, and where the calls arise."""
    shares = {name: each / each.sum() for name, each in region.demand.profiles.items()}
    moved = {
        name: [np.abs(one - other).sum() / 2 for other in shares.values()]
        for name, one in shares.items()
    }
    where = [moved[name] for name in region.week.demand]
    return np.column_stack([call_rates(region), 3 * np.log(region.week.speed), where])


def _clusters(features: Floats, count: int) -> Ints:
    """Ward's clusters, and then smoothed, so that a stray hour makes no period."""
    from scipy.cluster.hierarchy import fcluster, ward

    labels = np.asarray(fcluster(ward(features.round(9)), count, "maxclust"))
    for _ in range(3):
        centres: list[Floats] = []
        for cluster in sorted(set(labels), key=lambda each: -(labels == each).sum()):
            centre = features[labels == cluster].mean(axis=0)
            if all(np.linalg.norm(centre - other) >= _LEAST_DIFFERENCE for other in centres):
                centres.append(centre)
        labels = _smoothed(((features[:, None] - np.array(centres)) ** 2).sum(axis=2))
    return labels


def _smoothed(misfit: Floats) -> Ints:
    """The cheapest way through [hour, cluster], over three weeks as the week has no ends."""
    change = _PRICE_OF_A_CHANGE * (1 - np.eye(misfit.shape[1]))
    total, came_from = np.zeros(misfit.shape[1]), []
    for hour in np.tile(misfit, (3, 1)):
        ways = total + change
        came_from.append(ways.argmin(axis=1))
        total = ways.min(axis=1) + hour
    path = [int(total.argmin())]
    for step in reversed(came_from[1:]):
        path.append(int(step[path[-1]]))
    return np.array(path[::-1][HOURS : 2 * HOURS])
