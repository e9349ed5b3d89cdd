"""A model's plan as a map, and a sweep as a chart."""

import numpy as np

from relocd.charts import COLOURS, INK, Axis, Series, draw_chart, percent
from relocd.planning.evaluation import counts_of
from relocd.planning.report.layout import todays
from relocd.planning.report.review import Review
from relocd.region.drawing import draw_region, drive_time_shading

_SERIES = {
    "once": ("within r1", COLOURS[1]),
    "twice": ("twice within r1", COLOURS[2]),
    "in_time": ("a free unit in time", INK),
}


def draw_plan(review: Review) -> str:
    """The sites in use are named, with the change from today."""
    region, sites = review.region, review.region.sites
    staffed = counts_of(region, review.ambulances or review.homes) > 0
    nearest_s = region.site_to_demand_s[staffed].min(axis=0, initial=np.inf)
    title = f"{review.plan.model}: drive from the nearest ambulance"
    units, homes = counts_of(region, review.plan.sites), counts_of(region, review.homes)
    is_compared = bool(review.homes and review.ambulances)
    change = (counts_of(region, review.ambulances) - homes) * is_compared
    names = {
        site: (sites.names[site] or sites.ids[site]) + f" {change[site]:+}" * bool(change[site])
        for site in np.flatnonzero(units + homes).tolist()
    }
    added = np.flatnonzero((change > 0) & (homes == 0)).tolist()
    return draw_region(region, drive_time_shading(region, nearest_s, title), units, names, added)


def draw_sweep(reviews: list[Review]) -> str:
    today, title = reviews[0].today, f"{reviews[0].plan.model} on {reviews[0].region.name}"
    sizes = [each.size for each in reviews] + ([today.units] if today else [])
    ticks = range(min(sizes), max(sizes) + 1, (max(sizes) - min(sizes) + 1) // 20 + 1)
    series = []
    for key, (label, colour) in _SERIES.items():
        points = [(each.size, getattr(each.planned, key)) for each in reviews if each.planned]
        series.append(Series(label, points, colour, "line and dots"))
        if today:
            series.append(Series("", [(today.units, getattr(today, key))], colour, "rings"))
    tallies = [(each.size, each.simulated["plan"]) for each in reviews if each.simulated]
    if simulated := [(size, tally.share_in_time().value) for size, tally in tallies]:
        series.append(Series("simulated in time", simulated, COLOURS[3], "line and dots"))
    if today:
        series.append(Series(f"{todays(reviews[0].region)} homes", [], COLOURS[0], "rings"))
    return draw_chart(
        f"{title}: share of the demand by fleet size",
        Axis(min(sizes) - 0.5, max(sizes) + 0.5, "units", ticks=ticks),
        Axis(0, 1, label=percent),
        series,
    )
