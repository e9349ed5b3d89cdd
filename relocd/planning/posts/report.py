"""What `relocd plan posts` prints and writes."""

from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from relocd.datafiles import find_data_file
from relocd.planning.inputs import ModelInputs
from relocd.planning.posts.choice import ChosenPosts, PostsRequest, choose_posts
from relocd.planning.report.layout import (
    Output,
    PlanReport,
    ReportSection,
    counted,
    span_text,
    try_it,
)
from relocd.planning.report.region_copy import write_region, wrote
from relocd.planning.report.simulated import parts_of_the_week, simulated_json, simulated_section
from relocd.planning.tables import read_rows
from relocd.planning.trials.simulator import WeekSimulator
from relocd.region.drawing import Shading, draw_region
from relocd.region.region import Region
from relocd.simulation.report.words import with_margin

FORMAT = 1
_MOST_LISTED = 6


def plan_posts(
    region: Region, request: PostsRequest, simulator: WeekSimulator, out: Path | None
) -> Output:
    found = choose_posts(region, request, simulator)
    record, report = _record(region, request, found), _report(region, request, found)
    if not out:
        return Output(record, f"{report.text()}\n\nTo write the region and a page, add --out DIR.")
    today = find_data_file(region.folder, "sites")
    assert today
    sites = read_rows(today)
    for row, capacity in zip(sites, region.sites.capacity.tolist(), strict=True):
        row["capacity"] = capacity
    changed = {"sites": [*sites, *(post.row for post in found.posts)]}
    names = write_region(out, region, record, report.page(), changed)
    return Output(
        record, f"{report.text()}\n\n{wrote(out, names)}\n\n{try_it(out, request.policy)}"
    )


def _record(region: Region, request: PostsRequest, found: ChosenPosts) -> dict[str, Any]:
    periods = parts_of_the_week(region)
    tallies = {"plan": found.planned, "today": found.today, "home": found.at_home}
    record = {
        "format": FORMAT,
        "plan": "posts",
        "policy": request.policy,
        "posts": [post.row for post in found.posts],
        "simulated": {name: simulated_json(each, periods) for name, each in tallies.items()},
        "gain": found.planned.gain_over(found.today),
        "fewer_late": {
            "than_today": found.planned.fewer_late_than(found.today),
            "than_home": found.planned.fewer_late_than(found.at_home),
        },
        "least_useful": [
            {"site": region.sites.ids[e.site], "by_cover": e.by_cover, "simulated": e.simulated}
            for e in found.worth
        ],
    }
    return dict(msgspec.to_builtins(record))


def _report(region: Region, request: PostsRequest, found: ChosenPosts) -> PlanReport:
    policy, sites, new = request.policy, found.region.sites, _new_sites(region, found)
    columns = {"home": found.at_home, policy: found.today}
    columns |= {f"{policy}, new posts": found.planned} if found.posts else {}
    rows = [[sites.label(site), *(f"{each:.5f}" for each in sites.at[site])] for site in new]
    notes = ["The choice has seen none of these calls."]
    notes += ["The roster is the proposed one."] * region.roster_is_proposed
    sections = [
        ReportSection("The map", picture=_map(region, found)),
        ReportSection(
            "The new posts",
            [["New post", "lat", "lon"], *rows] if rows else (),
            _caveats(region, request, found),
        ),
        simulated_section(columns, parts_of_the_week(region), notes),
        _least_useful(region, found),
    ]
    title = f"{counted(len(found.posts), 'new post')} for {region.name}"
    return PlanReport(title, _verdict(policy, found) if found.posts else [], sections)


def _verdict(policy: str, found: ChosenPosts) -> list[str]:
    fewer = found.planned.fewer_late_than(found.today)
    before, after = (each.fewer_late_than(found.at_home) for each in (found.today, found.planned))
    lead = [
        f"In simulation, {policy} has {span_text(fewer)} fewer late calls with them, and the same "
        f"fleet. Against fixed homes, that is {span_text(after)} fewer, where today's posts give "
        f"{before.value:.0%}."
    ]
    if fewer.low is None or fewer.low <= 0:
        lead.append("So no gain is shown. More --weeks would tell a small gain from chance.")
    return lead


def _caveats(region: Region, request: PostsRequest, found: ChosenPosts) -> list[str]:
    notes = []
    if len(found.posts) < request.add:
        notes.append(f"You asked for {request.add}, but no other place would cover any demand.")
    if left_out := found.candidates.left_out:
        notes.append(f"{counted(left_out, 'candidate')} outside the region played no part.")
    if found.posts and not request.candidates:
        where = "by the road" if region.config.travel.nodes else "amid the demand, with no map"
        notes.append(f"These are places {where}: look for somewhere to park near each.")
    if request.facilities and any("facilities" not in post.row for post in found.posts):
        notes.append("They are taken to have facilities; if they will not, add --no-facilities.")
    return notes


def _least_useful(region: Region, found: ChosenPosts) -> ReportSection:
    rows = [
        [
            region.sites.label(each.site),
            f"{100 * each.by_cover:.1f}",
            with_margin(each.simulated, 100) if each.simulated else "–",
        ]
        for each in found.worth[:_MOST_LISTED]
    ]
    note = "The points of calls in time that closing each alone would cost"
    note += ", with the new posts in use." if found.posts else "."
    header = ["Posts that matter least", "by expected cover", "simulated"]
    return ReportSection("Today's posts that matter least", [header, *rows], [note])


def _new_sites(region: Region, found: ChosenPosts) -> range:
    return range(len(region.sites), len(found.region.sites))


def _map(region: Region, found: ChosenPosts) -> str:
    sites, r1_s = found.region.sites, region.standards.r1_s
    before, after = (
        (study.within(r1_s) & (study.capacity() > 0)).any(axis=1)
        for study in map(ModelInputs, (region, found.region))
    )
    shading = Shading(
        f"Demand within r1 ({r1_s:g} s) of a post",
        np.select([before, after], [0, 1], 2),
        ("today", "with the new posts", "beyond"),
        ("#a5d2e8", "#1b9e77", "#ea7b35"),
    )
    new = _new_sites(region, found)
    names = {site: sites.names[site] or sites.ids[site] for site in range(len(sites))}
    names |= {site: sites.label(site) for site in new}
    return draw_region(found.region, shading, None, names, new)
