import io
import json
import logging

import pytest
import structlog

from relocd.service.logs import configure_logs, log

ODD = "U\n\x1b[2J\u2028é"


@pytest.fixture
def written(monkeypatch):
    """Returns what some logging writes, to a terminal or not."""
    before = structlog.get_config()
    monkeypatch.setattr(logging.root, "handlers", [])

    def write(is_terminal):
        stream = type("Stream", (io.StringIO,), {"isatty": lambda _: is_terminal})()
        monkeypatch.setattr("sys.stderr", stream)
        configure_logs("info")
        log.warning("event rejected", id=ODD, exposed_around={ODD: 1})
        (library := logging.getLogger("a chatty library")).setLevel(logging.INFO)
        library.info("chatter")
        return stream.getvalue()

    yield write
    structlog.configure(**before)


@pytest.mark.parametrize("is_terminal", [False, True])
def test_users_text_cannot_break_a_line_or_steer_a_terminal(written, is_terminal):
    (line,) = written(is_terminal).splitlines()
    assert "\x1b[2J" not in line
    assert is_terminal or json.loads(line)["id"] == ODD
