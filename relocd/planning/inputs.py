"""A region in the terms of the formulations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning import call_length, duty
from relocd.planning.parts.problem import Layer
from relocd.planning.parts.rules import Rows
from relocd.planning.parts.terms import SLACK
from relocd.region.config import UnitType
from relocd.region.places import RosterUnit
from relocd.region.region import Region


@dataclass(frozen=True, eq=False)
class ModelInputs:
    region: Region
    #: Whether "every point" leaves out those that no plan could serve.
    skip_unreachable: bool = False

    @property
    def weight(self) -> Floats:
        """d_i"""
        return self.region.demand.weight

    @cached_property
    def seconds(self) -> Floats:
        """t_ij, as [demand point, site]"""
        return np.ascontiguousarray(self.region.site_to_demand_s.T, dtype=float)

    def within(self, radius_s: float) -> Bools:
        """j ∈ W_i"""
        return self.seconds <= radius_s

    def capacity(self, unit_type: str | None = None) -> Ints:
        """p_j for a type, or for any unit that drives."""
        takes = [
            not types or (unit_type in types if unit_type else not all(map(self.flies, types)))
            for types in self.region.sites.types
        ]
        return np.where(takes, self.region.sites.capacity, 0)

    def stacked(self, count: int | None = None, name: str = "") -> Layer:
        """Σ_j x_j = count, with x_j up to the site's capacity."""
        # A capacity may be a million, to say that there is no limit.
        return Layer(np.minimum(self.capacity(), count or 1000), count, name)

    def apart(self, count: int | None = None, name: str = "") -> Layer:
        """Σ_j x_j = count, with x_j binary. Units double up only if they outnumber the sites."""
        capacity, most = self.capacity(), 1
        while np.minimum(capacity, most).sum() < min(count or 0, capacity.sum()):
            most += 1
        return Layer(np.minimum(capacity, most), count, name)

    def everywhere(
        self,
        supply: Floats | Bools,
        need: Floats | Ints | float,
        room: Ints,
        text: str,
        least_supply: float = SLACK,
    ) -> Rows:
        """Σ_j supply_ij · x_j ≥ need_i at every demand point.

        A point is unreachable if all the sites together give it less than `least_supply`. One
        that is only too busy for them is not.
        """
        unreachable = (supply @ room < least_supply) & (np.asarray(need) > 0)
        if self.skip_unreachable:
            need = need * ~unreachable
        return Rows(supply, need, text, by_point=True, unreachable=unreachable)

    def all_within(self, radius_s: float, layer: Layer) -> Rows:
        text = f"a unit within {radius_s:g} s of every point"
        return self.everywhere(self.within(radius_s), 1, layer.room, text)

    def site_loads(self, load: float, radius_s: float) -> Floats:
        """[site] the part of the load that arises within its reach."""
        return np.asarray(load * self.weight @ self.within(radius_s) / self.weight.sum())

    def local_loads(self, load: float, radius_s: float) -> Floats:
        """[demand point] the load of its neighbourhood: the reach of its nearest site."""
        nearest = np.where(self.capacity() > 0, self.seconds, np.inf).argmin(axis=1)
        return np.asarray(self.site_loads(load, radius_s)[nearest])

    def preferences(self, plan: Ints) -> tuple[Ints, Floats]:
        """[demand point, rank] the units, nearest first, and their times. Units go by site."""
        seconds = self.seconds[:, np.repeat(np.arange(len(plan)), plan)]
        order = np.argsort(seconds, axis=1, kind="stable")
        return order, np.take_along_axis(seconds, order, axis=1)

    @cached_property
    def drive_s(self) -> float:
        """The mean drive to a call from today's homes, or with none from a unit at each site."""
        homes = self.homes if self.homes.any() else (self.capacity() > 0) * 1
        ranked_s = self.preferences(homes)[1]
        if not ranked_s.size:
            return self.region.standards.r1_s
        calls_per_s = (self.region.config.workload.calls_per_day or 0) / 86400
        seconds = 0.0
        for _ in range(4):  # longer drives make units busier, and so drives longer
            load = calls_per_s * call_length.unit_seconds(self.region, seconds)
            seconds = call_length.drive_s(self.region, ranked_s, min(load / ranked_s.shape[1], 0.9))
        return seconds

    @cached_property
    def call_s(self) -> float:
        """How long a call holds a unit."""
        return call_length.unit_seconds(self.region, self.drive_s)

    def lengths(self, seconds: Floats) -> Floats:
        """Factors on the length of a call, with each of these drives in place of the mean."""
        drive_s = np.minimum(seconds, seconds.max(where=np.isfinite(seconds), initial=0))
        return np.asarray(1 + (drive_s - self.drive_s) / self.call_s)

    def kind(self, unit_type: str | None) -> UnitType:
        return self.region.config.unit_types.get(unit_type or "", UnitType())

    def flies(self, unit_type: str | None) -> bool:
        return self.kind(unit_type).flight_kmh is not None

    @cached_property
    def ambulances(self) -> list[RosterUnit]:
        """The roster without its aircraft."""
        return [unit for unit in self.region.roster.values() if not self.flies(unit.type)]

    @cached_property
    def at_once(self) -> list[RosterUnit]:
        """Today's fleet: the ambulances that are on duty together."""
        return duty.at_once(self.ambulances)

    @cached_property
    def aircraft(self) -> list[RosterUnit]:
        """Those that are on duty together."""
        return duty.at_once([each for each in self.region.roster.values() if self.flies(each.type)])

    @cached_property
    def homes(self) -> Ints:
        """[site] the units of today's fleet at home there."""
        return self.homes_of(self.at_once)

    @cached_property
    def homes_by_hour(self) -> Ints:
        """[hour of the week, site] the ambulances on duty."""
        on_duty = duty.hours_on_duty(self.ambulances).T
        return np.array([self.homes_of(list(compress(self.ambulances, on))) for on in on_duty])

    def homes_of(self, units: Sequence[RosterUnit]) -> Ints:
        index = self.region.sites.index
        sites = np.array([index[unit.home] for unit in units if unit.home], int)
        return np.bincount(sites, minlength=len(index))

    @cached_property
    def tiers(self) -> tuple[str, str]:
        """The names of the advanced type, which `also_covers` another, and of the basic one."""
        for name, kind in self.region.config.unit_types.items():
            for other in kind.also_covers:
                if other != name and not self.flies(name):
                    return name, other
        named = {unit.type.lower(): unit.type for unit in self.ambulances if unit.type}
        return named.get("als", "als"), named.get("bls", "bls")

    @cached_property
    def aircraft_type(self) -> str:
        return next(filter(self.flies, self.region.config.unit_types), "helicopter")
