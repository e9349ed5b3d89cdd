"""What `relocd plan` does once it has its flags. Each gives its JSON and its text."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import Any

from relocd.planning.evaluation import evaluate
from relocd.planning.models import QUESTIONS
from relocd.planning.options import Options
from relocd.planning.plans import plan
from relocd.planning.report import text
from relocd.planning.report.folder import write_plan, write_sweep
from relocd.planning.report.layout import Output, todays
from relocd.planning.report.region_copy import check_folder, wrote
from relocd.planning.report.review import (
    Review,
    is_contradicted,
    review,
    simulated,
    try_simulating,
)
from relocd.planning.report.simulated import parts_of_the_week, simulated_json
from relocd.planning.report.sweep import sizes_in, sweep
from relocd.planning.trials.simulator import WeekSimulator, weeks_for
from relocd.region.region import Region

# Enough to see a model's figure off by three points.
_CALLS_TO_CHECK, _MOST_WEEKS = 3000, 4


def list_models() -> Output:
    models = {
        model.name: {"question": question, "summary": model.summary, "options": model.options}
        for question, each in QUESTIONS.items()
        for model in each
    }
    return Output({"models": models}, text.catalogue_text())


class ModelTasks:
    """Each result is checked on so many simulated `weeks`; None suits the region's size."""

    def __init__(
        self, region: Region, options: Options, simulator: WeekSimulator, weeks: int | None
    ) -> None:
        self._region, self._options, self._simulator = region, options, simulator
        self._weeks = weeks_for(region, _CALLS_TO_CHECK, _MOST_WEEKS) if weeks is None else weeks

    def evaluate_homes(self, method: Any) -> Output:
        region, r1_s = self._region, self._options.get("r1_s")
        found, trials = (
            evaluate(region, method=method, **self._options),
            {"today": (region, "home")},
        )
        tallies, why_not = try_simulating(trials, self._simulator, self._weeks, r1_s)
        periods = parts_of_the_week(region)
        check = {
            "simulated": {name: simulated_json(each, periods) for name, each in tallies.items()},
            "contradicted": [k for k, v in tallies.items() if is_contradicted(found.in_time, v)],
            "not_simulated": why_not,
        }
        report = text.evaluation_report(region, found, tallies, why_not)
        return Output(asdict(found) | check, report.text())

    def solve_one(self, model: str, out: Path | None, **how: Any) -> Output:
        region, options = self._region, self._options
        if out:
            check_folder(out, region)
        found = review(region, plan(model, region, **how, **options), options)
        found = simulated(found, self._simulator, self._weeks, options.get("r1_s"), with_today=True)
        report = text.plan_report(found, with_pictures=out is not None)
        blocks = [report.text()]
        if out and found.plan.objective is not None:
            blocks.append(wrote(out, write_plan(out, found, report.page())))
            if region.has_coordinates:
                blocks.append(_next_steps(found, out))
        elif out:
            blocks.append(f"There is no plan, so nothing was written to {out}.")
        return Output(found.as_json(), "\n\n".join(blocks))

    def solve_each(self, model: str, out: Path | None, sizes: str, **how: Any) -> Output:
        if out:
            check_folder(out, self._region)
        found: list[Review] = []
        for each in sweep(model, self._region, sizes_in(sizes), self._options, **how):
            is_first, r1_s = not any(e.simulated for e in found), self._options.get("r1_s")
            found.append(simulated(each, self._simulator, self._weeks, r1_s, with_today=is_first))
        report = text.sweep_report(found, with_pictures=out is not None)
        last = "For a chart, add --out DIR."
        if out:
            last = wrote(out, write_sweep(out, found, report.page()))
        return Output({"sweep": [each.as_json() for each in found]}, f"{report.text()}\n\n{last}")


def _next_steps(found: Review, out: Path) -> str:
    def simulate(folder: Path) -> str:
        return f"relocd simulate --region {shlex.quote(str(folder))} --policy home"

    if found.plan.model == "mecrp":
        return f"Try it:\n  {simulate(out)} --policy table"
    if not found.homes:
        return f"Try it:\n  {simulate(out)}"
    both = f"  {simulate(out)}\n  {simulate(found.region.folder)}"
    return f"Try it, and {todays(found.region)} homes, on the same calls:\n{both}"
