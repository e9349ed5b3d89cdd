"""Single rules on a unit's history, and the account of moves."""

import dataclasses

import numpy as np
import pytest
from msgspec.structs import replace

from relocd.engine.budget import SHIFT_S, earn_moves, refund
from relocd.fleet.state import Order, Unit
from relocd.policies.move_rules import Restriction
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from tests.support.towns import strip

NOW = 1_772_438_400.0


@pytest.fixture(scope="module")
def policy(tmp_path_factory):
    region = strip(tmp_path_factory.mktemp("strip"), units=[{"id": "U1", "home": "B"}])
    return make_policy("ddsm", region, Rules())


def bars(policy, **fields):
    """What bars a unit that has long been at B from A, and from C."""
    node = int(policy.region.travel.site_node[1])
    unit = Unit("U1", "available", node=node, post="B", since=NOW - 7200, arrival_time=NOW - 7200)
    row = policy.chooser.choices(Situation(NOW, (replace(unit, **fields),))).restrictions[0]
    return Restriction(int(row[0])), Restriction(int(row[2]))


def test_a_unit_is_not_moved_while_its_order_awaits_a_reply(policy):
    waiting, overdue = (Order("o", NOW - age_s, None, "B", 1, pending=True) for age_s in (119, 120))
    assert bars(policy, order=waiting) == (Restriction.AWAITING_REPLY,) * 2
    assert bars(policy, order=overdue) == (0, 0)


def test_a_call_ends_the_rest_after_a_move(policy):
    move = Order("o", NOW - 600, "A", "B", 360)
    rest = Restriction.REST
    assert bars(policy, history=(move,)) == (rest | Restriction.ROUND_TRIP, rest)
    assert bars(policy, history=(move,), since=NOW - 60) == (0, 0)
    assert bars(policy, history=(replace(move, time=NOW - 900),)) == (Restriction.ROUND_TRIP, 0)


def test_an_order_that_lapsed_bars_nothing(policy):
    assert bars(policy, history=(Order("o", NOW - 130, "B", "A", 360, code="lapsed"),)) == (0, 0)


@pytest.mark.parametrize(("code", "outlasts_a_call"), [("rejected", True), ("not_followed", False)])
def test_a_crew_that_did_not_go_is_left_alone_for_a_while(policy, code, outlasts_a_call):
    refusal = Order("o", NOW - 1799, "B", "A", 360, code=code)
    assert bars(policy, refusals=(refusal,) * 2) == (Restriction.REJECTED,) * 2
    assert bars(policy, refusals=(replace(refusal, time=NOW - 1800),) * 2) == (0, 0)
    assert any(bars(policy, refusals=(refusal,) * 2, since=NOW - 60)) == outlasts_a_call


@pytest.mark.parametrize(("code", "wait_s"), [("rejected", 1800), ("not_followed", 30)])
def test_one_missed_order_bars_a_crew_for_less_long_than_a_no(policy, code, wait_s):
    refusal = Order("o", NOW - wait_s + 1, "B", "A", 360, code=code)
    assert bars(policy, refusals=(refusal,)) == (Restriction.REJECTED,) * 2
    assert bars(policy, refusals=(replace(refusal, time=NOW - wait_s),)) == (0, 0)


def test_a_posting_by_hand_stands_until_its_end(policy):
    assert bars(policy, held_until=NOW + 1) == (Restriction.POSTED_BY_HAND,) * 2
    assert bars(policy, held_until=NOW) == (0, 0)


@pytest.mark.parametrize(
    ("left_s", "is_barred"),
    [(7000, False), (2000, True), (600, True), (-600, True), (-1800, False), (-40_000, False)],
)
def test_the_end_of_a_shift_keeps_a_unit_home_until_it_lapses(policy, left_s, is_barred):
    assert bars(policy, shift_end=NOW + left_s) == (Restriction.SHIFT_END * is_barred,) * 2


def test_moves_are_earned_with_time_and_neither_savings_nor_debts_grow_without_end():
    rules = Rules(moves_per_shift=4)
    assert earn_moves(1, SHIFT_S / 2, rules) == -1
    assert earn_moves(0, 14 * SHIFT_S, rules) == -4
    assert earn_moves(100, 0, rules) == 9


def test_an_order_not_followed_is_refunded_in_full_unless_many_are():
    assert refund(0.5, 10, goes=0.9) == pytest.approx(0.4)
    assert refund(0.5, 10, goes=0) == pytest.approx(0.486)


@pytest.mark.parametrize(("capacity", "trust", "room"), [(1, 0.5, 0), (1, 0, 1), (2, 0, 1)])
def test_a_silent_unit_keeps_its_place_but_not_the_last_one_for_ever(policy, capacity, trust, room):
    sites = dataclasses.replace(policy.region.sites, capacity=np.full(3, capacity))
    chooser = make_policy("ddsm", dataclasses.replace(policy.region, sites=sites), Rules()).chooser
    free = Unit("U1", "available", node=int(policy.region.travel.site_node[1]), post="B")
    silent = replace(free, id="U2", post="A", trust=trust)
    assert chooser.choices(Situation(NOW, (free,), bystanders=(silent,))).room[0] == room
