import json

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relocd.errors import EventError
from relocd.fleet.events import Event, UnitStatus
from relocd.fleet.reader import read_event

GOOD = {
    "id": "e1",
    "type": "unit.status",
    "time": "2026-03-02T08:15:04Z",
    "unit": "U7",
    "status": "dispatched",
}


def message(without=(), **fields):
    return json.dumps({k: v for k, v in (GOOD | fields).items() if k not in without}).encode()


def test_unknown_fields_are_ignored_and_offsets_are_honoured():
    event = read_event(message(vendor={"a": [1]}, time="2026-03-02T09:15:04+01:00", lat=None))
    assert isinstance(event, UnitStatus)
    assert event.time.timestamp() == 1772439304


@pytest.mark.parametrize(
    ("payload", "cause", "event_id"),
    [
        (b"{", "not valid JSON", None),
        (b"[]", "Expected `object`", None),
        (b'{"id": "\xff"}', "not valid UTF-8", None),
        (message(type="unit.position", lat=float("nan"), lon=8), "NaN", None),
        (message(type="unit.teleport"), "the known types are call.received", "e1"),
        (message(status="asleep"), "'asleep' - at `status`", "e1"),
        (message(time="2026-03-02T08:15:04"), "timezone", "e1"),
        (message(without=["unit"]), "missing required field `unit`", "e1"),
        (message(without=["id"]), "missing required field `id`", None),
        (message(unit=""), "`unit`", "e1"),
        (message(unit="x" * 129), "128", "e1"),
        (message(pad="x" * 1_000_000), "the limit is 1000000", None),
        (b'{"a":' + b"[" * 100_000, "nested more than 32", None),
        (message(type="fleet.snapshot", units=[GOOD] * 2001), "2000", "e1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(payload, cause, event_id):
    with pytest.raises(EventError) as refusal:
        read_event(payload)
    assert cause in str(refusal.value)
    assert refusal.value.event_id == event_id


@pytest.mark.parametrize("blank", ["", " ", "\t", None])
def test_a_blank_field_is_absent(blank):
    assert read_event(message(call=blank, shift_end=blank, lat=blank)) == read_event(message())


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("shift_end", "tonight"),
        ("shift_end", "2026-03-02T19:00:00"),
        ("call", ["C1"]),
        ("call", "x" * 129),
        ("call", "\ud800"),
        ("lat", float("nan")),
        ("lat", "north"),
        ("sequence", -1),
    ],
)
def test_a_bad_optional_field_is_left_out_and_named(field, value):
    event = read_event(message(site="A", **{field: value}))
    assert (event.site, getattr(event, field), event.left_out) == ("A", None, (field,))
    if field != "sequence":
        snapshot = read_event(message(type="fleet.snapshot", units=[GOOD | {field: value}]))
        assert snapshot.left_out == (f"units[0].{field}",)


@pytest.mark.parametrize(
    ("time", "year"), [("9999-12-31T23:59:59-05:00", 2200), ("0001-01-01T00:00:00+14:00", None)]
)
def test_a_time_at_the_end_of_the_calendar_can_be_stored(time, year):
    event = read_event(message(shift_end=time))
    assert (event.shift_end and event.shift_end.year) == year
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(event), type=Event) == event


def test_brackets_in_text_are_not_nesting():
    assert read_event(message(unit='\\"' + "[" * 100)).unit.endswith("[[")


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)
FIELDS = st.sampled_from([*GOOD, "lat", "site", "shift_end", "units"])
SPLICED = st.builds(
    lambda at, cut, junk: message()[:at] + junk + message()[at + cut :],
    st.integers(0, 110),
    st.integers(0, 5),
    st.binary(max_size=5),
)


@settings(max_examples=400)
@given(st.binary() | SPLICED | st.dictionaries(FIELDS, JSON).map(lambda f: message(**f)))
def test_any_bytes_give_an_event_or_a_short_refusal_that_can_be_published(payload):
    try:
        text = read_event(payload).id
    except EventError as refusal:
        text = f"{refusal}{refusal.event_id}"
    assert 0 < len(text.encode()) < 2500
