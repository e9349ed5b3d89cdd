"""What `relocd plan` does once it has its flags. Each gives its JSON and its text."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from relocd.planning.evaluation import evaluate
from relocd.planning.models import QUESTIONS
from relocd.planning.options import Options
from relocd.planning.plans import plan
from relocd.planning.report import text
from relocd.planning.report.folder import check_folder, write_plan, write_sweep
from relocd.planning.report.review import Review, review
from relocd.planning.report.sweep import sizes_in, sweep
from relocd.region.region import Region


class Output(NamedTuple):
    json: dict[str, Any]
    text: str


def list_models() -> Output:
    models = {
        model.name: {"question": question, "summary": model.summary, "options": model.options}
        for question, each in QUESTIONS.items()
        for model in each
    }
    return Output({"models": models}, text.catalogue_text())


def evaluate_homes(region: Region, options: Options, method: Any) -> Output:
    found = evaluate(region, method=method, **options)
    return Output(asdict(found), text.evaluation_text(region, found))


def solve_one(model: str, region: Region, options: Options, out: Path | None, **how: Any) -> Output:
    if out:
        check_folder(out, region)
    found = review(region, plan(model, region, **how, **options), options)
    blocks = [text.plan_text(found)]
    if out and found.plan.objective is not None:
        blocks.append(_written(out, write_plan(out, found)))
        if region.has_coordinates:
            blocks.append(_next_steps(found, out))
    elif out:
        blocks.append(f"There is no plan, so nothing was written to {out}.")
    return Output(found.as_json(), "\n\n".join(blocks))


def solve_each(
    model: str, region: Region, options: Options, out: Path | None, sizes: str, **how: Any
) -> Output:
    if out:
        check_folder(out, region)
    found = sweep(model, region, sizes_in(sizes), options, **how)
    last = _written(out, write_sweep(out, found)) if out else "For a chart, add --out DIR."
    return Output(
        {"sweep": [each.as_json() for each in found]}, f"{text.sweep_text(found)}\n\n{last}"
    )


def _written(folder: Path, names: list[str]) -> str:
    return f"Wrote {', '.join(names)} in {folder}"


def _next_steps(found: Review, out: Path) -> str:
    def simulate(folder: Path) -> str:
        return f"relocd simulate --region {shlex.quote(str(folder))} --policy home"

    if found.plan.model == "mecrp":
        return f"Try it:\n  {simulate(out)} --policy table"
    if not found.homes:
        return f"Try it:\n  {simulate(out)}"
    both = f"  {simulate(out)}\n  {simulate(found.region.folder)}"
    return f"Try it, and today's homes, on the same calls:\n{both}"
