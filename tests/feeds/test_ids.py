import json

from relocd.feeds.ids import without_arrival
from tests.support.vendors import NOW, feeds_of


def ids(*messages):
    """Each message is its seconds after NOW, its unit, its FMS code, and perhaps its time."""
    feeds, found = feeds_of({"preset": "fms"}), []
    for after_s, unit, code, *time in messages:
        payload = json.dumps({"status": code, "time": time[0] if time else None}).encode()
        found += [event.id for event in feeds.read(f"fms/{unit}", payload, NOW + after_s)]
    return found


def test_a_timed_message_has_the_same_id_whenever_it_arrives_and_after_a_restart():
    stamp, later = "2026-03-02T08:00:05Z", "2026-03-02T08:00:09Z"
    first, other, again, recurring = ids(
        (0, "U1", 1, stamp), (1, "U1", 3, stamp), (900, "U1", 1, stamp), (901, "U1", 1, later)
    )
    assert first == again == ids((5000, "U1", 1, stamp))[0]
    assert len({first, other, recurring}) == 3


def test_a_status_can_recur_within_a_stamp_that_is_to_the_minute():
    found = ids(*((0, "U1", code, "2026-03-02T08:00:00Z") for code in (1, 1, 3, 1, 1)))
    assert [found.index(each) for each in found] == [0, 0, 2, 3, 3]


def test_a_timeless_repeat_is_a_duplicate_only_if_it_comes_soon():
    first, _, soon, late = ids((0, "U1", 1), (1, "U2", 1), (9, "U1", 1), (11, "U1", 1))
    assert first == soon != late
    assert without_arrival(first) == without_arrival(late)


def test_a_timeless_status_that_returns_after_another_is_news_even_in_the_same_instant():
    assert len(set(ids(*((0, "U1", code) for code in (1, 3, 1, 3, 1))))) == 5


def test_a_request_to_speak_in_between_does_not_make_a_repeat_news():
    assert len(set(ids((0, "U1", 3), (1, "U1", 5), (2, "U1", 3)))) == 1


def test_own_ids_of_two_feeds_stay_apart_and_long_ones_fit():
    feeds = feeds_of(*[{"preset": "fms", "topic": t, "fields": {"id": "n"}} for t in "ab"])
    payloads = [json.dumps({"status": 1, "n": n}).encode() for n in (7, "x" * 300, "x" * 301)]
    found = [feeds.read(topic, payload, NOW)[0].id for topic in "ab" for payload in payloads]
    assert len(set(found)) == 6
    assert found[0] == "fms:7"
