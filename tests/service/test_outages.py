"""The broker and Redis fail in each way that they can, under one daemon that must carry on."""

import redis

from relocd.service.mqtt.broker import Broker
from relocd.service.storage.keys import Keys
from relocd.service.storage.recent_ids import RecentIds
from relocd.service.storage.store import Store
from relocd.service.storage.stored_state import read_state
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates
from tests.support.towns import at

KEYS = Keys("strip")


def retained_status(stage):
    newcomer = stage.cad()
    return wait_for(lambda: newcomer.on("status"))[0]["state"]


def test_servers_that_are_down_at_the_start_are_waited_for(each_stage, town):
    each_stage.broker.kill(), each_stage.redis.kill()
    daemon = inside(each_stage, town)
    daemon.logged("redis down"), daemon.logged("broker down")
    assert {alarm.name for alarm in daemon.health().alarms} == {"redis_down", "broker_down"}
    each_stage.redis.start()
    daemon.logged("leading")
    each_stage.broker.start()
    daemon.online()
    assert relocates(each_stage.cad())
    for line in ("redis down", "broker down", "redis back", "broker back"):
        assert len(daemon.logs(line)) == 1


def test_a_broker_that_restarts_gets_the_status_again(scene):
    scene.stage.broker.kill()
    scene.daemon.logged("broker down")
    assert not scene.daemon.health().online
    scene.stage.broker.start()
    scene.daemon.logged("online")
    wait_for(lambda: retained_status(scene.stage) == "online")
    assert relocates(scene.stage.cad())
    assert len(scene.daemon.logs("broker down")) == 1


def test_an_order_that_a_hung_broker_swallowed_is_sent_again(scene, monkeypatch):
    cad, broker, send = scene.cad, scene.stage.broker, Store.send
    first, second = posted_pair(cad)

    async def hang_the_broker(store, commit, *rest):
        await send(store, commit, *rest)
        if commit.messages:
            monkeypatch.undo()
            broker.pause()

    monkeypatch.setattr(Store, "send", hang_the_broker)
    cause = cad.status(first, "dispatched")
    scene.daemon.logged("broker down")
    broker.resume()
    assert cad.moves(cause) == {second: "B"}
    scene.daemon.logged("online")
    assert relocates(cad)
    copies = [order for order in cad.on("orders") if order.get("cause") == cause]
    assert all(copy == copies[0] for copy in copies)
    assert len(scene.daemon.logs("broker down")) == 1
    wait_for(lambda: retained_status(scene.stage) == "online")


def test_a_commit_that_timed_out_on_a_hung_redis_is_applied_once(scene):
    cad, daemon = scene.cad, scene.daemon
    first, second = posted_pair(cad)
    scene.stage.redis.pause()
    cause = cad.status(first, "dispatched")
    daemon.logged("redis down")
    assert not cad.orders()
    wait_for(lambda: retained_status(scene.stage) == "offline")
    scene.stage.redis.resume()
    daemon.logged("online")
    wait_for(lambda: [(o["unit"], o["to"]) for o in cad.orders().values()] == [(second, "B")])
    assert [entry.event.id for entry in daemon.journal()].count(cause) == 1
    assert len(daemon.logs("redis down")) == 1
    assert not daemon.logs("redis refilled")


def test_after_downtime_the_backlog_is_applied_and_planned_for_once(scene):
    cad, daemon = scene.cad, scene.daemon
    first, second = posted_pair(cad)
    scene.stage.redis.kill()
    daemon.logged("redis down")
    # Met live, each of these 30 would have been answered with an order.
    for number in range(30):
        cad.status(f"passing-{number}", "available", **at(12))
        cad.status(f"passing-{number}", "off_duty")
    last = cad.event("unit.status", unit=first, status="dispatched")
    cad.publish(last).wait_for_publish()
    scene.stage.redis.start()
    assert daemon.logged("backlog applied")["messages"] == 61
    assert cad.moves(last["id"]) == {}
    daemon.logged("online")
    (order,) = wait_for(cad.orders).values()
    assert (order["unit"], order["to"], order["cause"]) == (second, "B", None)


def test_a_redis_that_comes_back_empty_is_refilled_from_memory(scene):
    cad, daemon = scene.cad, scene.daemon
    first, second = posted_pair(cad)
    cad.decision(cause := cad.status(first, "dispatched"))
    with redis.Redis.from_url(scene.stage.redis.url) as client:
        client.flushall()
        daemon.logged("redis refilled")
        stored = read_state(client.hgetall(KEYS.state))
        assert cause in RecentIds(9999, map(bytes.decode, client.lrange(KEYS.event_ids, 0, -1)))
    assert stored.fleet.units == daemon.units
    assert stored.fleet.units[second].post == "B"
    assert relocates(cad)


def test_a_late_will_does_not_stay_over_a_daemon_that_is_online(scene):
    scene.cad.publish(b'{"state":"offline"}', "status", retain=True)
    wait_for(lambda: [each["state"] for each in scene.cad.on("status")] == ["offline", "online"])
    assert retained_status(scene.stage) == "online"


def test_a_rejected_event_that_the_broker_repeats_does_not_succeed_out_of_turn(scene, monkeypatch):
    cad = scene.cad
    monkeypatch.setattr(Broker, "acknowledge", lambda *_: None)
    cad.send("unit.pin", unit="not yet known", pinned=True)
    cad.decision(cad.status("not yet known", "available", site="B"))
    scene.stage.redis.kill()
    scene.daemon.logged("redis down")
    monkeypatch.undo()
    scene.stage.redis.start()
    assert scene.daemon.logged("backlog applied")["messages"] >= 2
    scene.daemon.logged("online")
    assert not scene.daemon.units["not yet known"].pinned
