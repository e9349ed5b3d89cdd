"""Choosing posts one after the other, each the best by simulation of a shortlist."""

from dataclasses import dataclass
from math import ceil
from pathlib import Path

import numpy as np

from relocd.errors import InputError
from relocd.planning.inputs import ModelInputs
from relocd.planning.posts.candidates import Candidates, listed_places, street_corners
from relocd.planning.posts.shortlist import ExpectedCover
from relocd.planning.posts.variants import NewPost, PostRoutes, with_posts, without_site
from relocd.planning.trials.simulator import WeekSimulator, check_searchable, weeks_for
from relocd.planning.trials.week import WeekTally, by_day
from relocd.region.region import Region
from relocd.simulation.results.intervals import Estimate, per_call

_CALLS_TO_CHECK, _MOST_WEEKS = 8000, 8
_LONGEST_SHORTLIST, _CLOSINGS_TRIED = 8, 3


@dataclass(frozen=True)
class PostsRequest:
    add: int
    #: A table like `sites.csv`. None is anywhere on the roads.
    candidates: Path | None = None
    #: Of the new posts, where the table does not say.
    facilities: bool = True
    policy: str = "lookahead"
    #: Of the last check. None leaves it to the region's size.
    weeks: int | None = None


@dataclass(frozen=True)
class SiteWorth:
    """What closing one of today's sites would cost in calls in time, with the new posts in use."""

    site: int
    by_cover: float
    simulated: Estimate | None


@dataclass(frozen=True)
class ChosenPosts:
    posts: list[NewPost]
    #: The region with them.
    region: Region
    candidates: Candidates
    #: On calls that the choice has not seen: the policy with them and without, and `home`.
    planned: WeekTally
    today: WeekTally
    at_home: WeekTally
    #: The least first.
    worth: list[SiteWorth]


def choose_posts(region: Region, request: PostsRequest, simulator: WeekSimulator) -> ChosenPosts:
    """Fewer than were asked for, if no more places would cover any demand."""
    _check(region, request)
    weeks = request.weeks or weeks_for(region, _CALLS_TO_CHECK, _MOST_WEEKS)
    simulator.on_progress("Reading the roads and the travel times", 0)
    roads = region.roads() if region.config.travel.nodes else None
    if request.candidates:
        candidates = listed_places(request.candidates, region, roads)
    else:
        candidates = street_corners(region, roads)
    cover, posts = ExpectedCover(region), list[NewPost]()
    while len(posts) < request.add:
        stage, so_far = f"Post {len(posts) + 1} of {request.add}", with_posts(region, posts)
        simulator.on_progress(f"{stage}: making a shortlist", 0)
        unused = np.flatnonzero(~np.isin(candidates.anchor, _site_anchors(region, so_far)))
        length = min(_LONGEST_SHORTLIST, 3 + weeks)
        shortlist = [
            NewPost(
                candidates.row(place, region, set(so_far.sites.ids), request.facilities),
                PostRoutes.of(candidates.at[place], region, roads) if roads else None,
            )
            for place in unused[cover.shortlist(so_far, candidates.anchor[unused], length)]
        ]
        if not shortlist:
            break
        rivals = [with_posts(region, [*posts, each]) for each in shortlist]
        posts.append(shortlist[_best_of(rivals, request.policy, simulator, weeks, stage)])
    planned, unseen = with_posts(region, posts), simulator.fresh_weeks(weeks)
    trials = [(region, request.policy), (region, "home"), (planned, request.policy)]
    tallies = simulator.run("Checking on other calls", trials[: 2 + bool(posts)], unseen)
    today, at_home, result = *tallies[:2], tallies[2 if posts else 0]
    losses = cover.losses(planned)[: len(region.sites)]
    usable = np.flatnonzero(ModelInputs(region).capacity())
    ranked = usable[np.argsort(losses[usable], kind="stable")].tolist()
    tried = ranked[: min(_CLOSINGS_TRIED, len(usable) + len(posts) - 1)]
    closings = [(without_site(planned, site), request.policy) for site in tried]
    closed = simulator.run(
        "Trying today's posts", closings, unseen[: ceil(weeks / 3)], _days(weeks)
    )
    costs = {site: _readiness_lost(result, each) for site, each in zip(tried, closed, strict=True)}
    ranked[: len(tried)] = sorted(tried, key=lambda site: costs[site].value)
    worth = [SiteWorth(site, float(losses[site]), costs.get(site)) for site in ranked]
    return ChosenPosts(posts, planned, candidates, result, today, at_home, worth)


def _check(region: Region, request: PostsRequest) -> None:
    if region.config.travel.matrix:
        raise InputError(
            f"{region.folder}: a matrix has no times from new places. List the candidates among "
            "its sites, and use `relocd plan mexclp --add N`"
        )
    check_searchable(region, request.policy)
    if not ModelInputs(region).ambulances:
        raise InputError(f"{region.folder / 'units.csv'}: list the ambulances that use the posts")


def _site_anchors(region: Region, so_far: Region) -> list[int]:
    """Those at which a site stands already."""
    travel = region.travel
    return list(travel.anchor[travel.finder.nearest(so_far.sites.at)[0]])


def _best_of(
    rivals: list[Region], policy: str, simulator: WeekSimulator, weeks: int, stage: str
) -> int:
    """After each heat the worse half drops out, so most weeks go to the closest rivals."""
    left, readiness = list(range(len(rivals))), np.zeros(len(rivals))
    while len(left) > 1:
        trials = [(rivals[each], policy) for each in left]
        calls = simulator.fresh_weeks(ceil(2 / 3 * weeks / len(left)))
        tallies = simulator.run(
            f"{stage}: simulating {len(left)} places", trials, calls, _days(weeks)
        )
        readiness[left] += [each.readiness.sum() for each in tallies]
        left = sorted(left, key=lambda each: -readiness[each])[: len(left) // 2]
    return left[0]


def _days(weeks: int) -> int:
    """Of each week of the search. A quick one makes do with parts of weeks."""
    return min(2 * weeks, 7)


def _readiness_lost(whole: WeekTally, closed: WeekTally) -> Estimate:
    lost = (whole.readiness[: closed.weeks] - closed.readiness) * (closed.received > 0)
    return per_call(by_day(lost), by_day(closed.received))
