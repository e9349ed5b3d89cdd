"""The rules that crews work by, one at a time, under both relocating policies."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.desk import Desk, moves, notices
from tests.support.towns import at, strip

BUSY_AT_A = (80, 12, 5, 3)


@pytest.fixture(params=["ddsm", "lookahead"])
def desk_in(request, tmp_path):
    def make(weights=BUSY_AT_A, rules=None, **details):
        details.setdefault("standards", {"r1_s": 150, "r2_s": 900, "alpha": 1})
        region = strip(tmp_path, weights=weights, **details)
        return Desk(region, request.param, **(rules or {}))

    return make


def test_without_a_rule_the_unit_goes_where_the_demand_is(desk_in):
    assert moves(desk_in().roll_call(U1="B")) == {"U1": "A"}


@pytest.mark.parametrize(
    ("details", "report", "rule"),
    [
        ({"rules": {"max_trip_s": 300}}, {}, "long trip"),
        ({"sites": {"A": {"hours": "Sa-Su 08:00-20:00"}}}, {}, "opening hours"),
        ({"sites": {"A": {"hours": "06:00-09:15"}}}, {}, "opening hours"),
        ({"sites": {"A": {"types": "als"}}}, {"unit_type": "bls"}, "unit type"),
        (
            {"sites": {"B": {"district": "n"}}, "units": [{"id": "U1", "district": "n"}]},
            {},
            "district",
        ),
        (
            {"units": [{"id": "U1", "home": "B"}]},
            {"shift_end": "2026-03-02T08:25:00Z"},
            "shift end",
        ),
    ],
)
def test_a_rule_blocks_the_move_and_the_log_says_which(desk_in, details, report, rule):
    outcome = desk_in(**details).status("U1", "available", site="B", **report)
    assert not outcome.issued
    blocked = notices(outcome)["a rule blocks a valuable move"]
    assert (blocked["rule"], blocked["unit"], blocked["to"]) == (rule, "U1", "A")


def test_near_the_end_of_a_shift_a_unit_may_still_move_toward_home(desk_in):
    desk = desk_in(units=[{"id": "U1", "home": "A"}])
    end = desk.now + timedelta(minutes=29)
    assert moves(desk.status("U1", "available", site="B", shift_end=end)) == {"U1": "A"}


def test_a_unit_on_a_break_stays_and_is_posted_after_it(desk_in):
    desk = desk_in()
    desk.roll_call(U1="A", U2="B")
    desk.status("U2", "on_break")
    assert not desk.status("U1", "dispatched").issued
    assert moves(desk.status("U2", "available")) == {"U2": "A"}


def test_a_pinned_unit_stays_returns_to_its_post_and_moves_when_let_go(desk_in):
    desk = desk_in()
    desk.roll_call(U1="A", U2="B")
    desk.send("unit.pin", unit="U2", pinned=True)
    assert not desk.status("U1", "dispatched").issued
    desk.status("U2", "dispatched")
    assert moves(desk.status("U2", "available", **at(4))) == {"U2": "B"}
    assert moves(desk.send("unit.pin", unit="U2", pinned=False)) == {"U2": "A"}


def test_a_unit_leaves_a_post_without_facilities_after_its_longest_stay(desk_in):
    desk = desk_in(sites={"A": {"facilities": 0}})
    desk.roll_call(U1="A")
    assert not desk.wait(7100).issued
    [order] = desk.wait(101).issued
    assert (order.to, order.cause) == ("B", None)
    assert "longest stay" in order.reason


def test_a_unit_leaves_a_site_that_closes(desk_in):
    desk = desk_in(sites={"B": {"hours": "06:00-10:00"}})
    desk.roll_call(U1="A")
    assert moves(desk.send("site.status", site="A", open=False)) == {"U1": "B"}
    assert moves(desk.wait(3601)) == {"U1": "C"}


def test_a_district_keeps_its_least_number_of_units(desk_in):
    desk = desk_in(
        sites={"D": {"district": "far"}},
        districts={"far": {"min_units": 1}},
        rules={"max_trip_s": 1200},
    )
    [order] = desk.roll_call(U1="A").issued
    assert order.to == "D"
    assert "District far is below" in order.reason


def test_a_hot_spot_draws_a_unit_until_it_is_over(desk_in):
    desk = desk_in(weights=(90, 10))
    desk.roll_call(U1="A")
    until = desk.now + timedelta(hours=3)
    outcome = desk.send("demand.hotspot", hotspot="match", share=5, until=until, **at(4))
    assert moves(outcome) == {"U1": "B"}
    assert not desk.wait(2 * 3600).issued
    assert moves(desk.wait(3600)) == {"U1": "A"}


@pytest.mark.parametrize(
    "noon", [datetime(2026, 3, 22, 11, tzinfo=UTC), datetime(2026, 3, 29, 10, tzinfo=UTC)]
)
def test_units_move_ahead_of_a_period_in_local_time_across_the_clock_change(desk_in, noon):
    desk = desk_in(
        weights=({"weight": 99, "weight_fair": 1}, {"weight": 1, "weight_fair": 99}),
        week=[{"hour": 6 * 24 + hour, "demand": "weight_fair"} for hour in (12, 13)],
    )
    desk.now = noon - timedelta(minutes=50)
    desk.roll_call(U1="A")
    [order] = [order for _ in range(49) for order in desk.wait(60).issued]
    assert order.to == "B"
    assert timedelta(minutes=3) < noon - order.time <= timedelta(minutes=15)


def test_slow_hours_shrink_the_cover(desk_in):
    desk = desk_in(standards={"r1_s": 250, "r2_s": 900}, week=[{"hour": 10, "speed": 0.5}])
    desk.engine.policy.warm()
    desk.status("U1", "on_break")
    desk.send("unit.pin", unit="U1", pinned=True)
    assert desk.status("U1", "available", site="A").decision.coverage.once == 0.92
    desk.wait(3600)
    assert desk.status("U1", "available").decision.coverage.once == 0.8


def test_an_advanced_unit_covers_basic_calls_but_not_the_other_way_round(desk_in):
    types = {"als": {"also_covers": ["bls"]}, "bls": {}}
    for needs, there, posted in (("bls", "als", "B"), ("als", "bls", "A")):
        desk = desk_in(weights=(70, 30), unit_types=types, priorities={"1": {"needs": needs}})
        desk.status("U1", "available", site="A", unit_type=there)
        assert moves(desk.status("U2", "available", unit_type=needs, **at(2))) == {"U2": posted}


@pytest.mark.parametrize(("urgent_weight", "post"), [(20, "A"), (0.01, "B")])
def test_priorities_count_by_their_own_targets_and_weights(desk_in, urgent_weight, post):
    priorities = {"1": {"r1_s": 60, "weight": urgent_weight}, "2": {"r1_s": 280}}
    desk = desk_in(weights=(50, 10, 40), priorities=priorities)
    assert moves(desk.status("U1", "available", **at(2))) == {"U1": post}


def test_a_helicopter_flies_straight_to_a_site_that_takes_it_and_far_enough_off(desk_in):
    helicopter = {"flight_kmh": 720, "startup_s": 60, "min_distance_km": 6}
    pads = {site: {"types": "air"} for site in "AD"}
    desk = desk_in(unit_types={"air": helicopter}, sites=pads)
    outcome = desk.status("H1", "available", unit_type="air", **at(2))
    [order] = outcome.issued
    assert (order.to, order.travel_s) == ("D", pytest.approx(60 + 10 * 5, abs=0.1))
    assert outcome.decision.coverage.once == 0.92
