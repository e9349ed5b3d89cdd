"""The outlook on the strip: r1 is 150 s, and a step takes 240 s to a call and 360 s to a site."""

from math import exp

import numpy as np
import pytest

from relocd.policies.lookahead.horizon import WEIGHTS
from relocd.policies.lookahead.outlook import (
    LATER,
    clearing_tables,
    easy_holes,
    mean_drive,
    squared_shares,
)
from tests.support.desk import Desk
from tests.support.towns import strip


def parked_at(folder, *posts, closed=None):
    """The forecast, ground, outlook, missed demand and sites for units that stay where they are."""
    region = strip(folder, sites={"A": {"capacity": 2}})
    desk = Desk(region, "home")
    desk.roll_call(**{f"U{number}": post for number, post in enumerate(posts)})
    if closed:
        desk.send("site.status", site=closed, open=False)
    policy = Desk(region, "lookahead").engine.policy
    choices = policy.chooser.choices(desk.engine.present())
    forecast, _, outlook, _ = policy._solved(choices)
    return forecast, policy._ground, outlook, policy._missed(choices, choices.start), choices.start


@pytest.mark.parametrize(("posts", "in_r1"), [("A", 1.28), ("AC", 0.56), ("ABCD", 0)])
def test_the_mean_drive_is_from_the_nearest_unit(tmp_path, posts, in_r1):
    forecast, ground, _, _, sites = parked_at(tmp_path, *posts)
    assert mean_drive(forecast, ground, LATER, sites) == pytest.approx(in_r1, abs=0.01)


@pytest.mark.parametrize(("posts", "shares"), [("AB", [0.5, 0.25]), ("AAC", [0.25, 0.25, 0.15])])
def test_units_in_reach_of_a_call_share_it(tmp_path, posts, shares):
    forecast, ground, _, _, sites = parked_at(tmp_path, *posts)
    expected = np.square(shares).sum()
    assert squared_shares(forecast, ground, sites) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize(
    ("closed", "hole", "from_hospital_s", "move_s"), [(None, 0.5, 180, 1080), ("A", 0.25, 180, 720)]
)
def test_an_easy_hole_is_large_near_and_at_an_open_site(
    tmp_path, closed, hole, from_hospital_s, move_s
):
    from_hospital, by_clearing, by_move = easy_holes(*parked_at(tmp_path, "D", closed=closed))
    assert from_hospital == pytest.approx(hole * exp(-from_hospital_s / 1000), rel=1e-3)
    assert by_move == pytest.approx((hole - 0.1) * exp(-move_s / 1000), rel=1e-3)
    assert by_clearing == 0


def test_a_clearing_unit_counts_by_its_chance_and_its_trip():
    trips_s, chance = np.array([[0.0, 500], [500, 0]]), np.outer([0.5, 0], np.ones(len(WEIGHTS)))
    from_clearing, near = clearing_tables(trips_s, chance, 250.0)
    assert from_clearing == pytest.approx(np.array([[0.5, 0.5 * exp(-0.5)], [0, 0]]))
    assert near == pytest.approx([0.5, 0.5 * exp(-2)])
