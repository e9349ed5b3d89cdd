import json

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from relocd.errors import InputError
from relocd.replay.log import Line, as_logged, header, read_log
from relocd.replay.output import replacing
from relocd.replay.script import Script
from relocd.service.mqtt.topics import Topics
from tests.replay.tools import CALL, event, write_log
from tests.support.vendors import feeds_of


def script(path, *feeds):
    return Script(path, feeds_of(*feeds), Topics("strip"))


@given(message=st.binary() | st.text().map(str.encode))
@example(message=b'{"lat": NaN}')
@example(message=b"[" * 5000 + b"]" * 5000)
@example(message=b'{"a":"\\ud800"}')
@example(message=b"null")
def test_any_message_survives_a_log(tmp_path_factory, message):
    path = tmp_path_factory.getbasetemp() / "any.jsonl"
    path.write_bytes(header("strip") + Line(topic="t", **as_logged(message)).encoded())
    ((number, line),) = read_log(path)
    assert (number, line.topic, line.message) == (2, "t", message)


def test_indented_json_takes_one_line():
    line = Line(topic="t", **as_logged(b'{\n "a": [1.10,\r\n 2]\n}')).encoded()
    assert line == b'{"topic":"t","payload":{"a":[1.10,2]}}\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_log_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = "\r\n\r\n".join(json.dumps({**each, "topic": "ü"}, ensure_ascii=False) for each in CALL)
    (path := tmp_path / "log").write_bytes(text.encode(encoding))
    assert [(step.line, step.event.id) for step in script(path).steps] == [(1, "e0"), (3, "e2")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps(CALL[0]) + '\n{"id": "e1", "ty', "line 2: Input data was truncated"),
        ("id,type\n", "line 1: JSON is malformed"),
        ("[1]", "line 1: Expected `object`"),
        ('{"relocd_log": 2}', "line 1: format 2 is of a newer relocd"),
        ('{"topic": "t", "at": "noon"}', "at `at`"),
        ('{"topic": "relocd/x/orders/U1", "payload": {}}', "line 1: not an order"),
        ('{"topic": "cad/1", "text": "3"}', "no event to replay; line 1: no feed of the config"),
        ("", "no event to replay"),
    ],
)
def test_a_file_that_is_no_log_is_refused_with_its_line(tmp_path, text, cause):
    (path := tmp_path / "log").write_text(text)
    with pytest.raises(InputError, match=cause):
        script(path)


def test_a_fix_from_the_far_future_does_not_stall_a_paced_replay(tmp_path):
    fix = event(10**8, "unit.position", unit="U1", lat=50, lon=8)
    steps = script(write_log(tmp_path / "log", CALL[0], fix, CALL[1])).steps
    assert [step.due - steps[0].due for step in steps] == [0, 0, 2]


def test_feed_messages_without_a_time_keep_the_ones_at_which_they_were_recorded(tmp_path):
    times = ["2026-03-02T08:00:00+00:00", "2026-03-02T08:05:00+00:00"]
    lines = [{"at": at, "topic": "fms/U1", "payload": {"status": 1}} for at in times]
    steps = script(write_log(tmp_path / "log", *lines), {"preset": "fms"}).steps
    assert [step.event.time.isoformat() for step in steps] == times


def test_a_file_keeps_its_content_when_writing_it_anew_fails(tmp_path):
    (path := tmp_path / "orders").write_text("old")
    with pytest.raises(InputError), replacing(path) as file:
        file.write(b"new")
        raise InputError("halfway")
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
