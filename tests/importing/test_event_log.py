from datetime import timedelta

from relocd.engine.engine import Engine
from relocd.fleet.reader import read_event
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from tests.importing.exports import STAMPS, rows, run, written


def events(folder, name="events.jsonl"):
    return [read_event(line) for line in (folder / "town" / name).read_bytes().splitlines()]


def statuses(folder, unit):
    return [event.status for event in events(folder) if getattr(event, "unit", None) == unit]


def shifted(row, minutes, **changes):
    return row | {s: row[s] and row[s] + timedelta(minutes=minutes) for s in STAMPS} | changes


def test_the_engine_takes_every_event_in_order(tmp_path):
    run(tmp_path, rows(12))
    log = events(tmp_path)
    assert [event.time for event in log] == sorted(event.time for event in log)
    assert len({event.id for event in log}) == len(log) == 9 * 7 + 3 * 5
    assert events(tmp_path, "held-out/events.jsonl") == log[-19:]
    engine = Engine(make_policy("home", load_region(tmp_path / "town"), Rules()))
    assert sum(len(engine.handle(event).issued) for event in log) == 12


def test_two_units_on_one_call_make_one_call(tmp_path):
    table = rows(4)
    table.append(table[3] | {"Unit": 'Dr "X"'})
    run(tmp_path, table)
    assert len(written(tmp_path, "calls.csv")) == 4
    assert statuses(tmp_path, 'Dr "X"') == ["dispatched", "on_scene", "available"]
    assert sum(type(event).__name__ == "CallClosed" for event in events(tmp_path)) == 4


def test_a_call_number_that_comes_round_again_is_a_new_call(tmp_path):
    run(tmp_path, [row | {"Call No": number % 12} for number, row in enumerate(rows(14))])
    assert [call["id"] for call in written(tmp_path, "calls.csv")[-3:]] == ["11", "0~2", "1~2"]


def test_a_unit_sent_on_to_another_call_does_not_finish_the_first(tmp_path):
    first = rows(1)[0]
    run(tmp_path, [first, shifted(first, 10, **{"Call No": "next"})])
    assert statuses(tmp_path, "M1")[:4] == ["dispatched", "on_scene", "dispatched", "on_scene"]
    assert statuses(tmp_path, "M1").count("available") == 1


def test_a_squad_that_is_on_two_calls_at_once_has_two_vehicles(tmp_path):
    table = rows(12)
    run(tmp_path, table + [shifted(r, 10, **{"Call No": "b" + r["Call No"]}) for r in table])
    assert statuses(tmp_path, "M1~2") == statuses(tmp_path, "M1")
    assert statuses(tmp_path, "M1").count("available") == 6


def test_a_unit_that_is_long_without_a_call_goes_off_duty(tmp_path):
    table = rows(40)
    run(tmp_path, [row for n, row in enumerate(table) if n % 2 or not 10 <= n < 30])
    assert statuses(tmp_path, "M1").count("off_duty") == 1
    assert "off_duty" not in statuses(tmp_path, "M2")
