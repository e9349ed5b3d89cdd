"""Shifts and the hours of the week in the location models."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocd.planning import evaluate, plan
from relocd.planning.duty import hours_text
from relocd.planning.inputs import ModelInputs
from relocd.planning.periods import periods_of
from relocd.planning.report.review import review
from relocd.planning.roster import with_roster
from relocd.region.week import weekly_minutes
from tests.support.towns import strip

WEEKEND_NIGHTS = [hour for hour in range(120, 168) if hour % 24 < 6]
WEEK = [
    {"hour": hour, "calls": 4 if hour in WEEKEND_NIGHTS else 0.5 if hour % 24 < 6 else 1}
    for hour in range(168)
]


def crews(day="07:00-19:00", night="19:00-07:00"):
    return [
        {"id": f"{home}{n}", "home": home, "shift": shift}
        for home in "CD"
        for n, shift in enumerate((day, night))
    ]


@given(st.lists(st.tuples(st.integers(0, 167), st.integers(1, 60)), min_size=1, max_size=6))
def test_hours_as_text_are_read_back_as_they_were(spans):
    hours = np.zeros(168, bool)
    for first, length in spans:
        hours[(first + np.arange(length)) % 168] = True
    assert (weekly_minutes(hours_text(hours)) == np.repeat(hours, 60)).all()


@pytest.mark.parametrize("day", ["07:00-19:00", "06:45-19:15"], ids=["exact", "with a changeover"])
def test_day_and_night_crews_count_once_and_share_their_new_home(day, tmp_path):
    region = strip(tmp_path / "shifts", units=crews(day))
    always = strip(tmp_path / "always", units=[{"id": home, "home": home} for home in "CD"])
    found = review(region, plan("mclp", region), {})
    assert found.plan.options["units"] == 2
    assert found.today.in_time == pytest.approx(evaluate(always).in_time)
    homes = {row["id"]: row["home"] for row in found.roster}
    assert homes["C0"] == homes["C1"] != homes["D0"] == homes["D1"]
    assert {row["shift"] for row in found.roster} == {day, "19:00-07:00"}


def test_hours_with_no_unit_on_duty_count_against_a_roster(tmp_path):
    whole = evaluate(strip(tmp_path / "whole", units=crews()))
    half = evaluate(strip(tmp_path / "half", units=crews()[::2]))
    assert half.in_time == pytest.approx(whole.in_time / 2)


def test_periods_are_clusters_of_demand_that_stray_hours_do_not_break(tmp_path):
    names = [each.name for each in periods_of(ModelInputs(strip(tmp_path / "a", week=WEEK)), 4)]
    assert names == ["Mo-Fr 00:00-06:00", "06:00-24:00", "Sa-Su 00:00-06:00"]
    dice = np.random.default_rng(1)
    noisy = [row | {"calls": row["calls"] * dice.uniform(0.8, 1.2)} for row in WEEK]
    periods = periods_of(ModelInputs(strip(tmp_path / "b", week=noisy)), 3)
    assert [each.name for each in periods] == names


def test_dacl_plans_for_weekend_nights_and_its_roster_has_those_shifts(tmp_path):
    region = strip(tmp_path, week=WEEK, units=crews(), workload={"calls_per_day": 10})
    found = plan("dacl", region, alpha=0.7, reliability=0.8)
    sizes = {name: sum(each.values()) for name, each in found.layers.items()}
    assert sizes["Sa-Su 00:00-06:00"] > sizes["06:00-24:00"]
    on_duty = ModelInputs(with_roster(region, review(region, found, {}).roster)).homes_by_hour
    for name, sites in found.layers.items():
        wanted = [sites.get(site, 0) for site in "ABCD"]
        assert (on_duty[weekly_minutes(name)[::60]] == wanted).all()
