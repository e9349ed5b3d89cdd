"""No state breaks the console, and a fault of its own is told."""

from datetime import UTC, datetime

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from relocd.console.alarms import AlarmBoard
from relocd.console.ledger import Ledger
from relocd.console.scene import Scene
from relocd.service.monitoring.access import ApiError
from tests.console.room import START, after
from tests.report.shift import Shift
from tests.support.towns import at, strip

NO_END = "9999-12-31T23:59:59-05:00"


def test_odd_values_are_shown_without_a_fault(open_room, page):
    room = open_room(clock="events")
    room.post_units(START, U1="A", **{"constructor": "B", "x" * 128: "C"})
    room.status("U1", "dispatched", shift_end=NO_END, call="never received", time=after(1))
    room.status("U9", "at_hospital", shift_end=datetime(1970, 1, 1, tzinfo=UTC), time=after(1))
    room.cad.send("demand.hotspot", hotspot="h", share=10, until=NO_END, time=after(2), **at(3))
    room.cad.send("call.closed", call="never received", time=after(2))
    page.goto(room.url)
    expect(page.locator("#map .hotspot")).to_be_attached()
    for tab in ("Calls", "Posts", "Today", "Units"):
        page.get_by_role("tab", name=tab).click()
    page.locator('#lists [data-id="U9"]').click()
    expect(page.locator("#inspector")).to_contain_text("At hospital")
    assert "console_fault" not in [alarm["name"] for alarm in room.get("state")["alarms"]]


def test_a_fault_in_a_view_costs_a_detail_and_raises_an_alarm(open_room, monkeypatch):
    room = open_room(clock="events")
    room.post_units(START, U1="A", U2="B")
    monkeypatch.setattr(Scene, "route", lambda *_: 1 / 0)
    assert room.status("U1", "dispatched", time=after(1)) == {"U2": "A"}
    state = room.state(lambda state: state["orders"])
    assert [unit["route"] for unit in state["units"]] == [None, None]
    assert "console_fault" in [alarm["name"] for alarm in state["alarms"]]
    assert room.request("/api/what-if/move?unit=U2&site=C")[0] == 500

    monkeypatch.setattr(Scene, "of", lambda *_: 1 / 0)
    assert room.status("U2", "dispatched", time=after(2)) == {}


@pytest.mark.parametrize("body", [b"{", b"\xff", b'{"alarms": 1}', b"[" * 5000], ids=range(4))
def test_a_bad_acknowledgement_is_refused(body):
    with pytest.raises(ApiError, match="ids of alarms"):
        AlarmBoard().acknowledge(body, "desk", (), None)


def test_the_history_follows_a_clock_that_is_put_back(tmp_path):
    shift, ledger = Shift(strip(tmp_path)), Ledger()
    for minute in range(3):
        shift.post(minute, U1="A")
    shift.entries[1] = replace(shift.entries[1], now=after(60).timestamp())
    for entry in shift.entries:
        ledger.take(entry)
    assert [each.time for each in ledger.samples] == [after(m).timestamp() for m in (0, 2, 2)]
