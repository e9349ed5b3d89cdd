"""A region in the terms of the formulations."""

from dataclasses import dataclass
from functools import cached_property
from math import gamma

import numpy as np

from relocd.arrays import Bools, Floats, Ints
from relocd.planning.parts.problem import Layer
from relocd.planning.parts.rules import Rows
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
        self, supply: Floats | Bools, need: Floats | Ints | float, room: Ints, text: str
    ) -> Rows:
        """Σ_j supply_ij · x_j ≥ need_i at every demand point."""
        if self.skip_unreachable:
            need = need * (supply @ room >= need)
        return Rows(supply, need, text, by_point=True)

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
    def call_s(self) -> float:
        """How long a call holds a unit, taking r1 for the drive to it and r2 for a transport."""
        work, standards = self.region.config.workload, self.region.standards
        on_scene_s, handover_s = (
            law.scale_s * gamma(1 + 1 / law.shape) for law in (work.on_scene, work.handover)
        )
        return standards.r1_s + on_scene_s + work.transport_share * (standards.r2_s + handover_s)

    def kind(self, unit_type: str | None) -> UnitType:
        return self.region.config.unit_types.get(unit_type or "", UnitType())

    def flies(self, unit_type: str | None) -> bool:
        return self.kind(unit_type).flight_kmh is not None

    @cached_property
    def ambulances(self) -> list[RosterUnit]:
        """The roster without its aircraft."""
        return [unit for unit in self.region.roster.values() if not self.flies(unit.type)]

    @cached_property
    def homes(self) -> Ints:
        """[site] the ambulances at home there today."""
        index = self.region.sites.index
        sites = np.array([index[unit.home] for unit in self.ambulances if unit.home], int)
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
