import json
import time

import msgspec

from relocd.engine.engine import Engine
from relocd.engine.messages import OrderCancelled, OrderIssued
from relocd.feeds.config import FeedConfig
from relocd.fleet.events import OrderReply
from relocd.policies.registry import make_policy
from relocd.policies.rules import Rules
from relocd.region.load import load_region
from relocd.replay.difference import difference
from relocd.replay.run import Replay
from relocd.service.daemon import Daemon
from relocd.service.settings import Settings
from relocd.simulation.city import CitySpec, write_city
from relocd.simulation.run import steer
from relocd.simulation.scenario import Scenario
from relocd.simulation.service import SimulatedService
from tests.replay.tools import CALL, event, relocd, write_log
from tests.support.desk import START
from tests.support.towns import write_strip


async def test_a_plain_log_gives_the_engines_orders_with_several_workers(tmp_path):
    region = load_region(write_city(tmp_path / "city", CitySpec(seed=1)))
    service = SimulatedService(region, Scenario(days=0.15, decline_share=0.3))
    run = list(steer(service, Engine(make_policy("ddsm", region, Rules()))))
    expected = [order for _, outcome in run for order in (*outcome.cancelled, *outcome.issued)]
    assert len(expected) > 20
    assert any(isinstance(each, OrderReply) for each, _ in run)
    (log := tmp_path / "log").write_bytes(msgspec.json.Encoder().encode_lines(e for e, _ in run))
    replay = Replay(log, Settings(str(region.folder), policy="ddsm", workers=2))
    result = await replay.play()
    assert (replay.orders, result.refusals) == (expected, [])


async def test_in_a_wall_clock_recording_a_reply_finds_its_order_under_the_new_id(tmp_path):
    def line(second, topic, payload):
        return {"at": event(second, "")["time"], "topic": topic, "payload": payload}

    order = {"id": "o7-abc", "type": "order.issued", "time": CALL[1]["time"], "travel_s": 1}
    order |= {"unit": "U2", "from": "B", "to": "A", "cause": None, "reason": ""}
    reply = event(0, "order.reply", order="o7-abc", answer="rejected", id="reply")
    log = write_log(
        tmp_path / "log",
        line(0, "relocd/elsewhere/status", {"state": "online", "clock": "wall"}),
        line(50, "relocd/elsewhere/events/cad", CALL[0]),
        line(60, "fms/U1", {"status": 3}),
        line(60, "relocd/elsewhere/orders/U2", order),
        line(70, "relocd/elsewhere/events/cad", reply),
    )
    region, feeds = str(write_strip(tmp_path / "strip")), (FeedConfig("fms"),)
    replay = Replay(log, Settings(region, policy="ddsm", mode="shadow", workers=1, feeds=feeds))
    result = await replay.play()
    issued, cancelled = replay.orders
    assert (issued.unit, issued.to, (issued.time - START).seconds) == ("U2", "A", 60)
    assert (cancelled.order, cancelled.code) == (issued.id, "rejected")
    assert (len(result.decisions), result.refusals) == (3, [])
    assert "reply" in result.decisions


def test_expect_prints_the_difference_and_fails(tmp_path):
    region, kept = write_strip(tmp_path / "strip"), tmp_path / "orders.jsonl"
    order = {"id": "o1", "type": "order.issued", "time": CALL[1]["time"], "travel_s": 1}
    order |= {"unit": "U2\x1b[2J", "from": "B", "to": "D", "cause": "e2", "reason": ""}
    stray = event(3, "site.status", site="Z", open=False)
    reply = event(4, "order.reply", order="o1", answer="rejected")
    log = write_log(tmp_path / "log", *CALL, order, stray, reply)
    flags = ["--region", region, "--workers", 1, "--policy", "ddsm", "--out", kept]
    done = relocd("replay", log, *flags, "--expect", log)
    assert done.returncode == 1
    assert "1 expected and not given (-), 1 given and not expected (+)" in done.stdout
    assert "- 2026-03-02 09:00:02  o1  U2\\x1b[2J from B to D, after event e2" in done.stdout
    assert f"{log}, line 4: rejected: unknown site 'Z'" in done.stderr
    assert "replies left out, as their orders were not given again: 1" in done.stderr
    assert json.loads(kept.read_text().splitlines()[1])["payload"]["to"] == "A"


async def test_a_running_daemon_takes_a_paced_replay_once(stage, tmp_path):
    region = write_strip(tmp_path / "strip")
    settings = stage.settings(region, clock="events", policy="ddsm", mqtt=stage.mosquitto().url)
    replay = Replay(write_log(tmp_path / "log", *CALL), settings)
    async with Daemon(settings).running():
        began = time.monotonic()
        await replay.play(speed=4, to_broker=True)
        assert time.monotonic() - began >= 0.5
        assert [(order.to, order.cause) for order in replay.orders] == [("A", "e2")]
        await replay.play(to_broker=True)
    assert replay.orders == []
    assert "already knew its ids" in next(replay.warnings())


def issued(number, to, cause="e1"):
    return OrderIssued(f"o{number}", START, "U1", "A", to, number, cause, f"reason {number}")


def test_only_units_posts_causes_and_cancellations_make_a_difference():
    def cancelled(number):
        return OrderCancelled(f"o{number}-x", START, "U1", f"o{number}", f"reason {number}")

    expected = [issued(1, "B"), cancelled(1)]
    assert difference(expected, [issued(7, "B"), cancelled(7)]) == []
    for given in ([issued(1, "B")], [issued(1, "C"), cancelled(1)], [issued(1, "B", None)]):
        assert difference(expected, given)
