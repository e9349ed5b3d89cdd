"""Planning for people: what crews resent, what they are owed, and how they really set out."""

from datetime import timedelta

import numpy as np
import pytest
from msgspec.structs import replace

from relocd.fleet.pace import Mean, Pace
from relocd.fleet.state import Order, Unit
from relocd.policies.lookahead.horizon import moments_at
from relocd.policies.lookahead.prices import _PRICE_OF_AN_HOUR_MOVING
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from tests.support.desk import START, Desk, moves
from tests.support.towns import at, strip

NOW = START.timestamp()


def parked(region, name, site, **fields):
    node, then = int(region.travel.site_node[region.sites.index[site]]), NOW - 7200
    unit = Unit(name, "available", node=node, post=site, since=then, arrival_time=then)
    return replace(unit, placed_time=then, **fields)


def planned(region, *units, rules=None, **situation):
    policy = make_policy("lookahead", region, Rules(**(rules or {})))
    return {move.unit: move.site for move in policy.plan(Situation(NOW, units, **situation)).moves}


@pytest.mark.parametrize(
    ("weights", "rules", "is_moved"),
    [
        ((56, 44), {}, True),
        ((56, 44), {"long_trip_s": 300}, False),
        ((90, 10), {"long_trip_s": 300}, True),
        ((56, 44), {"quiet_hours": "22:00-10:00"}, False),
        ((56, 44), {"quiet_hours": "22:00-06:00"}, True),
        ((95, 5), {"quiet_hours": "22:00-10:00"}, True),
    ],
)
def test_a_long_trip_or_waking_a_crew_must_buy_more(tmp_path, weights, rules, is_moved):
    region = strip(tmp_path, weights=weights)
    assert bool(planned(region, parked(region, "U1", "B"), rules=rules)) == is_moved


@pytest.mark.parametrize(
    ("ago_s", "weights", "is_moved"),
    [(599, (56, 44), False), (601, (56, 44), True), (599, (90, 10), True)],
)
def test_a_move_soon_after_an_order_must_buy_more(tmp_path, ago_s, weights, is_moved):
    region, posting = strip(tmp_path, weights=weights), Order("o", NOW - ago_s, None, "B", 60)
    assert bool(planned(region, parked(region, "U1", "B", history=(posting,)))) == is_moved


@pytest.mark.parametrize(("fixes", "after_s"), [(True, 180), (False, 1800)])
def test_the_plan_is_reviewed_sooner_while_fixes_come(tmp_path, fixes, after_s):
    desk = Desk(strip(tmp_path), "lookahead")
    desk.roll_call(U1="A")
    waited_s = 60
    while not desk.wait(60).request:
        waited_s += 60
        assert waited_s <= after_s
        if fixes:
            desk.send("unit.position", unit="U1", **at(0))
    assert waited_s == after_s


def test_quiet_hours_that_cannot_be_read_are_refused():
    with pytest.raises(ValueError, match=r"`quiet_hours`.*'07:00-19:00'"):
        Rules(quiet_hours="at night")


@pytest.mark.parametrize(("marked", "other"), [("U1", "U2"), ("U2", "U1")])
def test_another_crew_goes_after_one_has_ignored_orders(tmp_path, marked, other):
    region = strip(tmp_path, weights=(50, 50))
    ignored = (Order("o", NOW - 3600, "A", "B", 360, code="not_followed"),) * 2
    units = [parked(region, u, "A", refusals=ignored * (u == marked)) for u in ("U1", "U2")]
    assert planned(region, *units) == {other: "B"}


@pytest.mark.parametrize(("marked", "other"), [("U1", "U2"), ("U2", "U1")])
def test_the_crew_that_has_worked_more_gets_the_quieter_post(tmp_path, marked, other):
    region, shift = strip(tmp_path, weights=(65, 35)), {"shift_start": NOW - 8 * 3600}
    units = [
        parked(region, u, "A", busy_s=7200 * (1 + (u == marked)), **shift) for u in (marked, other)
    ]
    assert planned(region, *sorted(units, key=lambda unit: unit.id)) == {marked: "B"}


@pytest.mark.parametrize(("trust", "post"), [(0.9, "B"), (0, "A")])
def test_a_silent_unit_covers_as_far_as_it_is_trusted_and_gets_no_order(tmp_path, trust, post):
    region = strip(tmp_path, weights=(60, 40))
    cleared = replace(parked(region, "U2", "A"), post=None, node=4)
    silent = parked(region, "U1", "A", trust=trust)
    assert planned(region, cleared, bystanders=(silent,)) == {"U2": post}


def test_a_parked_crew_sets_out_late_and_a_rolling_one_does_not(tmp_path):
    region = strip(tmp_path)
    policy, pace = make_policy("lookahead", region, Rules()), Pace(set_out=Mean(90))
    rolling = replace(
        parked(region, "U2", "A"),
        post="C",
        placed_time=NOW,
        set_out_time=NOW,
        arrival_time=NOW + 720,
    )
    choices = policy.chooser.choices(
        Situation(NOW, (parked(region, "U1", "A"), rolling), pace=pace)
    )
    rows, travel = policy.forecast(choices)[0].rows, region.travel
    # A node is 45 s on from the last, and routes are followed two nodes at a time.
    for unit, delay_s in enumerate((90, 0)):
        expected = np.clip((moments_at(pace) - delay_s) / 45, 0, 16)
        assert travel.anchor_node[rows[unit, 2]] == pytest.approx(expected, abs=1)


def test_where_orders_fail_a_crew_that_clears_is_rather_sent_to_its_station(tmp_path):
    units = [{"id": "U1", "home": "B"}]
    desk = Desk(strip(tmp_path, weights=(50, 50), units=units), "lookahead")
    desk.status("U1", "at_hospital", hospital="H")
    present = desk.engine.present()
    cleared = replace(present.units[0], status="available")

    def dearer_than_home(goes):
        situation = replace(present, units=(cleared,), pace=replace(present.pace, goes=Mean(goes)))
        policy = desk.engine.policy
        [[to_a, to_b]] = policy.forecast(policy.chooser.choices(situation))[0].price
        return to_a - to_b

    assert dearer_than_home(1) == pytest.approx(0, abs=1e-6)
    assert dearer_than_home(0.8) == pytest.approx(0.014, abs=1e-6)


@pytest.mark.parametrize(("hours_ago", "factor"), [((2, 1), 1), ((2.5, 2, 1), 2), ((3.5, 2, 1), 1)])
def test_a_crew_that_keeps_ignoring_orders_is_dearer_to_move(tmp_path, hours_ago, factor):
    region = strip(tmp_path, weights=(50, 50))
    policy = make_policy("lookahead", region, Rules())

    def price(hours):
        ignored = [
            Order("o", NOW - 3600 * ago, "A", "B", 360, code="not_followed") for ago in hours
        ]
        unit = parked(region, "U1", "A", refusals=tuple(ignored), since=NOW - 600)
        choices = policy.chooser.choices(Situation(NOW, (unit,)))
        driving = choices.trip_s[0, 1] / 3600 * _PRICE_OF_AN_HOUR_MOVING
        return policy.forecast(choices)[0].price[0, 1] - driving

    assert price(hours_ago) == pytest.approx(factor * price(()), abs=1e-6)


@pytest.mark.parametrize("policy", ["ddsm", "lookahead"])
def test_a_crew_is_home_by_the_end_of_its_shift(tmp_path, policy):
    desk = Desk(strip(tmp_path, weights=(90, 4, 3, 3), units=[{"id": "U1", "home": "D"}]), policy)
    end = desk.now + timedelta(hours=1)
    desk.status("U1", "available", site="A", shift_end=end)
    [order] = [order for _ in range(60) for order in desk.wait(60).issued]
    assert (order.to, order.reason_parts.why) == ("D", "shift_end")
    assert order.reason.startswith("U1's shift ends at 10:00. Its station, D, is ")
    assert 300 <= (end - order.time).total_seconds() - order.travel_s <= 420


def test_going_home_can_be_turned_off(tmp_path):
    region = strip(tmp_path, weights=(90, 4, 3, 3), units=[{"id": "U1", "home": "D"}])
    unit = parked(region, "U1", "A", shift_end=NOW + 600)
    assert planned(region, unit, rules={"home_by_shift_end": False}) == {}


@pytest.mark.parametrize("policy", ["ddsm", "lookahead"])
def test_a_shifts_time_at_street_corners_is_capped(tmp_path, policy):
    region = strip(tmp_path, weights=(90, 10), sites={"A": {"facilities": 0}})
    desk = Desk(region, policy, max_corner_s=3000)
    desk.roll_call(U1="A")
    [order] = [order for _ in range(30) for order in desk.wait(600).issued]
    assert (order.to, order.reason_parts.why) == ("B", "corner_time")
    assert order.time == START + timedelta(seconds=3000)


def test_a_crew_is_brought_in_from_a_corner_for_its_break(tmp_path):
    region = strip(tmp_path, weights=(90, 10), sites={"A": {"facilities": 0}})
    desk = Desk(region, "lookahead", break_s=1800, break_from_s=1200, break_until_s=3600)
    desk.roll_call(U1="A")
    [order] = [order for _ in range(6) for order in desk.wait(600).issued]
    assert order.reason.startswith("U1 is due a break, and A has no facilities.")


def test_where_no_site_has_facilities_no_cap_applies(tmp_path):
    region = strip(tmp_path, weights=(90, 10), sites={site: {"facilities": 0} for site in "AB"})
    assert planned(region, parked(region, "U1", "B", corner_s=40_000)) == {"U1": "A"}


@pytest.mark.parametrize("policy", ["ddsm", "lookahead"])
def test_a_reason_says_what_is_exposed_and_who_left(tmp_path, policy):
    names = {"A": {"name": "Millfield"}, "B": {"name": "Birch"}}
    desk = Desk(strip(tmp_path, weights=(80, 20), sites=names), policy)
    desk.roll_call(U7="A", U3="B")
    [order] = desk.status("U7", "dispatched").issued
    parts = order.reason_parts
    assert order.reason == "Millfield is uncovered since U7 left. U3 is 6 min away."
    assert (parts.why, parts.area, parts.left_by, parts.instead_of) == ("uncovered", "A", "U7", "B")
    assert parts.cover_before < parts.cover_after


def test_a_posting_is_justified_against_the_nearest_post(tmp_path):
    desk = Desk(strip(tmp_path, weights=(80, 20)), "dmexclp")
    [far] = desk.status("U1", "available", **at(4)).issued
    assert far.reason.endswith("A is uncovered; it is 6 min away. B, the nearest, needs it less.")
    assert (far.reason_parts.cover_before, far.reason_parts.cover_after) == (0.2, 0.8)
    desk.status("U1", "off_duty")
    [near] = desk.status("U2", "available", **at(1)).issued
    assert near.reason == "U2 needs a post. A is the nearest post open to it, 2 min away."
    assert moves(desk.wait(60)) == {}
