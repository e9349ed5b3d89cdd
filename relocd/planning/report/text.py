"""What the reports of the location models say."""

from relocd.planning.evaluation import Evaluation
from relocd.planning.models import MODELS, QUESTIONS
from relocd.planning.options import flag
from relocd.planning.plans import Plan
from relocd.planning.report.chart import draw_plan, draw_sweep
from relocd.planning.report.layout import (
    PlanReport,
    ReportSection,
    counted,
    share_text,
    shortened,
    today,
    todays,
)
from relocd.planning.report.review import Review, is_contradicted
from relocd.planning.report.simulated import parts_of_the_week, simulated_section
from relocd.planning.trials.week import WeekTally
from relocd.region.region import Region
from relocd.simulation.report.words import with_margin

_MOST_NAMED = 8
_FIGURES = {
    "units": ("Units at a time", "{:d}"),
    "once": ("Demand within r1", "{:.1%}"),
    "twice": ("  twice", "{:.1%}"),
    "r2": ("Demand within r2", "{:.1%}"),
    "mean_s": ("Drive from the nearest, mean", "{:.0f} s"),
    "worst_s": ("  worst", "{:.0f} s"),
    "in_time": ("Calls with a free unit in time", "{:.1%}"),
    "none_free": ("  with no unit free", "{:.1%}"),
    "answer_s": ("Drive of the unit that answers", "{:.0f} s"),
}
_OTHER_QUESTIONS = {
    "What would help most, by simulation of the relocation policy?": {
        "posts": "where to add posts",
        "shifts": "which shifts to staff, and the unit hours that relocation saves",
    },
    "How do today's homes do?": {
        "hypercube": "each site's workload, and the calls answered in time"
    },
}


def catalogue_text() -> str:
    models = {text: {m.name: m.summary for m in each} for text, each in QUESTIONS.items()}
    blocks = [
        "\n".join([question, *(f"  {name:18}{summary}" for name, summary in answers.items())])
        for question, answers in (models | _OTHER_QUESTIONS).items()
    ]
    usage = "Solve one with `relocd plan MODEL --region DIR`; `--help` lists the options."
    return "\n\n".join([*blocks, usage])


def plan_report(review: Review, with_pictures: bool) -> PlanReport:
    region, plan = review.region, review.plan
    title = f"{plan.model} on {region.name}: {plan.status}"
    given = {name: value for name, value in plan.options.items() if value is not None}
    options = " ".join(flag(k) + f" {_value(v)}" * (v is not True) for k, v in given.items())
    if plan.objective is None:
        return PlanReport(title, [options], _obstacle(region, plan))
    picture = draw_plan(review) if with_pictures and region.has_coordinates else ""
    sections = [ReportSection("The map", picture=picture), _sites(review)]
    if plan.unserved:
        sections.append(_left_out(region, plan, "Skipped, as no site reaches them"))
    found = {"plan": review.planned, "today": review.today}
    if review.planned:
        sections.append(_figures(region, found))
    sections.append(_check(region, found, review.simulated, review.not_simulated))
    return PlanReport(title, [_change(review), options, _objective(review)], sections)


def evaluation_report(
    region: Region, found: Evaluation, simulated: dict[str, WeekTally], why_not: str | None
) -> PlanReport:
    labels = (region.sites.label(region.sites.index[site]) for site in found.busy)
    rows = [[label, f"{busy:.1%}"] for label, busy in zip(labels, found.busy.values(), strict=True)]
    sections = [
        ReportSection("Workloads", [["Site", "busy"], *rows]),
        _figures(region, {"today": found}),
        _check(region, {"today": found}, simulated, why_not),
    ]
    return PlanReport(f"hypercube on {region.name}", [], sections)


def sweep_report(reviews: list[Review], with_pictures: bool) -> PlanReport:
    first = reviews[0]

    def cells(found: Evaluation | None, tally: WeekTally | None) -> list[str]:
        shares = (found.once, found.twice, found.in_time) if found else ()
        simulated = share_text(tally.share_in_time()) if tally else "–"
        mark = " *" if found and tally and is_contradicted(found.in_time, tally) else ""
        return [*([f"{share:.1%}" for share in shares] or ["–"] * 3), simulated + mark]

    rows = [["Units", "status", "objective", "within r1", "twice", "free in time", "simulated"]]
    for each in reviews:
        own = [str(each.size), each.plan.status, _value(each.plan.objective)]
        rows.append([*own, *cells(each.planned, each.simulated.get("plan"))])
    if first.today:
        tally = next((e.simulated["today"] for e in reviews if "today" in e.simulated), None)
        rows.append([str(first.today.units), today(first.region), "", *cells(first.today, tally)])
    notes = [f"Not simulated: {e.not_simulated}." for e in reviews if e.not_simulated][:1]
    if any(each.contradicted for each in reviews):
        notes.append("* Simulation contradicts the hypercube model here. Go by the simulation.")
    picture = draw_sweep(reviews) if with_pictures and any(e.planned for e in reviews) else ""
    sections = [ReportSection("By the size of the fleet", rows, notes, picture)]
    for each in [each for each in reviews if each.plan.reason][-1:]:
        sections += _obstacle(each.region, each.plan, f"At {each.size} units: ")
    return PlanReport(f"{first.plan.model} on {first.region.name}", [], sections)


def _change(review: Review) -> str:
    if not (review.homes and review.ambulances) or review.policy == "table":
        return ""
    now, then = review.homes, review.ambulances
    more = sum(then.values()) - sum(now.values())
    moved = sum(max(units - then.get(site, 0), 0) for site, units in now.items()) + min(more, 0)
    parts = [
        f"{counted(abs(more), 'unit')} {'more' if more > 0 else 'fewer'}" if more else "",
        f"{counted(moved, 'unit')} moved",
        f"{counted(len(then.keys() - now.keys()), 'site')} added",
        f"{len(now.keys() - then.keys())} closed",
    ]
    return f"Against {todays(review.region)} homes: {', '.join(filter(None, parts))}."


def _objective(review: Review) -> str:
    plan, homes = review.plan, f"{todays(review.region)} homes"
    parts = [f"Objective {_value(plan.objective)} ({MODELS[plan.model].counts})"]
    if plan.status == "feasible":
        parts.append("not proven" if plan.gap is None else f"within {plan.gap:.2%} of the best")
    if plan.objective_today is not None:
        parts.append(f"{homes}: {_value(plan.objective_today)}")
    elif (
        review.homes and not plan.layers and sum(review.homes.values()) == plan.options.get("units")
    ):
        parts.append(f"{homes} break a rule of this model, and so have none")
    parts += [f"{name.replace('_', ' ')}: {_value(n)}" for name, n in plan.figures.items()]
    return "; ".join(parts) + "."


def _obstacle(region: Region, plan: Plan, prefix: str = "") -> list[ReportSection]:
    assert plan.reason
    notes = [f"{prefix}{plan.reason[0].upper()}{plan.reason[1:]}."]
    notes += [f"To get a plan, {plan.remedy}."] if plan.remedy else []
    left_out = [_left_out(region, plan, "Left out")] if plan.unserved else []
    return [ReportSection("Why there is no plan", notes=notes), *left_out]


def _left_out(region: Region, plan: Plan, heading: str) -> ReportSection:
    demand, points = region.demand, [region.demand.index[each] for each in plan.unserved]
    share = demand.weight[points].sum() / demand.weight.sum()
    nearest_s = region.site_to_demand_s.min(axis=0)
    rows = [
        [demand.label(i), _value(demand.weight[i]), f"{nearest_s[i]:.0f} s"]
        for i in points[:_MOST_NAMED]
    ]
    note = f"{heading}: {len(points)} of the points, {share:.1%} of the demand."
    note += " These are the heaviest." * (len(points) > _MOST_NAMED)
    return ReportSection(heading, [["Point", "weight", "nearest site"], *rows], [note])


def _sites(review: Review) -> ReportSection:
    plan, sites = review.plan, review.region.sites
    if review.policy == "table":
        rows = [
            [free, " ".join(site if n == 1 else f"{site}×{n}" for site, n in row.items())]
            for free, row in plan.layers.items()
        ]
        return ReportSection("The table", [["Free units", "Posts"], *rows], text_columns=2)
    columns, notes = dict(plan.layers or {"plan": plan.sites}), []
    if any(len(name) > 20 for name in columns):
        notes = [f"Period {n}: {shortened(name, 300)}" for n, name in enumerate(columns, 1)]
        columns = {f"period {n}": layer for n, layer in enumerate(columns.values(), 1)}
    columns |= {today(review.region): review.homes} if review.homes else {}
    rows = [
        [sites.label(number), *(str(each.get(site, "–")) for each in columns.values())]
        for number, site in enumerate(sites.ids)
        if any(site in each for each in columns.values())
    ]
    rows.append(["All", *(str(sum(each.values())) for each in columns.values())])
    return ReportSection("Units by site", [["Site", *columns], *rows], notes)


def _figures(region: Region, columns: dict[str, Evaluation | None]) -> ReportSection:
    found = {_named(region, name): each for name, each in columns.items() if each}
    rows = [
        [label, *(form.format(getattr(each, key)) for each in found.values())]
        for key, (label, form) in _FIGURES.items()
    ]
    first = next(iter(found.values()))
    note = (
        f"The last three are by the hypercube model ({first.method}), at {first.load:.1f} erlangs."
    )
    return ReportSection("By the models", [["", *found], *rows], [note])


def _check(
    region: Region,
    found: dict[str, Evaluation | None],
    simulated: dict[str, WeekTally],
    why_not: str | None,
) -> ReportSection:
    if not simulated:
        return ReportSection("The simulated result", notes=[f"Not simulated: {why_not}."])
    notes = [
        f"Simulation contradicts the hypercube model for `{_named(region, name)}`: "
        f"{tally.share_in_time().value:.1%} in time at the region's own rate of calls, not "
        f"{model.in_time:.1%}. Go by the simulation."
        for name, tally in simulated.items()
        if (model := found[name]) and is_contradicted(model.in_time, tally)
    ]
    if len(simulated) > 1:
        gain = simulated["plan"].gain_over(simulated["today"])
        change = f"The plan changes the calls in time by {with_margin(gain, 100)} points"
        is_worse = gain.high is not None and gain.high < 0
        notes.insert(0, change + f": it is worse than {todays(region)} homes" * is_worse + ".")
    columns = {_named(region, name): tally for name, tally in simulated.items()}
    return simulated_section(columns, parts_of_the_week(region), notes)


def _named(region: Region, column: str) -> str:
    return today(region) if column == "today" else column


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        inner = ":" if hasattr(value, "_fields") else ","
        return inner.join(map(_value, value))
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return "–" if value is None else str(value)
