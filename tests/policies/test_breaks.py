from datetime import timedelta
from math import inf

import pytest

from relocd.policies.breaks import break_window, spell_window
from relocd.policies.rules import Rules
from tests.support.desk import START, Desk
from tests.support.towns import at, strip

HOUR = 3600


@pytest.mark.parametrize(
    ("shift_h", "from_h", "until_h", "window_h"),
    [
        (inf, None, None, (3, 9)),
        (8, None, None, (2, 6)),
        (12, 4, 6, (4, 6)),
        (12, None, 2, (1, 2)),
        (12, 10, None, (10, 11.5)),
        (6, 7, 9, (4.5, 5.5)),
        (5, None, None, None),
    ],
)
def test_the_window_fits_the_shift(shift_h, from_h, until_h, window_h):
    from_s, until_s = (each and each * HOUR for each in (from_h, until_h))
    window = spell_window(
        0, shift_h * HOUR, 1800, Rules(break_from_s=from_s, break_until_s=until_s)
    )
    assert (window and (window.opens / HOUR, window.closes / HOUR)) == window_h


def proposals(desk, until_h):
    """Triples of hours since the start, unit and site. Nobody acts on them."""
    found = []
    while desk.now < START + timedelta(hours=until_h):
        advice = desk.wait(300).advice
        found += [((desk.now - START).total_seconds() / HOUR, a.unit, a.site) for a in advice]
    return found


def desk_of(tmp_path, posts, sites=None, **rules):
    desk = Desk(strip(tmp_path, sites=sites), "dmexclp", **{"break_s": 1800} | rules)
    desk.roll_call(**posts)
    return desk


def test_a_crew_whose_area_others_cover_rests_first_and_the_last_cover_late(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A", "U2": "C", "U3": "C"})
    first = {unit: hours for hours, unit, _ in reversed(proposals(desk, 9))}
    assert 3 <= first["U2"] < first["U1"] < 9


def test_a_proposal_is_repeated_now_and_then_until_the_break_is_taken(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A"}, break_from_s=HOUR, break_until_s=2 * HOUR)
    assert [hours for hours, _, _ in proposals(desk, 2)][-3:] == [1.5, 1.75, 2]
    desk.status("U1", "on_break")
    desk.wait(1800)
    desk.status("U1", "available", site="A")
    assert break_window(desk.unit("U1"), desk.now.timestamp(), desk.engine.policy.rules) is None
    # A unit that never goes off duty has a new crew after 12 hours.
    assert 13 <= proposals(desk, 14)[0][0] <= 13.5


def test_a_crew_at_a_corner_is_fetched_to_a_post_with_facilities_for_its_break(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A"}, {"A": {"facilities": 0}}, max_stay_s=86400)
    hours, _, site = proposals(desk, 9)[0]
    assert site != "A"
    assert 3 < hours < 8


def test_where_no_site_has_facilities_a_crew_rests_at_its_post(tmp_path):
    desk = desk_of(tmp_path, {"U1": "A"}, {site: {"facilities": 0} for site in "ABCD"})
    assert proposals(desk, 9)[0][1:] == ("U1", "A")


def test_no_break_is_proposed_unless_it_has_a_length(tmp_path):
    assert proposals(desk_of(tmp_path, {"U1": "A"}, break_s=0), 12) == []


def test_a_crew_that_clears_late_in_its_window_stands_down_for_the_nearest_open_facilities(
    tmp_path,
):
    desk = desk_of(tmp_path, {"U1": "A"}, {"D": {"facilities": 0}})
    desk.send("site.status", site="C", open=False)
    desk.status("U1", "on_scene", **at(12))
    desk.wait(8.5 * HOUR)
    desk.status("U1", "available", **at(12))
    (advice,) = desk.wait(1).advice
    assert (advice.site, advice.travel_s) == ("B", 720)
    assert advice.reason.startswith("U1 should stand down for its 30 min break at B, 12 min away.")
