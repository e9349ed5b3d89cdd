"""What `relocd plan shifts` prints and writes."""

from collections import Counter
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from relocd.arrays import Ints
from relocd.charts import COLOURS, Axis, Series, draw_chart
from relocd.planning.duty import DAYS, unit_hours
from relocd.planning.inputs import ModelInputs
from relocd.planning.report.layout import (
    Output,
    PlanReport,
    ReportSection,
    share_text,
    shortened,
    today,
    todays,
    try_it,
)
from relocd.planning.report.region_copy import write_region, wrote
from relocd.planning.report.simulated import simulated_json, simulated_section
from relocd.planning.roster import with_roster
from relocd.planning.shifts.lines import todays_supply
from relocd.planning.shifts.request import ShiftsRequest
from relocd.planning.shifts.search import CheckedRoster, ChosenShifts, choose_shifts, falls_short
from relocd.planning.trials.simulator import WeekSimulator
from relocd.region.drawing import draw_region, drive_time_shading
from relocd.region.region import Region
from relocd.region.week import HOURS

FORMAT = 1


def plan_shifts(
    region: Region, request: ShiftsRequest, simulator: WeekSimulator, out: Path | None
) -> Output:
    found = choose_shifts(region, request, simulator)
    record, report = _record(region, request, found), _report(region, request, found)
    if not out:
        return Output(record, f"{report.text()}\n\nTo write the region and a page, add --out DIR.")
    names = write_region(out, region, record, report.page(), {"units": found.roster.rows})
    return Output(
        record, f"{report.text()}\n\n{wrote(out, names)}\n\n{try_it(out, request.policy)}"
    )


def _record(region: Region, request: ShiftsRequest, found: ChosenShifts) -> dict[str, Any]:
    roster, at_home = found.roster, found.at_home
    tallies = {"plan": roster.tally, "today": found.today, "home": at_home and at_home.tally}
    periods = roster.curve.model.periods
    record = {
        "format": FORMAT,
        "plan": "shifts",
        "policy": request.policy,
        "in_time": request.in_time,
        "unit_hours": roster.unit_hours,
        "unit_hours_today": unit_hours(ModelInputs(region).ambulances),
        "unit_hours_at_home": at_home and at_home.unit_hours,
        "unit_hours_saved": found.saved,
        "needs": roster.staffing.needs.tolist(),
        "on_duty": roster.staffing.supply.tolist(),
        "units": roster.rows,
        "short": _short(request, roster),
        "simulated": {k: simulated_json(v, periods) for k, v in tallies.items() if v},
    }
    return dict(msgspec.to_builtins(record))


def _short(request: ShiftsRequest, roster: CheckedRoster) -> list[str]:
    """The parts of the week that miss the target, by the last check or by the model."""
    if (target := request.in_time) is None:
        return []
    spans = {"the whole week": np.ones(HOURS, bool)}
    if len(periods := roster.curve.model.periods) > 1:
        spans |= {each.name: each.hours for each in periods}
    return [
        name
        for name, hours in spans.items()
        if falls_short(roster.tally, target, hours)
        or roster.curve.share(roster.staffing.supply, hours) < target
    ]


def _report(region: Region, request: ShiftsRequest, found: ChosenShifts) -> PlanReport:
    roster, study = found.roster, ModelInputs(region)
    columns, hours = {"plan": roster.tally}, [float(roster.unit_hours)]
    if found.today:
        columns[today(region)] = found.today
        hours.append(unit_hours(study.ambulances))
    if found.at_home:
        columns["fixed homes"] = found.at_home.tally
        hours.append(found.at_home.unit_hours)
    notes = ["The plan was made without these calls."]
    notes += ["Fixed homes have a roster of their own, for about the same service."] * bool(
        found.at_home
    )
    extra = [["Unit hours a week", *(f"{each:,.0f}" for each in hours)]]
    sections = [
        simulated_section(columns, roster.curve.model.periods, notes, extra),
        _on_duty(study, roster),
        _shifts(roster),
        _homes(study, roster),
    ]
    return PlanReport(f"Shifts for {region.name}", _verdict(region, request, found), sections)


def _verdict(region: Region, request: ShiftsRequest, found: ChosenShifts) -> list[str]:
    roster, goal = found.roster, "within the budget"
    if request.in_time is not None:
        goal = f"for a target of {request.in_time:.1%}"
    lead = [
        f"{roster.unit_hours:,} unit hours a week, {goal}: in simulation, {request.policy} then "
        f"reaches {share_text(roster.tally.share_in_time())} of the calls in time."
    ]
    if found.today:
        hours = unit_hours(ModelInputs(region).ambulances)
        share = found.today.share_in_time().value
        lead.append(f"With {todays(region)} {hours:,.0f} hours it reaches {share:.1%}.")
    if short := _short(request, roster):
        parts = " | ".join(map(shortened, short))
        lead.append(f"The target is not met in: {parts}. More posts may help there.")
    saved = found.saved
    if saved and saved.low is not None and saved.high is not None:
        lead.append(
            f"At the same service, relocation saves {saved.value:,.0f} unit hours a week "
            f"({saved.low:,.0f} to {saved.high:,.0f}), which is "
            f"{saved.value / (saved.value + roster.unit_hours):.0%} of what fixed homes would take."
        )
    elif not found.at_home:
        lead.append("With fixed homes, no roster that the sites can hold gives this service.")
    return lead


def _on_duty(study: ModelInputs, roster: CheckedRoster) -> ReportSection:
    needs, supply, now = roster.staffing.needs, roster.staffing.supply, todays_supply(study)

    def steps(name: str, units: Ints, colour: str) -> Series:
        return Series(name, list(enumerate([*units.tolist(), int(units[-1])])), colour, "steps")

    series = [steps(today(study.region), now, COLOURS[0])] if now.any() else []
    series += [steps("needed", needs, COLOURS[2]), steps("on duty in the plan", supply, COLOURS[1])]
    days = Axis(0, HOURS, label=lambda hour: DAYS[int(hour) // 24], ticks=range(0, HOURS, 24))
    units = Axis(0, max(10, 1.1 * max(supply.max(), now.max())), "units")
    rows = [["On duty", *(f"{hour:02}" for hour in range(24))]]
    rows += [[day, *map(str, each)] for day, each in zip(DAYS, supply.reshape(7, 24), strict=True)]
    chart = draw_chart("Units in each hour of the week", days, units, series)
    return ReportSection("Units on duty", rows, picture=chart, gap=1)


def _shifts(roster: CheckedRoster) -> ReportSection:
    counts = Counter(str(row.get("shift") or "always") for row in roster.rows)
    rows = [["Shift", "units"], *([shift, str(units)] for shift, units in counts.items())]
    return ReportSection("The shifts", rows, is_page_only=True)


def _homes(study: ModelInputs, roster: CheckedRoster) -> ReportSection:
    region, sites = study.region, study.region.sites
    planned = ModelInputs(with_roster(region, roster.rows)).homes_by_hour
    hours, hours_now = planned.sum(axis=0), study.homes_by_hour.sum(axis=0)
    shown = np.flatnonzero(hours + hours_now).tolist()
    rows = [[sites.label(site), str(hours[site]), str(hours_now[site])] for site in shown]
    nearest_s = region.site_to_demand_s[study.capacity() > 0].min(axis=0)
    shading = drive_time_shading(region, nearest_s, "Drive from the nearest site")
    names = {site: sites.names[site] or sites.ids[site] for site in range(len(sites))}
    picture = draw_region(region, shading, planned.max(axis=0), names)
    note = "The map has the most units that are at home at each site at once."
    header = ["Unit hours by home", "plan", today(region)]
    return ReportSection("Homes", [header, *rows], [note], picture, is_page_only=True)
