"""A region with a few sites more or one fewer, whose travel tables need not be built again."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from relocd.arrays import Floats, Ints
from relocd.datafiles import DataFile
from relocd.planning.tables import Row, write_rows
from relocd.region.geo import distances_km
from relocd.region.parts import read_sites
from relocd.region.places import Sites
from relocd.region.region import Region
from relocd.region.roads import Roads
from relocd.region.travel import UNREACHABLE_S, Travel


@dataclass(frozen=True, eq=False)
class PostRoutes:
    """A new site's rows of the travel tables."""

    node: int
    to_site_s: Floats
    next_hop: Ints
    #: [demand point] from its node, and from the site itself.
    from_node_s: Floats
    from_site_s: Floats

    @classmethod
    def of(cls, at: Floats, region: Region, roads: Roads) -> "PostRoutes":
        (node,), (away_km,) = roads.join(at[None])
        to_site_s, next_hop = dijkstra(roads.normal.T, indices=node, return_predecessors=True)
        (from_site_s,) = roads.emergency_s(at[None], region.demand.at)
        off_road_s = away_km / region.config.travel.off_road_emergency_kmh * 3600
        return cls(int(node), to_site_s, next_hop, from_site_s - off_road_s, from_site_s)


@dataclass(frozen=True, eq=False)
class NewPost:
    #: Of `sites.csv`.
    row: Row
    #: None in a region without roads, whose tables are quick to build.
    routes: PostRoutes | None


@dataclass(frozen=True, eq=False, kw_only=True)
class RegionWithPosts(Region):
    """Get one from `with_posts`. Its tables are in memory only, and never in the disk's cache."""

    base: Region
    posts: tuple[NewPost, ...]

    @cached_property
    def site_to_demand_s(self) -> Floats:
        if not self.config.travel.nodes:
            return self._straight.emergency_s(self.sites.at, self.demand.at)
        rows = [each.from_site_s for each in self._routes]
        return np.asarray(_below(self.base.site_to_demand_s, rows))

    @cached_property
    def travel(self) -> Travel:
        if not self.config.travel.nodes:
            return self._build()
        old, routes = self.base.travel, self._routes
        # A site is an anchor, so that a unit there has its own times and not a neighbour's.
        lacking = [each for each in routes if old.anchor_node[old.anchor[each.node]] != each.node]
        anchor = old.anchor.copy()
        anchor[[each.node for each in lacking]] = len(old.anchor_node) + np.arange(len(lacking))
        anchor.flags.writeable = False
        rows = [each.from_node_s.round().clip(0, UNREACHABLE_S) for each in lacking]
        return replace(
            old,
            site_node=_below(old.site_node, [each.node for each in routes]),
            to_site_s=_below(old.to_site_s, [each.to_site_s for each in routes]),
            next_hop=_below(old.next_hop, [each.next_hop for each in routes]),
            anchor=anchor,
            anchor_node=_below(old.anchor_node, [each.node for each in lacking]),
            to_demand_s=_below(old.to_demand_s, rows),
        )

    @property
    def _routes(self) -> list[PostRoutes]:
        return [post.routes for post in self.posts if post.routes]

    def _build(self) -> Travel:
        travel = super()._build()
        for table in vars(travel).values():
            table.flags.writeable = False
        return travel


def with_posts(region: Region, posts: Sequence[NewPost]) -> Region:
    if not posts:
        return region
    parts = {field.name: getattr(region, field.name) for field in fields(Region)}
    parts["sites"] = _joined(region.sites, _as_sites([post.row for post in posts]))
    return RegionWithPosts(**parts, base=region, posts=tuple(posts))


def without_site(region: Region, site: int) -> Region:
    """The site takes no unit, and those at home there start from the nearest that does."""
    sites, capacity = region.sites, region.sites.capacity.copy()
    capacity[site] = 0
    km = distances_km(sites.at[[site]], sites.at)[0]
    nearest = sites.ids[int(np.where(capacity > 0, km, np.inf).argmin())]
    roster = {
        unit.id: replace(unit, home=nearest) if unit.home == sites.ids[site] else unit
        for unit in region.roster.values()
    }
    return replace(region, sites=replace(sites, capacity=capacity), roster=roster)


def _as_sites(rows: list[Row]) -> Sites:
    """Through a file, so that they are read just as the written plan will be."""
    with TemporaryDirectory() as folder:
        write_rows(path := Path(folder, "sites.csv"), rows)
        return read_sites(DataFile(path, []), placed=True)


def _joined(first: Sites, second: Sites) -> Sites:
    def both(one: Any, other: Any) -> Any:
        if isinstance(one, dict):
            return one | {len(first) + site: value for site, value in other.items()}
        return one + other if isinstance(one, tuple) else np.concatenate([one, other])

    names = [field.name for field in fields(Sites)]
    return Sites(*(both(getattr(first, name), getattr(second, name)) for name in names))


def _below(table: Any, rows: Sequence[Any]) -> Any:
    """The table with more rows. Read-only like a cached one, or numba would compile again."""
    if not rows:
        return table
    longer = np.concatenate([table, np.array(rows).astype(table.dtype)])
    longer.flags.writeable = False
    return longer
