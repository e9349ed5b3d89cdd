"""Travel without roads: straight lines, lengthened by a detour factor."""

from dataclasses import dataclass

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.region.geo import Finder, distances_km, in_space, on_earth
from relocd.region.travel import UNREACHABLE_S, Travel

NORMAL_SHARE_OF_EMERGENCY_SPEED = 0.7
_LATTICE_SIDE = 48


@dataclass(frozen=True)
class Straight:
    """Seconds for each km as the crow flies, the detour included."""

    emergency_s_per_km: float
    normal_s_per_km: float

    def emergency_s(self, origins: Floats, targets: Floats) -> Floats:
        return distances_km(origins, targets) * self.emergency_s_per_km

    def travel(self, sites: Floats, hospitals: Floats, demand: Floats) -> Travel:
        """The nodes are the sites, then the hospitals, then a lattice over the region."""
        lattice, step_km = _lattice(np.concatenate([sites, hospitals, demand]))
        node_at = np.concatenate([sites, hospitals, lattice])
        finder, nodes = Finder(node_at), np.arange(len(node_at), dtype=np.int32)
        to_site_km = distances_km(sites, node_at)
        to_demand_s = self.emergency_s(node_at, demand).round().clip(0, UNREACHABLE_S)
        hops = [_hops(node_at, finder, site, km, step_km) for site, km in enumerate(to_site_km)]
        return Travel(
            node_at=node_at,
            site_node=np.arange(len(sites)),
            hospital_node=len(sites) + np.arange(len(hospitals)),
            demand_node=finder.nearest(demand)[0],
            demand_exit_s=np.zeros(len(demand)),
            to_site_s=(to_site_km * self.normal_s_per_km).astype(np.float32),
            next_hop=np.array(hops, np.int32),
            to_hospital_s=(distances_km(hospitals, node_at) * self.normal_s_per_km).astype(
                np.float32
            ),
            anchor=nodes,
            anchor_node=nodes,
            to_demand_s=to_demand_s.astype(np.uint16),
        )


def _lattice(places: Floats) -> tuple[Floats, float]:
    """Places evenly spread over the others' extent, and the length of a cell's diagonal."""
    # Longitudes are taken around the first, so that a region may straddle the 180th meridian.
    east = (places[:, 1] - places[0, 1] + 180) % 360 - 180
    lats = np.linspace(places[:, 0].min() - 1e-3, places[:, 0].max() + 1e-3, _LATTICE_SIDE)
    lons = places[0, 1] + np.linspace(east.min() - 1e-3, east.max() + 1e-3, _LATTICE_SIDE)
    lattice = np.stack(np.meshgrid(lats, (lons + 180) % 360 - 180), axis=-1).reshape(-1, 2)
    return lattice, float(distances_km(lattice[:1], lattice[[_LATTICE_SIDE + 1]])[0, 0])


def _hops(node_at: Floats, finder: Finder, site: int, left_km: Floats, step_km: float) -> Ints:
    """From each node, the node about one step closer to the site."""
    points = in_space(node_at)
    part = step_km / np.maximum(left_km, step_km)
    hops = finder.nearest(on_earth(points + (points[site] - points) * part[:, None]))[0]
    hops = np.where(left_km[hops] < left_km, hops, site)
    hops[site] = -1
    return hops
