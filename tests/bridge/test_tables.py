import sqlite3
from datetime import UTC, datetime

import pytest
import sqlalchemy

from relocd.bridge.sources import history
from relocd.bridge.sources.source import SourceError
from relocd.bridge.state import FORMAT, saved_state
from relocd.errors import InputError
from relocd.fleet.events import OWN_FEED
from tests.bridge.polling import STATUSES, Polled
from tests.support.vendors import NOW

COLUMNS = "unit text, status text, at timestamp, site text"


def row(n, unit, status, at="2026-03-02 09:00:10"):
    return {"n": n, "unit": unit, "status": status, "at": at}


def log_of(database, tmp_path, *rows, **keys):
    database.run(f"CREATE TABLE log (n integer, {COLUMNS})")
    database.insert("log", *rows)
    query = "SELECT * FROM log WHERE unit NOT LIKE 'E%:x' -- no engines"
    return Polled(tmp_path, sql={"url": database.url, "query": query, "cursor": "N"} | keys)


def units_of(database, tmp_path, **keys):
    database.run(f"CREATE TABLE units ({COLUMNS}, lat float, lon float)")
    for unit, site in (("U1", "A"), ("U2", "B")):
        database.insert(
            "units", {"unit": unit, "status": "AV", "at": "2026-03-02 05:00", "site": site}
        )
    fields = STATUSES["fields"] | {"lat": "lat", "lon": "lon"}
    sql = {"url": database.url, "query": "SELECT * FROM units;"} | keys
    return Polled(tmp_path, sql=sql, fields=fields)


def test_a_history_begins_at_its_end_and_goes_on_after_a_restart(database, tmp_path):
    log = log_of(database, tmp_path, row(1, "U1", "AV"))
    assert log.poll() == []
    database.insert("log", row(2, "U1", "DP"), row(3, "U2", "??"))
    status, error = log.restart().poll()
    assert (status, log.events[0].time) == ("U1 dispatched", datetime(2026, 3, 2, 8, 0, 10, 0, UTC))
    assert "feed cad: `status` '??' is none of" in error
    assert log.poll() == log.restart().poll(3600) == log.poll(3600) == []


def test_a_row_behind_the_cursor_is_found_however_long_the_bridge_was_away(database, tmp_path):
    log = log_of(database, tmp_path, row(1, "U1", "AV"), row(5, "U5", "AV"), start="beginning")
    assert len(log.poll()) == 2
    database.insert("log", row(3, "U3", "AV"))
    assert log.restart().poll(86_400) == ["U3 available"]
    database.insert("log", row(4, "U4", "AV"))
    assert log.poll() == [], "beyond `late_s`, the table is not read again"


@pytest.mark.slow
def test_a_transaction_that_commits_late_is_not_lost(postgres, tmp_path):
    postgres.run("DROP TABLE IF EXISTS log", f"CREATE TABLE log (n serial, {COLUMNS})")
    query = "SELECT n, unit, status::text, at FROM log"
    log = Polled(tmp_path, sql={"url": postgres.url, "query": query, "cursor": "n"})
    add = "INSERT INTO log (unit, status, at) VALUES ('{}', 'DP', now())"
    log.poll()
    with postgres.engine.begin() as slow:
        slow.execute(sqlalchemy.text(add.format("U1")))
        postgres.run(add.format("U2"))
        assert log.poll() + log.poll(60) == ["U2 dispatched"]
    assert log.poll(59) + log.poll(59) + log.poll(59) == ["U1 dispatched"]


def test_pages_neither_skip_nor_repeat_rows_with_one_cursor(database, tmp_path, monkeypatch):
    monkeypatch.setattr(history, "_PAGE", 3)
    rows = [row(number // 5, f"U{number}", "AV") for number in range(17)]
    log = log_of(database, tmp_path, *rows, start="beginning")
    found = log.poll() + log.poll() + log.restart().poll()
    found += [each for _ in range(8) for each in log.poll(100)]
    assert sorted(found) == sorted(f"U{number} available" for number in range(17))


def test_a_status_that_returns_within_a_minute_s_stamp_is_new_after_a_restart(database, tmp_path):
    minute = "2026-03-02 09:00:00"
    rows = [row(1, "U1", "AV", minute), row(2, "U1", "DP", minute)]
    log = log_of(database, tmp_path, *rows, start="beginning")
    log.poll()
    first = log.events[0]
    database.insert("log", row(3, "U1", "AV", minute))
    assert log.restart().poll() == ["U1 available"]
    assert log.events[0].id != first.id


def test_a_cursor_that_starts_again_is_followed(database, tmp_path):
    log = log_of(database, tmp_path, row(1, "U0", "AV"), row(900, "U1", "AV"), start="beginning")
    log.poll(), log.poll(200)
    database.run("DELETE FROM log WHERE n = 900")
    database.insert("log", row(2, "U1", "DP", "2026-03-02 09:03:30"))
    assert log.poll() + log.poll() == ["U1 dispatched"]


def test_a_time_in_the_future_does_not_hide_the_rows_after_it(database, tmp_path):
    log = log_of(database, tmp_path, row(1, "U1", "AV"), cursor="at")
    log.poll()
    database.insert("log", row(2, "U2", "AV", "2062-03-02 09:00:20"))
    log.poll(), log.poll(200)
    database.insert("log", row(3, "U1", "DP", "2026-03-02 09:03:30"))
    assert log.restart().poll() == ["U1 dispatched"]


def test_a_cursor_in_local_time_survives_the_hour_that_comes_twice(database, tmp_path):
    log = log_of(database, tmp_path, row(1, "U1", "AV", "2026-10-25 01:50:05"), cursor="at")
    log.now = datetime(2026, 10, 25, 0, 55, tzinfo=UTC).timestamp()
    log.poll()
    database.insert("log", row(2, "U1", "DP", "2026-10-25 02:55:01"))
    assert log.poll(2) + log.poll(500) == ["U1 dispatched"]
    database.insert("log", row(3, "U1", "OS", "2026-10-25 02:03:01"))
    assert log.poll() == ["U1 on_scene"]
    assert log.events[0].time == datetime(2026, 10, 25, 1, 3, 1, tzinfo=UTC)


def test_a_history_gives_snapshots_and_a_late_row_does_not_lose_to_one(database, tmp_path):
    units_of(database, tmp_path)
    log = log_of(database, tmp_path, snapshot_query="SELECT * FROM units")
    assert log.poll() + log.poll() + log.poll(snapshot=True) == ["fleet.snapshot"] * 2
    snapshot = log.events[0]
    database.insert("log", row(1, "U1", "DP"))
    assert log.poll() == ["U1 dispatched"]
    assert log.events[0].time >= snapshot.time


def test_present_statuses_become_a_snapshot_and_then_changes(database, tmp_path):
    table = units_of(database, tmp_path)
    assert table.poll() + table.poll() == ["fleet.snapshot"]
    database.run("UPDATE units SET status = 'DP', at = '2026-03-02 09:00:30' WHERE unit = 'U1'")
    assert table.restart().poll(20) == ["U1 dispatched"]
    assert (table.events[0].time.timestamp(), table.events[0].feed) == (NOW + 13, "cad")
    database.run("UPDATE units SET status = 'AV' WHERE unit = 'U1'")
    assert table.poll() == ["U1 available"]
    assert (table.events[0].time.timestamp(), table.events[0].feed) == (table.now, OWN_FEED)
    database.run("UPDATE units SET lat = 50.1, lon = 8 WHERE unit = 'U2'")
    assert table.poll() == ["unit.position"]
    database.run("UPDATE units SET at = '2026-03-02 09:00:40', status = '5'")
    assert table.poll() + table.poll(10) == []
    assert table.poll(snapshot=True) == ["fleet.snapshot"]
    assert [(each.unit, each.site) for each in table.events[0].units] == [("U1", "A"), ("U2", "B")]


def test_a_unit_that_stays_away_is_off_duty_and_an_empty_table_is_a_fault(database, tmp_path):
    table = units_of(database, tmp_path)
    table.poll()
    database.run("DELETE FROM units WHERE unit = 'U2'")
    assert (table.poll(), table.poll(5), table.poll(5)) == ([], ["U2 off_duty"], [])
    database.run("DELETE FROM units")
    with pytest.raises(SourceError, match="lists nothing"):
        table.poll()


def test_an_unknown_word_or_site_is_said_once_and_costs_no_other_unit(database, tmp_path):
    table = units_of(database, tmp_path)
    database.run("UPDATE units SET site = 'Z' WHERE unit = 'U1'")
    error, _ = table.poll()
    assert "unknown site 'Z'" in error
    assert {(each.unit, each.site) for each in table.events[1].units} == {("U1", None), ("U2", "B")}
    database.run("UPDATE units SET status = 'WASH' WHERE unit = 'U2'")
    error, status = table.poll() + table.restart().poll()
    assert ("'WASH'" in error, status) == (True, "U2 out_of_service")
    database.run("UPDATE units SET status = 'AV', site = 'Y', at = NULL WHERE unit = 'U2'")
    error, status = table.poll()
    assert ("'Y'" in error, status, table.events[1].site) == (True, "U2 available", None)


def test_a_part_of_the_fleet_is_sent_unit_by_unit(database, tmp_path):
    assert units_of(database, tmp_path, whole_fleet=False).poll() == [
        "U1 available",
        "U2 available",
    ]


def test_a_query_cannot_write(database, tmp_path):
    table = units_of(database, tmp_path, query="DELETE FROM units RETURNING *")
    with pytest.raises(SourceError, match=r"read-?only"):
        table.poll()


def test_a_wrong_source_names_its_cause_and_no_password(database, tmp_path):
    with pytest.raises(SourceError, match="no column 'id', only n, unit"):
        log_of(database, tmp_path, cursor="id").poll()
    with pytest.raises(SourceError, match="unable to open"):
        Polled(tmp_path, sql={"url": f"sqlite:///{tmp_path}/no.db", "query": "SELECT 1"}).poll()
    assert not (tmp_path / "no.db").exists()
    with pytest.raises(InputError, match="must look like") as raised:
        Polled(tmp_path, sql={"url": "cad:hunter2@127.0.0.1", "query": "SELECT 1"}).poll()
    assert "hunter2" not in str(raised.value)


def test_the_state_of_a_newer_release_is_refused(tmp_path):
    with saved_state(tmp_path):
        pass
    sqlite3.connect(tmp_path / "bridge.sqlite").execute(f"PRAGMA user_version = {FORMAT + 1}")
    with pytest.raises(InputError, match="newer relocd"), saved_state(tmp_path):
        pass
