"""When events may be missing relocd says so, and an older state never replaces a newer."""

import asyncio

import pytest
import redis
from msgspec.structs import replace

from relocd.errors import InputError
from relocd.feeds.config import FeedConfig
from relocd.service.daemon import Daemon
from relocd.service.storage.keys import Keys
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates
from tests.support.servers import Stage
from tests.support.towns import at

pytestmark = pytest.mark.usefixtures("quick_workers")
KEYS = Keys("strip")
DOUBT, REUSED = ("picture_in_doubt", None), ("ids_reused", None)


def assert_doubts_until_a_snapshot(cad, alarm=DOUBT):
    wait_for(lambda: alarm in cad.alarms() and cad.on("status")[-1].get("snapshot_wanted"))
    cad.roll_call(U1="A", U2="C")
    wait_for(lambda: alarm not in cad.alarms() and not cad.on("status")[-1].get("snapshot_wanted"))


def has_doubted(cad):
    return any(a["alarm"] == DOUBT[0] for body in cad.on("alarms") for a in body["alarms"])


def test_a_broker_that_restarts_raises_doubt_only_without_its_session(debian, town):
    cad, daemon = debian.cad(), inside(debian, town).online()
    posted_pair(cad)
    debian.broker.stop(), debian.broker.start()
    daemon.logged("online", 2)
    assert relocates(cad) and not has_doubted(cad)

    debian.broker.stop()
    (debian.broker.folder / "mosquitto.db").unlink()
    debian.broker.start()
    assert_doubts_until_a_snapshot(cad)


def test_a_start_with_nothing_is_in_doubt_if_a_status_comes_before_a_snapshot(stage, town):
    cad = stage.cad()
    inside(stage, town).online()
    cad.status("U1", "on_scene")
    assert_doubts_until_a_snapshot(cad, ("picture_in_doubt", "start"))


def test_a_redis_that_went_back_while_no_daemon_ran_raises_doubt(each_stage, town):
    cad, daemon = each_stage.cad(), inside(each_stage, town).online()
    first, _ = posted_pair(cad)
    with redis.Redis.from_url(each_stage.redis.url) as client:
        backup = client.dump(KEYS.state)
        cad.decision(cad.status(first, "dispatched"))
        daemon.stop()
        client.restore(KEYS.state, 0, backup, replace=True)
    inside(each_stage, town).online()
    assert_doubts_until_a_snapshot(cad)


def test_a_leader_that_is_fenced_out_by_an_older_state_gets_the_lead_back(stage, town):
    cad, leader = stage.cad(), inside(stage, town).online()
    first, _ = posted_pair(cad)
    with redis.Redis.from_url(stage.redis.url) as client:
        backup = client.dump(KEYS.state)
        cad.decision(cause := cad.status(first, "dispatched"))
        # As if a standby had won the lease on a replica that was behind.
        with client.pipeline() as step:
            step.restore(KEYS.state, 0, backup, replace=True).hincrby(KEYS.state, "fence")
            step.delete(KEYS.lease, KEYS.journal, KEYS.event_ids).execute()
    leader.logged("lease lost"), leader.logged("online", 2)
    assert leader.units[first].status == "dispatched" and not has_doubted(cad)
    assert cause in [entry.event.id for entry in leader.journal()]


def test_the_runbooks_reset_keeps_the_journal_and_asks_for_a_snapshot(stage, town, cure):
    cad, daemon = stage.cad(), inside(stage, town).online()
    cad.decision(cause := cad.status("old", "on_break"))
    daemon.stop()
    with redis.Redis.from_url(stage.redis.url) as client:
        client.hset(KEYS.state, "core", "{")
    with pytest.raises(InputError, match="damaged"):
        asyncio.run(Daemon(stage.settings(town, policy="home")).run())
    cure("redis-cli DEL", REGION="strip", flags=["-p", stage.redis.port])
    daemon = inside(stage, town).online()
    assert not daemon.units and cause in [entry.event.id for entry in daemon.journal()]
    assert_doubts_until_a_snapshot(cad)


def test_an_old_retained_event_is_cleared_as_the_runbook_says(debian, town, cure):
    cad = debian.cad()
    old = cad.event("unit.status", unit="U1", status="on_break", time="2020-01-01T00:00:00Z")
    cad.publish(old, retain=True).wait_for_publish()
    daemon = inside(debian, town).online()
    assert "clear it on the broker" in daemon.logged("event rejected")["why"]
    flags = ["-h", "127.0.0.1", "-p", debian.broker.port, "-q", 1]
    cure("mosquitto_pub", flags, TOPIC="relocd/strip/events")
    cad.decision(cad.status("U2", "on_break"))
    daemon.stop()
    assert not inside(debian, town).online().logs("event rejected")


def test_a_reused_id_is_rejected_with_an_alarm_until_the_setting_accepts_it(stage, town):
    cad, daemon = stage.cad(), inside(stage, town).online()
    cad.publish(old := cad.event("unit.status", id="1", unit="U1", status="on_break"))
    cad.publish(old)
    cad.decision(cad.status("U2", "on_break"))
    assert not cad.on("rejected")
    daemon.stop()

    daemon = inside(stage, town).online()
    cad.status("U1", "dispatched", id="1")
    assert "used before" in wait_for(lambda: cad.on("rejected"))[0]["error"]
    assert daemon.units["U1"].status == "on_break"
    wait_for(lambda: REUSED in cad.alarms())
    cad.send("fleet.snapshot", id="1", units=[{"unit": "U1", "status": "on_scene"}])
    wait_for(lambda: REUSED not in cad.alarms() and daemon.units["U1"].status == "on_scene")

    settings = replace(daemon.relocd.settings, reused_ids="accept")
    daemon.call(daemon.relocd.reload(lambda: settings))
    cad.status("U1", "transporting", id="1")
    cad.publish(old)
    cad.decision(cad.status("U2", "off_duty"))
    assert daemon.units["U1"].status == "transporting"
    assert [entry.event.id for entry in daemon.journal()].count("1") == 3


def test_a_shadow_trial_takes_nothing_from_a_live_daemon_and_says_nothing_for_it(each_stage, town):
    cad, live = each_stage.cad(), inside(each_stage, town).online()
    trial = inside(each_stage, town, mode="shadow", redis=each_stage.redis_server().url).online()
    first, second = posted_pair(cad)
    causes = [cad.status(first, "dispatched")]
    causes += [cad.status(f"U{number}", "dispatched") for number in range(11)]
    cad.publish(b"junk")
    wait_for(lambda: cad.on("rejected") and cad.on("shadow/rejected"))
    trial.stop()
    wait_for(lambda: cad.on("shadow/status")[-1]["state"] == "offline")
    assert [each["cause"] for each in cad.on("decisions")][1:] == causes
    assert [each["cause"] for each in cad.on("shadow/decisions")][1:] == causes
    for topic in ("orders", "shadow/orders"):
        assert [(o["unit"], o["to"]) for o in cad.orders(topic).values()] == [(second, "B")]
    assert {each["state"] for each in cad.on("status")} == {"online"}
    assert len(cad.on("rejected")) == len(live.logs("online")) == 1


def test_a_shadow_steps_aside_for_a_later_daemon_and_two_live_ones_raise_an_alarm(tmp_path, town):
    with Stage(tmp_path / "stage", "debian") as stage:
        cad, trial = stage.cad(), inside(stage, town, mode="shadow").online()
        live = inside(stage, town, redis=stage.redis_server().url).online()
        trial.logged("beside another daemon"), trial.logged("online", 2)
        assert cad.on("status")[-1]["mode"] == "live" and relocates(cad)
        assert {each["state"] for each in cad.on("status")} == {"online"}

        def knows_of_another(daemon):
            return "second_daemon" in [alarm.name for alarm in daemon.health().alarms]

        assert not knows_of_another(live)
        rival = inside(stage, town, redis=stage.redis_server().url).online()
        wait_for(lambda: knows_of_another(live) and knows_of_another(rival))
        rival.stop()
        wait_for(lambda: not knows_of_another(live) and cad.on("status")[-1]["state"] == "online")


def test_silence_is_judged_feed_by_feed(stage, town):
    feeds = (FeedConfig(preset="owntracks", name="phones"),)
    cad = stage.cad()
    inside(stage, town, silent_feed_s=1, feeds=feeds).online()
    repeated = cad.event("clock.tick")

    def silent_while(*events):
        for event in events:
            cad.publish(event)
        cad.client.publish("owntracks/crew/U1", b'{"_type": "lwt"}', qos=1)
        return {subject for name, subject in cad.alarms() if name == "feed_silent"}

    def fix():
        return cad.event("unit.position", unit="U1", **at(1))

    wait_for(lambda: silent_while(fix(), repeated, b"junk") == {None, "phones"})
    wait_for(lambda: silent_while(cad.event("clock.tick")) == {"positions", "phones"})

    report = {"state": "down", "name": "phones", "why": "no route"}
    cad.publish(report, "sources/phones")
    wait_for(lambda: any("no route" in a["text"] for a in cad.on("alarms")[-1]["alarms"]))
