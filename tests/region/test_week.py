from datetime import datetime

import numpy as np
import pytest

from relocd.region.week import weekly_minutes
from tests.support.towns import strip


def test_hours_of_the_week_are_local_in_summer_and_winter(tmp_path):
    week = [{"hour": 9, "calls": 3, "speed": 0.8, "demand": "Weight_Day"}]
    region = strip(tmp_path, weights=[{"weight": 1, "weight_day": 2}] * 2, week=week)
    for monday_at_nine in ("2026-03-02T08:30Z", "2026-07-06T07:30Z"):
        time = datetime.fromisoformat(monday_at_nine).timestamp()
        assert (region.speed_at(time), region.profile_at(time)) == (0.8, "weight_day")
        assert region.call_rate_at(time) == pytest.approx(3 * 168 / 170)
        assert (region.speed_at(time + 3600), region.profile_at(time + 3600)) == (1, "weight")


@pytest.mark.parametrize(
    ("text", "hours"),
    [("22:00-06:00", 56), ("Mo-Fr 07:00-19:00; Sa 08:00-12:00", 64), ("Sa-Mo 00:00-24:00", 72)],
)
def test_opening_hours_add_up(text, hours):
    assert weekly_minutes(text).sum() == hours * 60


def test_sunday_night_runs_into_monday():
    minutes = np.flatnonzero(weekly_minutes("Su 23:59-00:01"))
    assert minutes.tolist() == [0, 7 * 1440 - 1]
