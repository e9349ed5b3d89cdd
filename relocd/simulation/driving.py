"""How simulated units get about, on the region's travel tables."""

from math import dist, inf

import numpy as np

from relocd.fleet.whereabouts import flown
from relocd.region.geo import in_space
from relocd.region.region import Region
from relocd.simulation.crew import Crew


class Driving:
    def __init__(self, region: Region) -> None:
        self._region, self._travel = region, region.travel
        self._nodes, self._points = in_space(region.travel.node_at), in_space(region.demand.at)
        self._sites, self._hospitals = in_space(region.sites.at), in_space(region.hospitals.at)
        self._corners = set(np.flatnonzero(~region.sites.facilities).tolist())
        self._nearest_hospital: list[int] = []
        if len(region.hospitals):
            from_points_s = region.travel.to_hospital_s[:, region.travel.demand_node]
            self._nearest_hospital = from_points_s.argmin(axis=0).tolist()

    def site_node(self, site: int) -> int:
        return int(self._travel.site_node[site])

    def catch_up(self, crew: Crew, now: float) -> None:
        """Bring a unit that is on the way to its post to the last node that it has passed."""
        if not crew.under_way or now <= crew.placed_time:
            return
        if crew.aircraft:
            self._fly_on(crew, now)
            return
        travel, post = self._travel, crew.post
        assert post is not None
        speed = self._region.speed_at(now) / crew.trip_noise
        node = travel.ahead(crew.node, post, (now - crew.placed_time) * speed)
        left_s = travel.to_site_s.item(post, node)
        driven_s = (travel.to_site_s.item(post, crew.node) - left_s) / speed
        crew.node, crew.under_way = node, left_s > 0
        crew.placed_time += driven_s
        crew.to_posts_s += driven_s

    def stop(self, crew: Crew, now: float) -> None:
        """End its trip to a post where it has got to."""
        self.catch_up(crew, now)
        if crew.under_way and crew.aircraft:
            crew.node = self.node_now(crew, now)
            crew.to_posts_s += now - crew.placed_time
        self.count_stay(crew, now)
        crew.under_way, crew.placed_time = False, now

    def count_stay(self, crew: Crew, now: float) -> None:
        """Bring the time that it has been parked at a street corner up to the present."""
        self.catch_up(crew, now)
        if crew.post in self._corners and not crew.under_way:
            crew.tally.corner_s += max(now - crew.placed_time, 0)
            crew.placed_time = max(now, crew.placed_time)

    def hold_up(self, crew: Crew, now: float, stop_s: float) -> bool:
        """Keep a unit where it is for a while. Returns whether it was still on its way."""
        self.catch_up(crew, now)
        if crew.under_way:
            crew.placed_time += stop_s
            crew.to_posts_s += stop_s
        return crew.under_way

    def send(self, crew: Crew, post: int | None, now: float, noise: float) -> None:
        self.catch_up(crew, now)
        # On the road it keeps the seconds that it has driven since its last node.
        if crew.aircraft or not crew.under_way or post is None:
            self.stop(crew, now)
        crew.post, crew.trip_noise = post, noise
        crew.under_way = post is not None and crew.node != self.site_node(post)

    def node_now(self, crew: Crew, now: float) -> int:
        """Between a dispatch and a scene or a hospital, the node nearest the straight line."""
        if crew.status in ("dispatched", "transporting"):
            if now <= crew.placed_time:
                return crew.node
            part = min((now - crew.placed_time) / max(crew.goal_time - crew.placed_time, 1), 1)
            start, end = self._nodes[crew.node], self._nodes[crew.goal]
            return self._travel.finder.nearest_beneath(start + (end - start) * part)
        self.catch_up(crew, now)
        if crew.aircraft and crew.under_way and crew.post is not None:
            part = (now - crew.placed_time) / max(self._flight_to_post_s(crew), 1)
            return flown(crew.node, crew.post, part, self._region)
        return crew.node

    def to_scene_s(self, crew: Crew, node: int, point: int, speed: float, any_way: bool) -> float:
        """The expected time. An aircraft refuses a short distance, unless `any_way`."""
        if not (aircraft := crew.aircraft):
            travel = self._travel
            seconds: int = travel.to_demand_s.item(travel.anchor.item(node), point)
            return seconds / speed
        km = dist(self._nodes[node], self._points[point])
        if km < aircraft.min_distance_km and not any_way:
            return inf
        return aircraft.flight_s(km)

    def to_hospital(
        self, crew: Crew, point: int, now: float, hospital: int | None = None
    ) -> tuple[int | None, float]:
        """The given hospital, or else the nearest if there is one, and the expected time to it."""
        if not self._nearest_hospital:
            return None, 0
        if crew.aircraft:
            km = np.linalg.norm(self._hospitals - self._points[point], axis=1)
            hospital = int(km.argmin()) if hospital is None else hospital
            return hospital, crew.aircraft.airborne_s(km.item(hospital))
        travel = self._travel
        hospital = self._nearest_hospital[point] if hospital is None else hospital
        seconds = travel.demand_exit_s.item(point) + travel.to_hospital_s.item(hospital, crew.node)
        return hospital, seconds / self._region.speed_at(now)

    def way_to_site_s(self, crew: Crew, site: int, now: float) -> float:
        if crew.node == self.site_node(site):
            return 0
        if crew.aircraft:
            return crew.aircraft.flight_s(dist(self._nodes[crew.node], self._sites[site]))
        seconds: float = self._travel.to_site_s.item(site, crew.node)
        return seconds / self._region.speed_at(now)

    def _fly_on(self, crew: Crew, now: float) -> None:
        """A flight has no nodes to pass: it is either over or not."""
        if now >= crew.placed_time + (flight_s := self._flight_to_post_s(crew)):
            assert crew.post is not None
            crew.node, crew.under_way = self.site_node(crew.post), False
            crew.placed_time += flight_s
            crew.to_posts_s += flight_s

    def _flight_to_post_s(self, crew: Crew) -> float:
        assert crew.aircraft and crew.post is not None
        km = dist(self._nodes[crew.node], self._sites[crew.post])
        return crew.aircraft.flight_s(km) * crew.trip_noise
