from collections import Counter
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocd.errors import InputError
from relocd.fleet.state import Unit
from relocd.policies.compliance import Compliance
from relocd.policies.compliance_file import read_levels
from relocd.policies.rules import Rules
from relocd.policies.situation import Situation
from tests.support.desk import Desk, moves
from tests.support.towns import at, strip

LONG = "available,site,units\n1,A,\n2,A,1\n2,C,1\n3,A,2\n3,C,1\n"
LEVELS = {1: [0], 2: [0, 2], 3: [0, 0, 2]}


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    (folder / "compliance.csv").write_text(LONG)
    return strip(folder, sites={"C": {"name": "Old Mill"}}, units=[{"id": "U4", "home": "D"}])


def levels(text, region, tmp_path):
    (tmp_path / "table.csv").write_text(text)
    return read_levels(tmp_path / "table.csv", region.sites)


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "Level,Post 1,Post 2,Post 3\n1,A\n2,A,C,\n3,A,A,Old Mill\n",
        'available,sites\n1,A\n2,A C\n3,"A, A, C"\n',
        "available,A,B,Old Mill\n1,x,,\n2,1,0,x\n3,2,,1\n",
        "available,site\n1,A\n2,C\n3,A\n",
    ],
)
def test_each_form_of_the_table_gives_the_same_levels(town, tmp_path, text):
    assert {n: sorted(posts) for n, posts in levels(text, town, tmp_path).items()} == LEVELS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("available,site\n1,Z\n", "row 2: 'Z' is not among the sites"),
        ("available,site\n1,A\n1,B\n", "row 3: there are more posts than the 1 units"),
        ("available,site,units\n3,A,3\n", "row 2: 'A' has room for 2 only"),
        ("available,site\n1.5,A\n", "row 2: `available` is 1.5, not a whole number"),
        ("available,site\n", "it lists no posts"),
        ("site,units\nA,1\n", "`available`"),
    ],
)
def test_a_bad_table_is_named_by_its_row(town, tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        levels(text, town, tmp_path)


def test_cells_that_may_be_sites_or_counts_are_refused(tmp_path):
    town = strip(tmp_path / "town", sites={name: {"id": n} for n, name in enumerate("ABCD", 1)})
    with pytest.raises(InputError, match="may be sites or numbers of units"):
        levels("available,1,2\n1,1,\n2,1,1\n", town, tmp_path)


def test_a_dispatch_brings_the_next_level_and_the_reason_says_so(town):
    desk = Desk(town, "table")
    assert moves(desk.roll_call(U1="A", U2="C")) == {}
    outcome = desk.status("U1", "dispatched")
    assert moves(outcome) == {"U2": "A"}
    assert "The compliance table for 1 free unit lists" in outcome.issued[0].reason


def test_a_trip_that_is_too_long_is_shared_by_two_crews_if_the_cap_allows(town):
    posts = {"U1": "C", "U2": "D"}
    assert moves(Desk(town, "table", max_trip_s=900).roll_call(**posts)) == {"U1": "A", "U2": "C"}
    assert moves(Desk(town, "table", max_trip_s=900, max_moves=1).roll_call(**posts)) == {}
    assert moves(Desk(town, "table", max_trip_s=1200).roll_call(**posts)) == {"U2": "A"}


def test_a_unit_beyond_the_highest_level_goes_home(town):
    desk = Desk(town, "table")
    desk.roll_call(U1="A", U2="A", U3="C")
    assert moves(desk.status("U4", "available", **at(2))) == {"U4": "D"}


@given(
    st.lists(
        st.tuples(st.integers(0, 24), st.sampled_from([None, *"ABCD"])), min_size=1, max_size=3
    ),
    st.sampled_from([400, 800, 1200]),
    st.integers(0, 3),
)
def test_it_fills_most_posts_with_least_driving_as_brute_force_does(town, fleet, trip_s, cap):
    policy = Compliance(town, Rules(max_trip_s=trip_s, max_moves=cap))
    units = (
        Unit(f"{n}", "available", node=at, post=post, placed_time=0)
        for n, (at, post) in enumerate(fleet)
    )
    choices = policy.chooser.choices(Situation(0, tuple(units)))
    everyone = np.arange(len(fleet))

    def is_lawful(sites):
        fits = (np.bincount(sites, minlength=4) <= choices.room).all()
        moved = ((sites != choices.start) & ~choices.must).sum()
        return fits and choices.allowed[everyone, sites].all() and moved <= cap

    def merit(sites):
        ordered = choices.must | (sites != choices.start)
        filled = (Counter(sites.tolist()) & Counter(LEVELS[len(fleet)])).total()
        return filled, -round((choices.trip_s[everyone, sites] + 60)[ordered].sum())

    chosen = policy.choose(choices)
    assert is_lawful(chosen)
    assert merit(chosen)[0] >= merit(choices.start)[0]
    if cap == 3:
        lawful = filter(is_lawful, map(np.array, product(range(4), repeat=len(fleet))))
        assert merit(chosen) == max(map(merit, lawful))
