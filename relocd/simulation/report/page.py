"""A study as one HTML page that needs no script and fetches nothing."""

import math
from datetime import datetime
from importlib.metadata import version
from itertools import cycle

import jinja2
import numpy as np

from relocd.charts import COLOURS, INK, Axis, Series, draw_chart, percent
from relocd.simulation.report import change_map, words
from relocd.simulation.results.crew_figures import assumptions, report_rows
from relocd.simulation.results.figures import to_scene_counts
from relocd.simulation.results.run_stats import SECONDS
from relocd.simulation.study import Study

_MEANINGS = {
    "home": "Each unit goes back to its home station.",
    "dmexclp": "A unit that has cleared goes where it adds most expected coverage.",
    "table": "Units fill the posts of the compliance table.",
    "ddsm": "Free units are moved to keep as much demand as possible covered twice.",
    "lookahead": "Units are moved for the next half hour's coverage, within a budget of moves.",
}
_CURVE_POINTS = 120
_FORMS = {
    "late": "{:.1%}".format,
    "time": words.clock,
    "moves": "{:.1f}".format,
    "minutes": "{:.0f} min".format,
}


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
        maps={name: change_map.draw_change(study, name) for name in others if _maps(study, name)},
        crew_rows=report_rows([(each.orders, each.welfare) for each in study.figures.values()]),
        crews_assumed=assumptions(study.scenario, region),
        units=list(dict.fromkeys(unit for each in study.figures.values() for unit in each.units)),
        forms=_FORMS,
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


def _maps(study: Study, name: str) -> bool:
    """Whether its calls are counted at the same demand points as the baseline's."""
    region = study.variants[name].region if name in study.variants else study.region
    return np.array_equal(region.demand.at, study.region.demand.at)


def _response_chart(study: Study, colours: dict[str, str]) -> str:
    span_min, step_min = _time_axis(study)
    target_s = study.region.config.response(None).target_s
    curves = [Series(name, _curve(study, name, span_min), colours[name]) for name in study.figures]
    standard = [(target_s / 60, 0), (target_s / 60, 1)]
    return draw_chart(
        "The share of calls reached within each time",
        Axis(
            0,
            span_min,
            "minutes from the call to the scene",
            ticks=range(0, span_min + 1, step_min),
        ),
        Axis(0, 1, label=percent),
        [*curves, Series(f"standard, {words.clock(target_s)}", standard, INK, "dashed")],
    )


def _time_axis(study: Study) -> tuple[int, int]:
    """Its length and the step between its labels, in minutes."""
    slowest_s = max(figures.to_scene["all"].p90_s for figures in study.figures.values())
    wanted_min = max(1.4 * slowest_s, 1.5 * study.region.config.response(None).target_s) / 60
    step_min = next((step for step in (1, 2, 5, 10, 30) if wanted_min / step <= 11), 60)
    return math.ceil(wanted_min / step_min) * step_min, step_min


def _curve(study: Study, policy: str, span_min: int) -> list[tuple[float, float]]:
    """The share of calls reached, by minutes."""
    so_far = to_scene_counts(*study.run_stats[policy]).cumsum()
    minutes = np.linspace(0, span_min, _CURVE_POINTS + 1)
    seconds = (minutes * 60).astype(int).clip(max=len(so_far) - 2)
    return list(zip(minutes.tolist(), (so_far[seconds] / max(so_far[-1], 1)).tolist(), strict=True))
