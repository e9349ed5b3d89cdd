"""The commands, run as their users would on a real daemon's shift."""

import json

from tests.replay.tools import lines_of, relocd


def test_every_preset_reaches_the_daemon_and_repeats_count_once(shift):
    lines = lines_of(shift.exported.stdout)[1:]
    events = [line["payload"] for line in lines if line["topic"] == "relocd/strip/events"]
    fed = [(e["id"].split(":")[0], e["unit"], e.get("status")) for e in events if ":" in e["id"]]
    assert sorted(fed) == [
        ("cloudevents", "U1", "available"),
        ("eido", "U1", "on_scene"),
        ("fms", "U1", "dispatched"),
        ("owntracks", "U1", None),
        ("traccar", "U2", None),
    ]
    rejection = shift.cad.on("rejected")[0]
    assert rejection["topic"] == "fms/U1"
    assert rejection["error"].startswith("feed fms: `status` 'J'")


def test_a_recording_holds_feeds_orders_and_bytes_that_are_no_text(shift):
    header, *lines = lines_of(shift.recording.read_text())
    assert (header, shift.recorder_status) == ({"relocd_log": 1, "region": "strip"}, 0)
    codes = [line["payload"]["status"] for line in lines if line["topic"] == "fms/U1"]
    assert codes == [5, 3, 3, "J"]
    orders = [line["payload"] for line in lines if "/orders/" in line["topic"]]
    assert orders == shift.cad.on("orders")


def test_a_stopped_daemons_journal_replays_to_the_very_same_orders(shift, tmp_path):
    log = tmp_path / "journal.jsonl"
    assert relocd("export", "--config", shift.config, "--out", log).returncode == 0
    assert log.read_text().startswith(shift.exported.stdout)
    stored = {
        path: path.stat().st_mtime_ns for path in shift.config.parent.rglob("stage/data/**/*")
    }
    replayed = relocd("replay", log, "--config", shift.config, "--expect", log, "--json")
    assert replayed.returncode == 0, replayed.stdout + replayed.stderr
    summary = json.loads(replayed.stdout)
    assert summary["orders"] == shift.cad.on("orders")
    assert summary["rejected"] == summary["missing"] == summary["unexpected"] == []
    # The config names the daemon's own folder, which a replay must leave alone.
    assert stored
    assert stored == {path: path.stat().st_mtime_ns for path in stored}


def test_a_daemon_on_the_wall_clock_is_not_replayed_into(shift):
    assert shift.refused.returncode == 2
    assert "may be in service" in shift.refused.stderr
    assert "events/replay" not in shift.recording.read_text()


def test_explain_finds_a_stopped_daemons_order_by_its_short_id(shift):
    told = relocd("explain", shift.move["id"].split("-")[0], "--config", shift.config)
    assert told.returncode == 0, told.stderr
    for words in (shift.move["reason"], "2 of 3 units free", f"ordered  {shift.move['unit']} to A"):
        assert words in told.stdout
