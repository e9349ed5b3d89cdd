import json
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relocd.errors import EventError, InputError
from relocd.feeds.config import preset_names
from relocd.fleet.events import BaseEvent
from relocd.fleet.reader import MOST_BYTES
from tests.support.vendors import NOW, feeds_of

STATUS = {
    "topic": "cad/#",
    "defaults": {"type": "unit.status"},
    "fields": {"unit": "u", "status": "s"},
}


def table(fields=(), **keys):
    return {**STATUS, "fields": STATUS["fields"] | dict(fields), **keys}


def read(config, message, topic="cad/x", now=NOW):
    payload = message if isinstance(message, bytes) else json.dumps(message).encode()
    return feeds_of(config).read(topic, payload, now)


def test_paths_reach_into_objects_lists_dotted_keys_and_the_topic():
    paths = {"unit": "topic:2", "status": "a.b.c", "lat": "at.coordinates.1", "lon": "x.-1"}
    message = {"a": {"b.c": "On_Scene"}, "at": {"coordinates": [8, "+50.5"]}, "x": [1, "008.25"]}
    (event,) = read(table(paths), message, "cad/007/status")
    assert (event.unit, event.status, event.lat, event.lon) == ("007", "on_scene", 50.5, 8.25)


@pytest.mark.parametrize("payload", [b"3", b"03", b"ALARM\n", b'"alarm"'])
def test_a_bare_code_or_word_can_be_the_whole_message(payload):
    words = {"status": dict.fromkeys(["3", "03", "Alarm"], "dispatched")}
    (event,) = read(table({"unit": "topic:-1", "status": "."}, values=words), payload)
    assert (event.unit, event.status) == ("x", "dispatched")


def test_units_are_renamed_and_others_can_be_ignored():
    config = table(values={"unit": {"+4917": "U1", "12": "U2", "*": "ignore"}})
    events = read(config, [{"u": u, "s": "available"} for u in ("+4917", 12, "fire engine")])
    assert [event.unit for event in events] == ["U1", "U2"]


def test_an_empty_meaning_leaves_the_field_out():
    config = table({"site": "post"}, values={"site": {"NONE": ""}})
    assert read(config, {"u": 1, "s": "available", "post": "none"})[0].site is None


def test_a_bad_item_does_not_cost_the_others_and_items_share_no_id():
    items = [{"u": "U1", "s": "available"}, {"s": "available"}, {"u": "U3", "s": "on_break"}]
    first, error, third = read(table({"id": "/seq"}, each="all"), {"seq": 9, "all": items})
    assert (first.id, third.id) == ("feed1:9|1", "feed1:9|3")
    assert str(error) == "feed feed1, item 2: no `unit`: nothing at `u`"
    assert error.event_id == "feed1:9|2"


@pytest.mark.parametrize(
    ("time_format", "stamp"),
    [
        ("iso", "2026-03-02T08:00:05Z"),
        ("iso", "2026-03-02 09:00:05"),
        ("iso", "2026-03-02T03:00:05.000-0500"),
        ("unix", 1772438405),
        ("unix", "1772438405.0"),
        ("unix_ms", 1772438405000),
        ("%d.%m.%Y %H:%M:%S", "02.03.2026 09:00:05"),
        ("%m/%d/%Y %I:%M:%S %p", "03/02/2026 09:00:05 AM"),
        ("%Y%m%d%H%M%S", 20260302090005),
    ],
)
def test_time_formats_and_local_times(time_format, stamp):
    config = table({"time": "t"}, time_format=time_format)
    (event,) = read(config, {"u": "U1", "s": "available", "t": stamp})
    assert event.time == datetime(2026, 3, 2, 8, 0, 5, tzinfo=UTC)


@pytest.mark.parametrize("hour", [0, 1])
def test_the_hour_that_comes_twice_is_the_one_nearer_to_now(hour):
    meant = datetime(2026, 10, 25, hour, 30, tzinfo=UTC)
    message = {"u": "U1", "s": "available", "t": "2026-10-25 02:30:00"}
    assert read(table({"time": "t"}), message, now=meant.timestamp() + 5)[0].time == meant


@pytest.mark.parametrize(
    ("keys", "message", "cause"),
    [
        ({}, {"t": 1772438405000}, "does not fit `time_format` 'iso'"),
        ({}, {"t": "2026-03-02"}, "does not fit"),
        ({"time_format": "unix"}, {"t": 1772438405000}, "does not fit `time_format` 'unix'"),
        ({"time_format": "unix_ms"}, {"t": 1772438405}, "does not fit"),
        ({}, {"t": None}, "no `time`: nothing at `t`"),
        ({}, {"u": {"name": "U1"}}, "`unit` must be a single value"),
        ({}, {"u": "U" * 129}, "length <= 128"),
        ({}, b"U1 free", "not valid JSON"),
        ({}, b"<unit>", "not valid XML"),
        ({}, b"\xff", "not valid UTF-8"),
        ({}, b"[" * 99, "nested more than"),
        ({}, b"[" + b"1," * 2000 + b"1]", "the limit is 2000"),
        pytest.param({}, b" " * (MOST_BYTES + 1), "the limit is", id="large"),
    ],
)
def test_an_unusable_message_names_its_cause(keys, message, cause):
    if isinstance(message, dict):
        message = {"u": "U1", "s": "available", "t": "2026-03-02T08:00:05Z", **message}
    (error,) = read(table({"time": "t", "lat": "y"}, **keys), message)
    assert isinstance(error, EventError)
    assert cause in str(error)


@pytest.mark.parametrize(
    ("config", "cause"),
    [
        ({"preset": "acme"}, "no preset 'acme'; choose from cloudevents, eido"),
        ({"preset": "missing.toml"}, "missing.toml: No such file"),
        (table(topic=None), "no `topic`"),
        (table(topic="cad/#/x"), "must be the last"),
        (table(topic="#"), "relocd's own messages"),
        (table(topic="+/+/rejected"), "relocd's own messages"),
        (table({"latitude": "y"}), "`fields.latitude`: no event has that field"),
        (table({"unit": "topic:0"}), "from `topic:1`"),
        (table({"unit": []}), "unit.status needs `fields.unit`"),
        (table(defaults={}), "no type of event"),
        (table(defaults={"id": "x"}), "would give different events one id"),
        (
            table(values={"status": {"1": "free"}}),
            "`status` 'free' is none of at_hospital, available",
        ),
        (table(time_format="%H:%M"), "a pattern with the date"),
        (table(timezone="Mars"), "not an IANA name"),
    ],
)
def test_a_faulty_mapping_is_refused_at_the_start(config, cause):
    with pytest.raises(InputError, match=r"\[\[feeds\]\] table 2: ") as raised:
        feeds_of(STATUS, config)
    assert cause in str(raised.value)


def test_overrides_go_before_a_preset_from_a_file(tmp_path):
    (preset := tmp_path / "acme.toml").write_text(
        'topic = "cad/#"\ndefaults.type = "unit.status"\nfields = {unit = "u", status = "s"}\n'
        'values.status = {A = "available", B = "on_break"}'
    )
    config = {"preset": str(preset), "values": {"status": {"B": "out_of_service"}}}
    events = read(config, [{"u": "U1", "s": s} for s in ("A", "B", ["A", "B"])])
    assert [event.status for event in events] == ["available", *["out_of_service"] * 2]
    assert events[0].id.startswith("acme:")


def test_other_topics_carry_relocds_own_events_and_no_filter_lies_within_another():
    feeds = feeds_of(STATUS, table(topic="cad/+/s"), table(topic="relocd/strip/events/acme"))
    assert feeds.filters == ["relocd/strip/events/#", "cad/#"]
    tick = b'{"id": "t", "type": "clock.tick", "time": "2026-03-02T08:00:00Z"}'
    assert feeds.read("relocd/strip/events", tick, NOW)[0].id == "t"


KEYS = "_type tst lat lon status time position device valid name fixTime data id source type unit"
WORDS = st.sampled_from(["location", "unit.status", "available", "0001-01-01T00:00:00+23:00"])
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | WORDS,
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(KEYS.split()), inner),
)


@given(ANY_JSON)
def test_no_message_gets_past_as_anything_but_an_event_or_an_error(message):
    for preset in preset_names():
        for result in read({"preset": preset, "topic": "cad/#"}, message):
            assert isinstance(result, BaseEvent | EventError)


@pytest.mark.parametrize("lat", ["nan", "50.1N", True, [1]])
def test_an_unreadable_place_costs_a_fix_but_not_a_dispatch(lat):
    message = {"u": "U1", "s": "dispatched", "y": lat, "x": 8, "end": "9999-12-31T23:59:59-05:00"}
    mapping = table({"lat": "y", "lon": "x", "shift_end": "end"})
    (status,) = read(mapping, message)
    assert (status.status, status.lat) == ("dispatched", None)
    assert status.left_out == ("lat", "shift_end")
    (error,) = read(mapping | {"defaults": {"type": "unit.position"}}, message)
    assert "`lat` must be a" in str(error)
