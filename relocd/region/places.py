"""The places and the roster of a region."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relocd.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Places:
    """`at` holds latitude and longitude, or NaN where a matrix stands in for coordinates."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    at: Floats

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def index(self) -> dict[str, int]:
        return {place: number for number, place in enumerate(self.ids)}

    def label(self, number: int) -> str:
        """The place as a dispatcher reads it: `Spruce (S1)`."""
        name, place = self.names[number], self.ids[number]
        return f"{name} ({place})" if name and name != place else place


@dataclass(frozen=True, eq=False)
class Sites(Places):
    """The places where units may wait, with what each allows."""

    capacity: Ints
    cost: Floats
    facilities: Bools
    districts: tuple[str, ...]
    #: The unit types that each site takes. Empty means all that drive.
    types: tuple[frozenset[str], ...]
    #: By site number, the open minutes of the week of those that are not always open.
    hours: dict[int, Bools]


@dataclass(frozen=True, eq=False)
class Hospitals(Places):
    #: How strongly each draws patients, beside others as near.
    pull: Floats
    #: The mean handover at each; NaN where it is that of `[workload]`.
    handover_s: Floats

    @classmethod
    def none(cls) -> "Hospitals":
        return cls((), (), np.empty((0, 2)), np.empty(0), np.empty(0))


@dataclass(frozen=True, eq=False)
class Demand(Places):
    #: By column: `weight`, and each `weight_…` that a period of the week may name.
    profiles: dict[str, Floats]

    @property
    def weight(self) -> Floats:
        return self.profiles["weight"]

    @property
    def summed_shares(self) -> Floats:
        """Each point's share of the demand, added up over the profiles."""
        return np.asarray(np.sum([each / each.sum() for each in self.profiles.values()], axis=0))


@dataclass(frozen=True, eq=False)
class RosterUnit:
    """A row of `units.csv`."""

    id: str
    home: str | None = None
    type: str | None = None
    #: The unit may not be posted outside it.
    district: str | None = None
    #: The minutes of the week on duty, for simulation. None is always.
    shift: Bools | None = None
    #: An import has proposed it, and the service has not confirmed it.
    is_proposed: bool = False
