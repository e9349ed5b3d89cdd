"""A sweep as a chart: coverage against the size of the fleet."""

from relocd.charts import COLOURS, INK, Axis, Series, draw_chart, percent
from relocd.planning.report.review import Review

_SERIES = {
    "once": ("within r1", COLOURS[1]),
    "twice": ("twice within r1", COLOURS[2]),
    "in_time": ("a free unit within r1", INK),
}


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
    if today:
        series.append(Series("today's homes", [], COLOURS[0], "rings"))
    return draw_chart(
        f"{title}: share of the demand by fleet size",
        Axis(min(sizes) - 0.5, max(sizes) + 0.5, "units", ticks=ticks),
        Axis(0, 1, label=percent),
        series,
    )
