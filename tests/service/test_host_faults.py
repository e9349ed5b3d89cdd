"""The host's clock is set, Redis is full, the log cannot be written."""

import json
import os
import random
import signal
import time
from datetime import UTC, datetime

import pytest
import redis

from relocd.service import log_writer
from relocd.service.log_writer import LogWriter
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Notes
from relocd.service.storage.places import next_place, spans
from relocd.service.storage.retention import believed_time
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates

pytestmark = pytest.mark.usefixtures("quick_workers")
YEAR_S = 365 * 86400


@pytest.mark.parametrize("step_s", [3600, -3600, YEAR_S, -YEAR_S])
def test_a_clock_that_is_wrong_for_a_while_loses_no_status_and_no_journal(
    stage, town, monkeypatch, step_s
):
    cad, daemon, real_time = stage.cad(), inside(stage, town).online(), time.time
    first, second = posted_pair(cad)
    cad.decision(before := cad.status("U1", "on_break"))
    monkeypatch.setattr(time, "time", lambda: real_time() + step_s)
    cad.decision(during := cad.status("U1", "dispatched"))
    # Long enough for the journal to be trimmed.
    time.sleep(1.2)
    monkeypatch.undo()
    began = time.time()
    assert cad.moves(after := cad.status(first, "dispatched")) == {second: "B"}
    (order,) = cad.orders().values()
    assert began - 0.01 <= datetime.fromisoformat(order["time"]).timestamp() <= time.time()
    assert daemon.units["U1"].status == "dispatched"
    assert {before, during, after} <= {entry.event.id for entry in daemon.journal()}

    async def lately():
        return [e.event.id async for _, e in daemon.relocd.journal.read(began, time.time())]

    assert after in (ids := daemon.call(lately())) and during not in ids


def test_a_period_is_found_in_the_journal_however_the_clock_has_jumped():
    dice, now, place, entries = random.Random(1), 1.8e9, (0, 0), []
    for _ in range(400):
        now += dice.choice([0, 0.0004, 1, 60] * 8 + [-1, 3600, -3600, YEAR_S, -YEAR_S])
        entries.append((place := next_place(now, place), now))
    assert sorted(set(entries)) == entries
    runs = {ms for (ms, count), _ in entries if len(str(count)) == 20}
    for _ in range(200):
        since, until = sorted(now for _, now in dice.sample(entries, 2))
        stretches = list(spans(since, until, runs))
        found = [now for low, high in stretches for at, now in entries if low <= at <= high]
        assert [now for _, now in entries if since <= now <= until] == [
            now for now in found if since <= now <= until
        ]
        assert all(since - 1 < now < until + 1 for now in found)


def test_the_journal_ages_by_a_clock_that_has_leapt_only_when_it_has_held_for_a_week():
    notes, start = Notes(), 1.8e9
    believed = [believed_time(notes, start + bool(h) * YEAR_S + h * 3600, 3600) for h in range(200)]
    assert believed[:168] == [start + hour * 3600 for hour in range(168)]
    assert believed[-1] == start + YEAR_S + 199 * 3600


def test_a_full_redis_is_cured_as_the_runbook_says(debian, town, tmp_path):
    (config := tmp_path / "relocd.toml").write_text('policy = "ddsm"\n')
    cad, relocd = debian.cad(), debian.relocd(town, "--config", config)
    relocd.online()
    first, second = posted_pair(cad)
    keys = Keys("strip")
    with redis.Redis.from_url(debian.redis.url) as client:
        for _ in range(100):
            client.xadd(keys.positions, {"entry": bytes(100_000)})
        client.hincrby(keys.sizes, keys.positions, 10_000_000)
        client.config_set("maxmemory", client.info()["used_memory"] - 3_000_000)
    cad.status(first, "dispatched")
    assert "OOM" in (why := relocd.logged("redis down")["why"]) or "maxmemory" in why
    wait_for(lambda: ("redis_down", None) in cad.alarms())
    config.write_text('policy = "ddsm"\njournal_mb = 1\npositions_mb = 1\n')
    relocd.popen.send_signal(signal.SIGHUP)
    assert [(o["unit"], o["to"]) for o in wait_for(cad.orders).values()] == [(second, "B")]
    assert len(relocd.logs("leading")) == 1


def test_it_decides_with_the_logs_disk_full_and_counts_the_lines(stage, town):
    cad, relocd = stage.cad(), stage.relocd(town, policy="ddsm")
    relocd.kill()
    relocd.command = ["sh", "-c", 'exec "$@" 2>/dev/full', "-", *relocd.command]
    relocd.start()
    wait_for(lambda: ("log_failing", None) in cad.alarms())
    assert relocates(cad) and relocd.stop() == 0


def test_a_pipe_that_nobody_reads_holds_nothing_up_and_loses_only_whole_lines(monkeypatch):
    monkeypatch.setattr(log_writer, "_MOST_WAITING_BYTES", 100_000)
    writer, (ours, theirs) = LogWriter(), os.pipe()
    writer.descriptor = theirs
    for number in range(5000):
        writer.write(json.dumps({"line": number, "at": str(datetime.now(UTC))}) + "\n")
    assert writer.dropped > 0
    with os.fdopen(ours) as pipe:
        numbers = [json.loads(pipe.readline())["line"] for _ in range(5000 - writer.dropped)]
        assert numbers == sorted(numbers)
        writer.drain()
        writer.write("later\n")
        assert pipe.readline() == "later\n"
    os.close(theirs)
