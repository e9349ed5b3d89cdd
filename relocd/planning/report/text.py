"""Plans and evaluations for the terminal. Plain text, so that a user's names stay as they are."""

import textwrap
from collections.abc import Sequence

from relocd.planning.evaluation import Evaluation
from relocd.planning.models import MODELS, QUESTIONS
from relocd.planning.options import flag
from relocd.planning.plans import Plan
from relocd.planning.report.review import Review
from relocd.region.region import Region

_MOST_NAMED = 8
_FIGURES = {
    "units": ("Units", "{:d}"),
    "once": ("Demand within r1", "{:.1%}"),
    "twice": ("  twice", "{:.1%}"),
    "r2": ("Demand within r2", "{:.1%}"),
    "mean_s": ("Drive from the nearest, mean", "{:.0f} s"),
    "worst_s": ("  worst", "{:.0f} s"),
    "in_time": ("Calls with a free unit within r1", "{:.1%}"),
    "none_free": ("  with no unit free", "{:.1%}"),
    "answer_s": ("Drive of the unit that answers", "{:.0f} s"),
}


def catalogue_text() -> str:
    blocks = [
        "\n".join([question, *(f"  {model.name:18}{model.summary}" for model in models)])
        for question, models in QUESTIONS.items()
    ]
    hypercube = f"  {'hypercube':18}each site's workload, and the calls answered in time"
    usage = "Solve one with `relocd plan MODEL --region DIR`; `--help` lists the options."
    return "\n\n".join([*blocks, f"How do today's homes do?\n{hypercube}", usage])


def plan_text(review: Review) -> str:
    region, plan = review.region, review.plan
    options = " ".join(f"{flag(k)} {_value(v)}" for k, v in plan.options.items() if v is not None)
    blocks = [f"{plan.model} on {region.name}: {plan.status}\n  {options}"]
    if plan.objective is None:
        return _joined([*blocks, _obstacle(region, plan)])
    lines = [f"Objective {_value(plan.objective)} ({MODELS[plan.model].counts})"]
    if plan.status == "feasible":
        lines.append("  not proven" if plan.gap is None else f"  within {plan.gap:.2%} of the best")
    if plan.objective_today is not None:
        lines.append(f"  today's homes: {_value(plan.objective_today)}")
    lines += [f"  {name.replace('_', ' ')}: {_value(n)}" for name, n in plan.figures.items()]
    blocks += ["\n".join(lines), _sites(review)]
    if review.planned:
        blocks.append(_figures({"plan": review.planned, "today": review.today}))
    return _joined(blocks)


def evaluation_text(region: Region, found: Evaluation) -> str:
    labels = (region.sites.label(region.sites.index[site]) for site in found.busy)
    rows = [[label, f"{busy:.1%}"] for label, busy in zip(labels, found.busy.values(), strict=True)]
    return _joined([_table([["Site", "busy"], *rows]), _figures({"today": found})])


def sweep_text(reviews: list[Review]) -> str:
    rows = [["Units", "status", "objective", "within r1", "twice", "free unit within r1"]]
    for each in reviews:
        found, objective = each.planned, each.plan.objective
        shares = (found.once, found.twice, found.in_time) if found else ()
        cells = [f"{share:.1%}" for share in shares] or ["–"] * 3
        rows.append([str(each.size), each.plan.status, _value(objective), *cells])
    if today := reviews[0].today:
        shares = (today.once, today.twice, today.in_time)
        rows.append([str(today.units), "today", "", *(f"{share:.1%}" for share in shares)])
    failed = [each for each in reviews if each.plan.reason]
    causes = [f"At {each.size} units:\n{_obstacle(each.region, each.plan)}" for each in failed[-1:]]
    return _joined([_table(rows), *causes])


def _obstacle(region: Region, plan: Plan) -> str:
    assert plan.reason
    lines = textwrap.wrap(f"{plan.reason[0].upper()}{plan.reason[1:]}.", 100)
    if plan.unserved:
        demand, points = region.demand, [region.demand.index[each] for each in plan.unserved]
        share = demand.weight[points].sum() / demand.weight.sum()
        lines.append(
            f"Left out: {len(points)} of the points, {share:.1%} of the demand. The heaviest:"
        )
        nearest_s = region.site_to_demand_s.min(axis=0)
        rows = [
            [f"  {demand.label(i)}", _value(demand.weight[i]), f"{nearest_s[i]:.0f} s"]
            for i in points[:_MOST_NAMED]
        ]
        lines.append(_table([["  Point", "weight", "nearest site"], *rows]))
    if "--alpha" in plan.reason:
        lines.append("To get a plan, lower --alpha.")
    elif "filling every site" in plan.reason:
        lines.append("To plan for the rest of the demand, add --skip-unreachable.")
    return "\n".join(lines)


def _sites(review: Review) -> str:
    plan, sites = review.plan, review.region.sites
    if plan.model == "mecrp":
        rows = [
            f"{free:>10}  " + " ".join(site if n == 1 else f"{site}×{n}" for site, n in row.items())
            for free, row in plan.layers.items()
        ]
        return "\n".join(["Free units  Posts", *rows])
    columns = (plan.layers or {"plan": plan.sites}) | (
        {"today": review.homes} if review.homes else {}
    )
    cells = [
        [sites.label(number), *(str(each.get(site, "–")) for each in columns.values())]
        for number, site in enumerate(sites.ids)
        if any(site in each for each in columns.values())
    ]
    return _table([["Site", *columns], *cells])


def _figures(columns: dict[str, Evaluation | None]) -> str:
    found = {name: each for name, each in columns.items() if each}
    rows = [
        [label, *(form.format(getattr(each, key)) for each in found.values())]
        for key, (label, form) in _FIGURES.items()
    ]
    first = next(iter(found.values()))
    note = (
        f"The last three are by the hypercube model ({first.method}), at {first.load:.1f} erlangs."
    )
    return f"{_table([['', *found], *rows])}\n{note}"


def _table(rows: Sequence[Sequence[str]]) -> str:
    rows = [[_printable(cell) for cell in row] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows
    )


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        inner = ":" if hasattr(value, "_fields") else ","
        return inner.join(map(_value, value))
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e5 else f"{value:.6g}"
    return "–" if value is None else str(value)


def _joined(blocks: list[str]) -> str:
    return "\n".join(map(_printable, "\n\n".join(blocks).split("\n")))


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)
