"""The findings as one HTML page that needs no script and fetches nothing."""

import math
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from importlib.metadata import version
from itertools import pairwise
from zoneinfo import ZoneInfo

import jinja2

from relocd.charts import COLOURS, Axis, Series, draw_chart, percent
from relocd.region.region import Region
from relocd.report.chronicle import Stretch
from relocd.report.findings import LONG_HANDOVER_S, Findings, mean_cover
from relocd.report.trial import CLOSE_ENOUGH
from relocd.simulation.report import words

RESULTS = {
    "followed": ("Followed", "a fix shows the unit at the post"),
    "assumed": ("Taken as followed", "nothing speaks against it, and no fix shows it"),
    "cut_short": ("Cut short", "by a call or a new order, before the unit was due"),
    "refused": ("Refused", "rejected by the crew or the dispatcher"),
    "ignored": ("Ignored", "the unit did not go, and nobody said so"),
    "overridden": ("Overridden", "the unit was posted elsewhere by hand"),
    "lapsed": ("Lapsed", "no answer came in approval mode"),
}
_STEPS_S = (60, 300, 900, 3600, 3 * 3600, 6 * 3600, 86400, 7 * 86400)
_MOST_POINTS, _MOST_TICKS = 200, 8


def render_report(found: Findings, stretches: list[Stretch], region: Region) -> str:
    pages = jinja2.Environment(
        loader=jinja2.ChoiceLoader(
            [jinja2.PackageLoader(name, ".") for name in (__package__, "relocd.simulation.report")]
        ),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "clock": words.clock,
        "name": words.printable,
        "percent": lambda share: "–" if share is None else f"{share:.1%}",
        "count": "{:,.0f}".format,
        "local": lambda time: f"{time.astimezone(region.zone):%a %-d %b %Y %H:%M}",
    }
    step_s = next(
        (each for each in _STEPS_S if found.recorded_h * 3600 / each <= _MOST_POINTS), _STEPS_S[-1]
    )
    steps = _in_steps(stretches, step_s, region.zone)
    time_axis = _time_axis(found, region.zone, step_s)
    return pages.get_template("report.html").render(
        found=found,
        region=region,
        words=words,
        results=RESULTS,
        close_enough=CLOSE_ENOUGH,
        long_handover_s=LONG_HANDOVER_S,
        hour_chart=_hour_chart(found),
        cover_chart=_cover_chart(steps, time_axis, _spoken(step_s), found),
        no_unit_chart=_no_unit_chart(steps, time_axis, _spoken(step_s)),
        version=version("relocd"),
    )


def _hour_chart(found: Findings) -> str:
    late = [(hour, each.late) for hour, each in found.by_hour.items()]
    return draw_chart(
        "Late calls by the hour in which they came",
        Axis(-0.5, 23.5, "hour of the day", "{:02.0f}".format, range(0, 24, 2)),
        Axis(0, min(1.1 * max([0.1, *(share for _, share in late)]), 1), label=percent),
        [Series("", late, COLOURS[1], "bars")],
    )


def _cover_chart(steps: dict[float, list[Stretch]], x: Axis, step: str, found: Findings) -> str:
    def line(label: str, name: str, colour: str) -> Series:
        means = ((time, mean_cover(parts, name)) for time, parts in steps.items())
        points = [(min(max(t, x.low), x.high), mean) for t, mean in means if mean is not None]
        return Series(label, points, colour, "line" if len(points) > 1 else "dots")

    lines = [line("each free unit at its post", "cover_posted", COLOURS[0])]
    if found.cover.now is not None:
        lines.append(line("each free unit where it was", "cover_now", COLOURS[1]))
    return draw_chart(
        f"Demand within reach, mean of each {step}", x, Axis(0, 1, "", percent), lines
    )


def _no_unit_chart(steps: dict[float, list[Stretch]], x: Axis, step: str) -> str:
    minutes = [
        (min(max(time, x.low), x.high), sum(p.seconds for p in parts if not p.free_units) / 60)
        for time, parts in steps.items()
    ]
    most = max(1, *(each for _, each in minutes))
    bars = Series("", minutes, COLOURS[2], "bars")
    return draw_chart(f"Minutes with no free unit in each {step}", x, Axis(0, 1.1 * most), [bars])


def _in_steps(stretches: list[Stretch], step_s: int, zone: ZoneInfo) -> dict[float, list[Stretch]]:
    """The stretches cut at each step of the local clock, by the middle of the step."""
    first = datetime.fromtimestamp(stretches[0].start, zone)
    origin = first.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
    steps = defaultdict(list)
    for each in stretches:
        end = each.start + each.seconds
        numbers = range(
            int((each.start - origin) // step_s), math.ceil((end - origin) / step_s) + 1
        )
        for left, right in pairwise(origin + number * step_s for number in numbers):
            seconds = min(end, right) - max(each.start, left)
            if seconds > 0:
                steps[(left + right) / 2].append(each._replace(seconds=seconds))
    return dict(sorted(steps.items()))


def _time_axis(found: Findings, zone: ZoneInfo, step_s: int) -> Axis:
    start, end = found.start.timestamp(), found.end.timestamp()
    is_long = end - start > 2 * 86400

    def ticks() -> Iterator[float]:
        units_s = (86400,) if is_long else (60, 600, 3600, 6 * 3600)
        unit_s = next((s for s in units_s if (end - start) / s <= 3 * _MOST_TICKS), units_s[-1])
        apart = timedelta(seconds=unit_s * math.ceil((end - start) / unit_s / _MOST_TICKS))
        tick = found.start.astimezone(zone).replace(hour=0, minute=0, second=0, microsecond=0)
        while tick.timestamp() <= end:
            if tick.timestamp() >= start:
                yield tick.timestamp()
            tick += apart

    def label(time: float) -> str:
        return datetime.fromtimestamp(time, zone).strftime("%-d %b" if is_long else "%H:%M")

    return Axis(start - step_s / 2, end + step_s / 2, "", label, list(ticks()) or [start])


def _spoken(step_s: int) -> str:
    names = {60: "minute", 3600: "hour", 86400: "day", 7 * 86400: "week"}
    return names.get(step_s) or (
        f"{step_s // 60} minutes" if step_s < 3600 else f"{step_s // 3600} hours"
    )
