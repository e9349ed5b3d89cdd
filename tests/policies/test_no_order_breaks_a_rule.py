"""Random days in a town with every kind of rule, watched by an auditor with its own books."""

from collections import Counter
from datetime import timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from tests.support.desk import Desk
from tests.support.towns import at, strip

SITES = {
    "A": {"capacity": 1, "district": "south"},
    "B": {"district": "south", "hours": "08:00-11:00"},
    "C": {"types": "als", "facilities": 0},
    "D": {"capacity": 1},
    "E": {"types": "als bls air", "capacity": 3},
}
TYPES = {"U1": "als", "U2": "als", "U3": "bls", "U4": "bls", "H": "air"}
RULES = {"max_moves": 2, "max_trip_s": 750, "rest_s": 400, "moves_per_shift": 30}

UNIT, SITE = st.sampled_from(list(TYPES)), st.sampled_from(list(SITES))
STEP = st.one_of(
    st.tuples(st.just("busy"), UNIT, st.sampled_from(["dispatched", "at_hospital", "on_break"])),
    st.tuples(st.just("clear"), UNIT, st.integers(0, 16)),
    st.tuples(st.just("clear"), UNIT, st.integers(0, 16)),
    st.tuples(st.just("reject"), UNIT, st.none()),
    st.tuples(st.just("pin"), UNIT, st.booleans()),
    st.tuples(st.just("open"), SITE, st.booleans()),
)


@pytest.fixture(scope="module")
def region(tmp_path_factory):
    return strip(
        tmp_path_factory.mktemp("town"),
        weights=(40, 10, 25, 5, 20),
        sites=SITES,
        units=[{"id": "U1", "home": "E"}, {"id": "U3", "district": "south"}],
        unit_types={"als": {"r1_s": 300}, "bls": {}, "air": {"flight_kmh": 200}},
    )


class Auditor:
    def __init__(self, desk):
        self.desk, self.shift_end = desk, desk.now + timedelta(minutes=90)
        self.posts, self.orders, self.moves, self.refusals = {}, {}, {}, []
        self.closed, self.pinned = set(), set()

    def act(self, action, subject, value):
        desk = self.desk
        if action == "busy":
            for book in (self.posts, self.orders, self.moves):
                book.pop(subject, None)
            self.audit(desk.status(subject, value))
        elif action == "clear" and subject not in self.posts:
            self.posts[subject] = None
            end = {"shift_end": self.shift_end} if subject == "U1" else {}
            self.audit(
                desk.status(subject, "available", unit_type=TYPES[subject], **at(value), **end)
            )
        elif action == "reject" and (order := self.orders.pop(subject, None)):
            self.refusals.append((subject, order.to, desk.now))
            back = order.from_site
            is_full = back and list(self.posts.values()).count(back) >= self.capacity(back)
            self.posts[subject] = None if is_full else back
            self.audit(desk.send("order.reply", order=order.id, answer="rejected"))
        elif action == "pin" and self.posts.get(subject):
            (self.pinned.add if value else self.pinned.discard)(subject)
            self.audit(desk.send("unit.pin", unit=subject, pinned=value))
        elif action == "open":
            (self.closed.discard if value else self.closed.add)(subject)
            self.audit(desk.send("site.status", site=subject, open=value))

    def audit(self, outcome):
        for cancelled in outcome.cancelled:
            self.orders.pop(cancelled.unit, None)
        chosen = [order for order in outcome.issued if not self.is_forced(order)]
        assert len(chosen) <= RULES["max_moves"]
        for order in outcome.issued:
            self.check_any(order)
            if order in chosen:
                self.check_move(order)
                self.moves.setdefault(order.unit, []).append(order)
            self.posts[order.unit], self.orders[order.unit] = order.to, order
        for site, count in Counter(filter(None, self.posts.values())).items():
            assert count <= self.capacity(site)

    def check_any(self, order):
        assert order.unit in self.posts
        assert order.to != self.posts[order.unit]
        assert self.is_open(order.to, order.time + timedelta(seconds=order.travel_s))
        assert TYPES[order.unit] in SITES[order.to].get("types", "als bls")
        assert order.unit != "U3" or order.to in "AB"
        assert order.unit not in self.pinned or order.from_site is None
        for unit, site, time in self.refusals:
            assert (unit, site) != (order.unit, order.to) or (order.time - time).seconds >= 1800

    def check_move(self, order):
        assert order.travel_s <= RULES["max_trip_s"]
        for earlier in self.moves.get(order.unit, ()):
            since_s = (order.time - earlier.time).total_seconds()
            assert since_s >= (1800 if earlier.from_site == order.to else RULES["rest_s"])
        if order.unit == "U1" and abs(order.time - self.shift_end) < timedelta(minutes=30):
            assert order.to > order.from_site

    def is_forced(self, order):
        post = self.posts[order.unit]
        overstayed = post == "C" and "longest stay" in order.reason
        # The whole strip takes 24 minutes, and a crew is to be home 7 early.
        is_due_home = (order.unit, order.to) == ("U1", "E") and "shift ends" in order.reason
        assert not is_due_home or order.time >= self.shift_end - timedelta(minutes=31)
        return post is None or overstayed or is_due_home or not self.is_open(post, order.time)

    def is_open(self, site, time):
        hour = time.astimezone(ZoneInfo("Europe/Berlin")).hour
        return site not in self.closed and (site != "B" or 8 <= hour < 11)

    def capacity(self, site):
        return SITES[site].get("capacity", 2)


@pytest.mark.parametrize("policy", ["ddsm", "lookahead"])
# Shrinking a failed day takes many minutes.
@settings(max_examples=60, phases=[Phase.generate])
@given(st.lists(st.tuples(STEP, st.sampled_from([0, 7, 60, 200, 900])), min_size=30, max_size=60))
def test_no_order_breaks_a_rule(region, policy, steps):
    auditor = Auditor(Desk(region, policy, **RULES))
    for step, pause_s in steps:
        auditor.act(*step)
        auditor.audit(auditor.desk.wait(pause_s))
