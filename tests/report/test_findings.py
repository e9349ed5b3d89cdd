import json

import msgspec
import pytest
from msgspec.structs import replace

from relocd.engine.messages import OrderCancelled
from relocd.errors import InputError
from relocd.report.findings import findings_of
from relocd.report.page import render_report
from relocd.report.steps import LogSteps
from tests.report.shift import Shift, after
from tests.support.towns import at, strip

STANDARDS = {"r1_s": 150, "r2_s": 800, "alpha": 0.9}


@pytest.fixture
def town(tmp_path):
    return strip(tmp_path / "town", standards=STANDARDS, sites={"B": {"facilities": "no"}})


@pytest.fixture
def morning(town):
    """100 minutes: U1 takes a call in time and U2 a late one, so that for 20 none is free."""
    shift = Shift(town)
    shift.post(0, U1="A", U2="B")
    shift.send(10, "call.received", call="C1", priority=1, **at(1))
    (order,) = shift.status(10, "U1", "dispatched", call="C1").issued
    assert (order.unit, order.to) == ("U2", "A")
    shift.status(12, "U1", "on_scene")
    shift.send(13, "unit.position", unit="U2", **at(2))
    shift.send(16, "unit.position", unit="U2", **at(0))
    shift.status(20, "U1", "transporting", hospital="H")
    shift.status(25, "U1", "at_hospital")
    shift.send(40, "call.received", call="C2", priority=2, **at(12))
    shift.status(40, "U2", "dispatched", call="C2")
    shift.status(52, "U2", "on_scene")
    shift.status(60, "U1", "available", site="A")
    shift.send(60, "call.closed", call="C1")
    shift.send(70, "call.received", call="C1", **at(4))
    shift.send(100, "clock.tick")
    return shift


def test_a_morning_adds_up_as_on_paper(morning):
    found = findings_of(morning.from_journal())
    assert (found.calls.calls, found.calls.late, found.not_reached) == (2, 0.5, 1)
    assert {key: each.median_s for key, each in found.by_priority.items()} == {"1": 120, "2": 720}
    assert {area: each.late for area, each in found.by_area.items()} == {"D": 1, "A": 0}
    assert {hour: each.calls for hour, each in found.by_hour.items()} == {11: 2}
    assert (found.cover.no_free_unit_min, found.cover.no_free_unit_spells) == (20, 1)
    assert found.cover.posted == pytest.approx((10 * 0.75 + 30 * 0.5 + 40 * 0.5) / 100)
    assert {result: n for result, n in found.orders.items() if n} == {"followed": 1}
    crew = found.crews["U2"]
    assert (crew.moves, crew.drive_min, crew.no_facilities_min, crew.busy) == (1, 6, 10, 0.6)
    assert crew.moves_per_shift == pytest.approx(7.2)
    assert (found.hospitals["H"].median_s, found.hospitals["H"].long) == (35 * 60, 1)


def test_an_exported_log_gives_the_same_report_as_its_journal(morning, tmp_path):
    assert findings_of(morning.from_log(tmp_path / "log")) == findings_of(morning.from_journal())


def test_what_a_log_holds_besides_is_named(morning, tmp_path):
    log = morning.write_log(tmp_path / "log")
    odd = [{"topic": "relocd/elsewhere/events", "payload": {}}, {"topic": "fms/1", "text": "2"}]
    log.write_text(log.read_text() + "\n".join(map(json.dumps, odd)))
    steps = LogSteps(log, morning.region)
    assert len(list(steps)) == len(morning.entries)
    assert (steps.regions, len(steps.skipped)) == ({"strip", "elsewhere"}, 2)


def test_a_period_counts_only_its_own_time_and_sees_its_calls_through(morning):
    found = findings_of(morning.from_journal(30, 45))
    assert (found.start, found.end, found.cover.no_free_unit_min) == (after(30), after(45), 5)
    assert (found.calls.calls, found.calls.late, found.hospitals) == (1, 1, {})
    assert sum(found.orders.values()) == found.crews["U1"].dispatches == 0
    with pytest.raises(InputError, match="no record"):
        findings_of(morning.from_journal(5000, 6000))


def test_a_long_silence_is_left_out_and_named(morning):
    morning.status(3000, "U2", "available", site="B")
    morning.status(3000, "U1", "available", site="A")
    morning.status(3000, "U1", "available", site="A")
    morning.send(3020, "clock.tick")
    record = morning.from_journal()
    found = findings_of(record)
    assert (found.recorded_h, found.silences) == (2, [(after(100), after(3000))])
    assert "Nothing at all was recorded" in render_report(found, record.stretches, morning.region)


@pytest.mark.parametrize(
    ("code", "result"),
    [("not_followed", "ignored"), ("rejected", "refused"), ("overridden", "overridden")],
)
def test_an_order_that_was_not_carried_out_is_no_move(town, code, result):
    shift = Shift(town)
    shift.post(0, U1="A", U2="B")
    (order,) = shift.status(10, "U1", "dispatched").issued
    shift.send(12, "clock.tick")
    ended = OrderCancelled("x", after(12), "U2", order.id, "", code)
    shift.entries[-1] = replace(shift.entries[-1], cancelled=[ended])
    shift.send(30, "clock.tick")
    found = findings_of(shift.from_journal())
    assert {name: n for name, n in found.orders.items() if n} == {result: 1}
    assert (found.crews["U2"].moves, found.crews["U2"].no_facilities_min) == (0, 28)


def test_where_a_release_noticed_nothing_the_fixes_show_an_ignored_order(town):
    shift = Shift(town)
    shift.post(0, U1="A", U2="B")
    shift.status(10, "U1", "dispatched")
    shift.send(60, "unit.position", unit="U2", **at(4))
    shift.entries[-1] = replace(shift.entries[-1], cancelled=[], issued=[])
    for number, entry in enumerate(shift.entries):
        decision = entry.decision and replace(entry.decision, coverage_now=None)
        shift.entries[number] = replace(entry, decision=decision)
    found = findings_of(shift.from_journal())
    assert (found.orders["ignored"], found.crews["U2"].moves, found.cover.now) == (1, 0, None)
    assert msgspec.json.decode(msgspec.json.encode(found))["cover"]["now"] is None


def test_names_stay_text_and_the_page_fetches_nothing(town):
    shift = Shift(town)
    shift.post(0, **{"<script>U1": "A"})
    shift.send(5, "clock.tick")
    record = shift.from_journal()
    page = render_report(findings_of(record), record.stretches, town)
    assert "&lt;script&gt;U1" in page
    assert not any(mark in page for mark in ("<script", "src=", "href=", "url("))
