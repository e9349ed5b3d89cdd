"""Is the crew going? And is what its GPS says true?"""

import random

import pytest

from relocd.fleet.gps.trail import set_out_bounds_s
from relocd.fleet.pace import Mean, Pace
from tests.support.desk import Desk, endings, moves, notices
from tests.support.towns import at, strip

NOT_FOLLOWING = ("not_following", "U3")


@pytest.fixture
def desk(town):
    """U3 has been ordered from C, at km 8, to A, at km 0."""
    desk = Desk(town)
    desk.roll_call(U1="A", U2="B", U3="C")
    assert moves(desk.status("U1", "dispatched")) == {"U3": "A"}
    return desk


def drive(start_km, end_km):
    """Where a unit is at each minute."""
    minutes = round(abs(end_km - start_km) * 1.5)
    return [start_km + (end_km - start_km) * (n + 1) / minutes for n in range(minutes)]


def test_a_crew_that_stays_put_loses_its_order_and_another_fills_the_hole(desk):
    charged = desk.engine.state.overspent
    assert not endings(*desk.track("U3", [8] * 5))
    [_, outcome] = desk.track("U3", [8])
    assert (endings(outcome), moves(outcome)) == ([("U3", "not_followed")], {"U2": "A"})
    assert desk.unit("U3").post == "C"
    assert NOT_FOLLOWING in desk.alarms()
    assert desk.engine.state.overspent < 2 * charged - 0.2, "one of the two moves is refunded"
    assert desk.engine.state.pace.goes.value < 1
    desk.track("U3", [8] * 31)
    assert NOT_FOLLOWING not in desk.alarms()


@pytest.mark.parametrize("goes", [True, False])
def test_with_no_other_crew_to_fill_the_hole_it_is_asked_once_more(town, goes):
    desk = Desk(town, rest_s=0)
    desk.roll_call(U1="A", U2="B", U3="C")
    desk.send("unit.pin", unit="U2", pinned=True)
    assert moves(desk.status("U1", "dispatched")) == {"U3": "A"}
    outcomes = desk.track("U3", [8] * 6)
    assert (endings(*outcomes), moves(*outcomes)) == ([("U3", "not_followed")], {})
    assert moves(*desk.track("U3", [8])) == {"U3": "A"}
    outcomes = desk.track("U3", drive(8, 6) if goes else [8] * 30)
    assert not moves(*outcomes)
    assert endings(*outcomes) == ([] if goes else [("U3", "not_followed")])
    assert (NOT_FOLLOWING in desk.alarms()) != goes


@pytest.mark.parametrize(
    "kms",
    [
        pytest.param([8] * 5 + drive(8, 0), id="setting out late"),
        pytest.param([*drive(8, 6), 6, 6, 6, 6, *drive(6, 0)], id="a level crossing"),
        pytest.param([*drive(8, 6), *drive(6, 8), *drive(8, 0)][1:], id="a detour"),
        pytest.param(drive(8, 10) + drive(10, 0), id="beginning the wrong way"),
        pytest.param([7.4, *[None] * 9, 0.7, 0], id="a tunnel"),
        pytest.param([8 - n / 5 for n in range(41)], id="a traffic jam"),
        pytest.param([7.3, 6.7, 12, *drive(6, 0)], id="a wild fix"),
    ],
)
def test_a_crew_that_goes_in_its_own_way_raises_nothing(desk, kms):
    dice = random.Random(1)
    scattered = [km and km + dice.gauss(0, 0.04) for km in [*kms, *[0.01] * 20]]
    assert not endings(*desk.track("U3", scattered))
    assert (desk.unit("U3").post, NOT_FOLLOWING in desk.alarms()) == ("A", False)


def test_a_crew_that_has_cleared_and_drives_home_past_its_post_counts_as_bound_for_home(tmp_path):
    desk = Desk(strip(tmp_path, units=[{"id": "U1", "home": "D"}]))
    assert moves(desk.status("U1", "available", **at(1.5))) == {"U1": "B"}
    assert endings(*desk.track("U1", drive(1.5, 7))) == [("U1", "not_followed")]
    assert desk.unit("U1").post == "D"
    assert not endings(*desk.track("U1", drive(7, 12) + [12] * 5))


def test_a_unit_that_parks_away_from_any_post_counts_where_it_is(town):
    desk = Desk(town, "home")
    desk.roll_call(U3="A")
    desk.track("U3", [0, *drive(0, 6), 6, 6])
    decision = desk.status("U2", "on_break").decision
    assert decision.coverage_now.once == decision.coverage.once == 0.4
    assert desk.unit("U3").astray
    assert NOT_FOLLOWING in desk.alarms()
    # After half an hour it is asked again, and the alarm stands until it goes.
    outcomes = desk.track("U3", [6] * 40)
    assert (list(moves(*outcomes)), endings(*outcomes)) == (["U3"], [("U3", "not_followed")])
    assert NOT_FOLLOWING in desk.alarms()
    desk.track("U3", [*drive(6, 0), 0])
    assert (desk.unit("U3").post, desk.unit("U3").astray) == ("A", False)


def test_a_unit_that_leaves_and_falls_silent_as_it_parks_is_not_thought_to_drive_back(town):
    desk = Desk(town, "home")
    desk.roll_call(U3="A")
    desk.track("U3", [0.7, 1.4, 2.5, *[None] * 6])
    assert (desk.unit("U3").astray, desk.unit("U3").node) == (True, 5)


def test_a_cad_that_repeats_the_shunned_post_does_not_put_the_unit_back(desk):
    desk.track("U3", [8] * 6)
    desk.status("U3", "available", site="A")
    assert desk.unit("U3").post == "C"


def test_cover_now_follows_the_unit_and_meets_the_cover_at_posts_when_it_arrives(desk):
    def covers():
        decision = desk.status("U1", "on_scene").decision
        return decision.coverage_now.once, decision.coverage.once

    assert covers() == (0.4, 0.75)
    desk.wait(360)
    assert covers() == (0.25, 0.75)
    desk.wait(361)
    assert covers() == (0.75, 0.75)


def test_without_gps_the_order_stands_and_is_called_unconfirmed(desk):
    assert not desk.status("U1", "on_scene").decision.unconfirmed
    assert not endings(*desk.track("U3", [None] * 20))
    assert desk.status("U1", "transporting").decision.unconfirmed == ("U3",)
    desk.status("U3", "dispatched", **at(8))
    assert desk.engine.state.pace.goes.value < 1, "the dispatch shows that it never went"


def test_the_time_to_set_out_is_learnt_and_then_expected(town):
    desk = Desk(town, "home")
    desk.roll_call(U1="A")
    for start, end in [(0, 4), (4, 0)] * 10:
        desk.send("unit.move", unit="U1", site="AB"[end // 4])
        desk.track("U1", [start, start, *drive(start, end), end])
    assert desk.engine.state.pace.set_out.value == pytest.approx(120, abs=25)
    desk.send("unit.move", unit="U1", site="B")
    unit = desk.unit("U1")
    assert unit.arrival_time - desk.now.timestamp() == pytest.approx(480, abs=25)
    assert not unit.is_rolling(desk.now.timestamp() + 60)


@pytest.mark.parametrize(
    ("waits_s", "minutes"),
    [
        pytest.param([160] * 59, 6, id="too few seen"),
        pytest.param([160] * 60, 4, id="all prompt"),
        pytest.param([*[160] * 60, 400], 4, id="one straggler"),
        pytest.param([*[180] * 60, 900], 4, id="one that took a quarter of an hour"),
        pytest.param([160, 200] * 30, 6, id="many stragglers"),
        pytest.param([*[160] * 9, 200] * 6, 5, id="some stragglers"),
        pytest.param([*[160] * 200, *[250] * 200], 6, id="grown slower"),
    ],
)
def test_where_no_crew_waits_long_one_that_stays_put_is_noticed_sooner(desk, waits_s, minutes):
    state = desk.engine.state
    state.pace = state.pace.after_orders([], [70, 150] * 100, []).after_orders([], [], waits_s)
    assert not endings(*desk.track("U3", [8] * (minutes - 1)))
    assert endings(*desk.track("U3", [8])) == [("U3", "not_followed")]


@pytest.mark.parametrize("shape", [3, 6, 20])
def test_the_limit_wrongs_few_crews_though_no_wait_beyond_it_is_seen(shape):
    dice, pace, wronged = random.Random(shape), Pace(), []
    for _ in range(6000):
        wait_s = dice.gammavariate(shape, 100 / shape)
        wronged.append(wait_s > set_out_bounds_s(pace)[1])
        if not wronged[-1]:
            pace = pace.after_orders([], [wait_s], [wait_s])
    assert sum(wronged) / len(wronged) < 0.01
    assert set_out_bounds_s(pace)[1] < 100 * (1 + 5 / shape**0.5)


def test_dawdling_is_learnt_from_the_last_fix_of_a_standing_crew(desk):
    desk.engine.state.pace = Pace(set_out=Mean(100, 30**2), dawdle=Mean(20, cases=0))
    desk.track("U3", [8, 8, 8, *drive(8, 6)])
    pace = desk.engine.state.pace
    assert (pace.slow_share.value, pace.dawdle.value) == (1, pytest.approx(180 - 145, abs=2))


def test_one_impossible_fix_is_set_aside_and_three_that_agree_are_believed(desk):
    desk.track("U1", [0])
    [_, outcome] = desk.track("U1", [12], every_s=1)
    assert "fix set aside" in notices(outcome)
    desk.track("U1", [6, 12, 0, 12, 12], every_s=1)
    assert desk.unit("U1").node == 0
    desk.track("U1", [12], every_s=1)
    assert desk.unit("U1").node == 24


def test_a_fix_of_poor_accuracy_is_left_out(desk):
    desk.wait(600)
    desk.send("unit.position", unit="U1", accuracy_m=5000, **at(3))
    assert desk.unit("U1").node == 0
    desk.send("unit.position", unit="U1", accuracy_m=20, **at(3))
    assert desk.unit("U1").node == 6
