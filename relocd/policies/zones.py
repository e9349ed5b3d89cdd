"""Which posts cover which demand, with demand that is covered alike merged into zones."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from msgspec import Struct

from relocd.arrays import Bools, Floats, Ints
from relocd.compiled import vectorised
from relocd.policies.needs import Conditions, Kinds, Need, air_response_s, demand_shares
from relocd.region.region import Region


class Coverage(Struct, frozen=True):
    """Shares of all demand with one unit within r1, with two, and with one within r2."""

    once: float
    twice: float
    r2: float


@dataclass(frozen=True, eq=False)
class Zones:
    """The zones of one radius. A slot is a kind of unit at a site: kind × sites + site."""

    #: [slot, zone]. Demand that no slot covers has no zone.
    covers: Bools
    share: Floats

    @cached_property
    def total(self) -> float:
        return float(self.share.sum())

    def counts(self, slots: Ints) -> Ints:
        return np.asarray(self.covers[slots].sum(axis=0, dtype=np.int16))


@dataclass(frozen=True, eq=False)
class DoubleZones:
    near: Zones
    far: Zones

    def coverage(self, slots: Ints) -> Coverage:
        once, twice = _covered(self.near.covers, self.near.share, slots)
        reached, _ = _covered(self.far.covers, self.far.share, slots)
        return Coverage(round(once, 6), round(twice, 6), round(reached, 6))


@vectorised
def _covered(covers: Bools, share: Floats, slots: Ints) -> tuple[float, float]:
    """The shares that are covered at least once, and at least twice."""
    counts, once, twice = np.zeros(len(share), np.int16), 0.0, 0.0
    for slot in slots:
        row = covers[slot]
        for zone in range(len(share)):
            counts[zone] += row[zone]
    for zone in range(len(share)):
        once += share[zone] * (counts[zone] > 0)
        twice += share[zone] * (counts[zone] > 1)
    return once, twice


class Zoning:
    """A region's zones for a list of needs, under any conditions."""

    def __init__(self, region: Region, needs: list[Need]) -> None:
        self.region, self.needs, self.kinds = region, needs, Kinds(region)
        self.under = lru_cache(maxsize=200)(self._under)

    def response_s(self, conditions: Conditions, slots: Ints | None = None) -> Floats:
        """[slot, demand point], for all slots or for some."""
        region, sites = self.region, len(self.region.sites)
        slots = np.arange(len(self.kinds) * sites) if slots is None else slots
        seconds = region.site_to_demand_s[slots % sites] / conditions.speed
        for number, kind in enumerate(self.kinds.types):
            if kind.flight_kmh:
                rows = slots // sites == number
                seconds[rows] = air_response_s(
                    kind, region.sites.at[slots[rows] % sites], region.demand.at
                )
        return seconds

    def _under(self, conditions: Conditions) -> DoubleZones:
        seconds, shares = self.response_s(conditions), demand_shares(conditions, self.region)
        share = np.concatenate([shares * need.share for need in self.needs])

        def zones(radii: list[float]) -> Zones:
            covers = [
                (seconds <= radius) & np.repeat(need.served_by, len(self.region.sites))[:, None]
                for need, radius in zip(self.needs, radii, strict=True)
            ]
            return _merged(np.hstack(covers), share)

        return DoubleZones(
            zones([need.r1_s for need in self.needs]), zones([need.r2_s for need in self.needs])
        )


def _merged(covers: Bools, share: Floats) -> Zones:
    kept = covers.any(axis=0) & (share > 0)
    covers, share = covers[:, kept], share[kept]
    packed = np.ascontiguousarray(np.packbits(covers, axis=0).T)
    keys = packed.view(f"V{packed.shape[1]}").ravel()
    _, first, zone = np.unique(keys, return_index=True, return_inverse=True)
    return Zones(np.ascontiguousarray(covers[:, first]), np.bincount(zone, share).astype(float))
