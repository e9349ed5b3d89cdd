"""What a release has stored opens whole. Add a file for each new format, and change none."""

import base64
import json
from datetime import timedelta
from pathlib import Path

import msgspec
import pytest

from relocd.engine.engine import Engine
from relocd.service.storage.journal import Entry
from relocd.service.storage.stored_state import FORMAT, read_state
from tests.support.desk import Desk
from tests.support.towns import strip


@pytest.fixture(params=range(1, FORMAT + 1))
def stored(request):
    return json.loads((Path(__file__).parent / f"stored/format-{request.param}.json").read_text())


def test_a_stored_state_opens_and_the_engine_carries_on(stored, tmp_path):
    state = read_state({key.encode(): value.encode() for key, value in stored["state"].items()})
    fleet, units = state.fleet, state.fleet.units
    assert [(unit.status, unit.post, unit.pinned) for unit in units.values()] == [
        ("on_scene", None, False),
        ("available", "A", False),
        ("available", "C", True),
    ]
    assert ([order.to for order in units["U3"].refusals], state.order_count) == (["A"], 2)
    assert (fleet.calls["C1"].priority, fleet.closed_sites()) == (1, ("D",))
    assert fleet.hotspots["fair"].share == 0.01

    desk = Desk(strip(tmp_path))
    desk.engine, desk.now = Engine(desk.engine.policy, state), desk.now + timedelta(seconds=100)
    [cancelled] = desk.status("U2", "dispatched").cancelled
    assert cancelled.order.startswith("o2-")


def test_a_stored_journal_opens_with_its_pictures_and_grounds(stored):
    entries = [msgspec.msgpack.decode(base64.b64decode(e), type=Entry) for e in stored["journal"]]
    assert [entry.event.id for entry in entries] == [f"e{number}" for number in range(1, 10)]
    dispatch = entries[2]
    assert [(order.unit, order.to) for order in dispatch.issued] == [("U3", "A")]
    assert (dispatch.grounds.policy, dispatch.grounds.rules.max_moves) == ("ddsm", 2)
    assert [unit.post for unit in dispatch.picture.units] == [None, "B", "A"]
    assert entries[7].responses[0].seconds == 60
