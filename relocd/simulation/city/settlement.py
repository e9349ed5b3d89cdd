"""Where people live and work, and where a city would have put its stations."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from relocd.arrays import Floats, Ints
from relocd.simulation.city.streets import Streets

_POINTS = 900
_SUBURBS = 7
_FIRST = "Ash Birch Clay Elm Fair Fox Glen Hazel High Kings Lark Maple Mill Oak Stone".split()  # noqa: SIM905
_SECOND = "bank brook bury croft dale field ford gate hill mead ridge wood".split()  # noqa: SIM905


@dataclass(frozen=True, eq=False)
class Settlement:
    at_km: Floats
    #: [demand point] the demand at home, and in working hours.
    by_night: Floats
    by_day: Floats

    @property
    def weight(self) -> Floats:
        return 0.6 * self.by_night + 0.4 * self.by_day


def settle(streets: Streets, extent_km: float, rng: np.random.Generator) -> Settlement:
    """A dense core, suburbs of unequal size, and thin housing between them."""
    places = streets.at_km[streets.access]
    at_km = rng.permutation(places)[:_POINTS]
    at_km = at_km + rng.normal(0, extent_km / 400, at_km.shape)
    angle = (np.arange(_SUBURBS) + rng.uniform(0, 0.8, _SUBURBS)) / _SUBURBS * 2 * np.pi
    away = rng.uniform(0.2, 0.4, _SUBURBS) * extent_km
    centres = np.column_stack([np.cos(angle), np.sin(angle)]) * away[:, None]
    width_km = rng.uniform(0.04, 0.08, _SUBURBS) * extent_km
    suburbs = np.exp(-0.5 * (cdist(at_km, centres) / width_km) ** 2) @ rng.uniform(1, 4, _SUBURBS)
    from_core_km = np.linalg.norm(at_km - rng.normal(0, 0.03 * extent_km, 2), axis=1)
    core = np.exp(-from_core_km / (0.09 * extent_km))
    grain = rng.lognormal(0, 0.45, len(at_km))
    by_night, by_day = (grain * (0.25 + suburbs + pull * core) for pull in (6, 22))
    return Settlement(at_km, by_night / by_night.mean() * 100, by_day / by_day.mean() * 100)


def spread(
    count: int,
    people: Settlement,
    weight: Floats,
    plots_km: Floats,
    taken: Ints,
    rng: np.random.Generator,
) -> Ints:
    """Plots near the middles of `count` neighbourhoods, beside those of the plots `taken`."""
    at_km, fixed = people.at_km, plots_km[taken]
    middles = at_km[rng.choice(len(at_km), count, replace=False, p=weight / weight.sum())]
    for _ in range(20):
        nearest = cdist(at_km, np.vstack([middles, fixed])).argmin(axis=1)
        for number in np.unique(nearest[nearest < count]):
            middles[number] = np.average(at_km[nearest == number], 0, weight[nearest == number])
    away_km, plots = cdist(middles, plots_km), []
    away_km[:, taken] = np.inf
    for row in away_km:
        plots.append(row.argmin())
        away_km[:, plots[-1]] = np.inf
    return np.array(plots, int)


def place_names(count: int, rng: np.random.Generator) -> list[str]:
    names = [first + second for first, second in product(_FIRST, _SECOND)]
    order = rng.permutation(len(names))
    sides = ("", " North", " South")
    return [names[order[n % len(names)]] + sides[n // len(names)] for n in range(count)]
