"""A study as one HTML page that needs no script and fetches nothing."""

import math
from datetime import datetime
from importlib.metadata import version
from itertools import cycle

import jinja2
import numpy as np

from relocd.charts import COLOURS, INK, Axis, Series, draw_chart, percent
from relocd.simulation.report import change_map, words
from relocd.simulation.run_stats import SECONDS
from relocd.simulation.study import Study

_MEANINGS = {
    "home": "Each unit goes back to its home station.",
    "dmexclp": "A unit that has cleared goes where it adds most expected coverage.",
    "table": "Units fill the posts of the compliance table.",
    "ddsm": "Free units are moved to keep as much demand as possible covered twice.",
    "lookahead": "Units are moved for the next half hour's coverage, within a budget of moves.",
}
_CURVE_POINTS = 120


def render_page(study: Study) -> str:
    """The page of `simulate --html`."""
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("relocd.simulation.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {"clock": words.clock, "percent": "{:.1%}".format, "count": "{:,.0f}".format}
    best, region = words.best_policy(study), study.region
    others = sorted(list(study.figures)[1:], key=lambda policy: study.figures[policy].late)
    crews = [crew for figures in study.figures.values() for crew in figures.units.values()]
    late = [study.estimate(policy) for policy in study.figures]
    colours = dict(zip(study.figures, cycle(COLOURS)))
    return pages.get_template("page.html").render(
        study=study,
        region=region,
        scenario=study.scenario,
        figures=study.figures,
        words=words,
        best=best,
        SECONDS=SECONDS,
        colours=colours,
        meanings=_MEANINGS,
        maps={policy: change_map.draw_change(study, policy) for policy in others},
        calls_around=change_map.CALLS_AROUND,
        crew_most={
            figure: max(getattr(crew, figure) for crew in crews)
            for figure in ("moves_per_shift", "drive_min_per_shift")
        },
        late_axis=min(max(each.high or each.value for each in late), 1) or 1,
        response_chart=_response_chart(study, colours),
        first_day=datetime.fromtimestamp(study.scenario.span(region)[0], region.zone).date(),
        version=version("relocd"),
    )


def _response_chart(study: Study, colours: dict[str, str]) -> str:
    span_min, step_min = _time_axis(study)
    r1_s = study.region.standards.r1_s
    curves = [Series(name, _curve(study, name, span_min), colours[name]) for name in study.figures]
    standard = [(r1_s / 60, 0), (r1_s / 60, 1)]
    return draw_chart(
        "The share of calls reached within each time",
        Axis(
            0,
            span_min,
            "minutes of waiting for a unit and driving",
            ticks=range(0, span_min + 1, step_min),
        ),
        Axis(0, 1, label=percent),
        [*curves, Series(f"standard, {words.clock(r1_s)}", standard, INK, "dashed")],
    )


def _time_axis(study: Study) -> tuple[int, int]:
    """Its length and the step between its labels, in minutes."""
    slowest_s = max(figures.p90_s for figures in study.figures.values())
    wanted_min = max(1.4 * slowest_s, 1.5 * study.region.standards.r1_s) / 60
    step_min = next((step for step in (1, 2, 5, 10, 30) if wanted_min / step <= 11), 60)
    return math.ceil(wanted_min / step_min) * step_min, step_min


def _curve(study: Study, policy: str, span_min: int) -> list[tuple[float, float]]:
    """The share of calls reached, by minutes."""
    so_far = np.sum([stats.by_second for stats in study.run_stats[policy]], axis=0).cumsum()
    minutes = np.linspace(0, span_min, _CURVE_POINTS + 1)
    seconds = (minutes * 60).astype(int).clip(max=len(so_far) - 2)
    return list(zip(minutes.tolist(), (so_far[seconds] / max(so_far[-1], 1)).tolist(), strict=True))
