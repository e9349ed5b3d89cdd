from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from relocd.fleet.events import UnitStatus
from relocd.policies.rules import Rules
from relocd.region.week import weekly_minutes
from relocd.simulation.crews.duty import next_change
from relocd.simulation.results.crew_figures import welfare_figures
from tests.support.simulated import START, call, play, roster
from tests.support.towns import strip

HOUR = 3600


def test_a_shift_begins_at_home_with_its_end_and_takes_the_call_that_waited(tmp_path):
    town = strip(tmp_path, units=[{"id": "U1", "home": "B", "shift": "10:00-12:00"}])
    played = play(town, call("early", 0, 1))
    first = next(event for event in played.events if isinstance(event, UnitStatus))
    assert (first.site, first.shift_end.timestamp()) == ("B", START + 3 * HOUR)
    assert played.responses() == {"early": ("U1", HOUR)}
    assert played.statuses("U1")[-1] == (3 * HOUR, "off_duty")
    assert played.service.crews["U1"].duty_s == 2 * HOUR


def test_a_crew_finishes_its_call_before_it_goes_off_duty_and_takes_no_other(tmp_path):
    units = [{"id": "U1", "home": "A", "shift": "08:00-10:00"}]
    played = play(strip(tmp_path, units=units), call("a", 3000, 0, 1000), call("b", 3100, 0))
    assert played.statuses("U1")[2] == (4000, "off_duty")
    assert played.reached["b"].wait_s == 23 * HOUR - 3100


def test_each_crew_has_one_break_in_12_hours_and_takes_no_call_during_it(tmp_path):
    town = strip(tmp_path, units=roster(U1="A", U2="D"))
    played = play(town, call("c", 4.6 * HOUR, 0), days=1, break_s=1800)
    assert played.statuses("U1") == [
        (4.5 * HOUR, "on_break"),
        (5 * HOUR, "available"),
        (16.5 * HOUR, "on_break"),
        (17 * HOUR, "available"),
    ]
    assert played.responses() == {"c": ("U2", 720)}


@pytest.mark.parametrize(("evening", "hours"), [((3, 28), 7), ((10, 24), 9), ((6, 1), 8)])
def test_a_night_shift_follows_the_local_clock_across_its_changes(evening, hours):
    zone = ZoneInfo("Europe/Berlin")
    start = datetime(2026, *evening, 22, tzinfo=zone).timestamp()
    assert next_change(weekly_minutes("22:00-06:00"), start, zone) - start == hours * HOUR


@pytest.mark.parametrize("day", [(3, 28), (10, 24)])
def test_shifts_that_turn_in_the_skipped_or_repeated_hour_go_on(tmp_path, day):
    shifts = ("02:30-10:00", "20:00-02:30", "02:15-02:45")
    town = strip(tmp_path, units=[{"id": s, "home": "A", "shift": s} for s in shifts])
    played = play(town, start=datetime(2026, *day, 12, tzinfo=town.zone).timestamp(), days=2)
    for shift, hours in zip(shifts, (15, 13, 1), strict=True):
        assert played.service.crews[shift].duty_s / HOUR == pytest.approx(hours, abs=1)
        assert played.statuses(shift)[-1][1] == "off_duty"


@pytest.mark.slow
def test_in_a_busy_city_more_planned_breaks_than_fixed_ones_are_in_their_windows(busy_city):
    # At its full load calls queue for hours on end, and no crew is free to rest.
    run = {"policy": "dmexclp", "calls": None, "days": 4, "load": 0.8}
    planned, fixed = (
        welfare_figures(list(play(busy_city, **run, **breaks).service.crews.values()))
        for breaks in ({"rules": Rules(break_s=1800)}, {"break_s": 1800})
    )
    assert planned.breaks_due == fixed.breaks_due > 40
    assert planned.breaks_in_window >= 0.95
    assert planned.breaks_in_window > fixed.breaks_in_window
