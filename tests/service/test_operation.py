"""What an operator sees and does: probes, metrics, alarms, status and reloads."""

import asyncio
import json
import socket
import time
import urllib.error
import urllib.request

import pytest
from aiohttp.web import Application
from msgspec.structs import replace
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from relocd.cli.main import build_app
from relocd.engine.messages import moment
from relocd.errors import InputError
from relocd.fleet.events import SiteStatus
from relocd.service.daemon import Daemon
from relocd.service.monitoring import web
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair, relocates
from tests.support.towns import at, write_strip

SETTINGS = {"http": "127.0.0.1:0"}


def get(daemon, path):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(daemon.relocd.addresses.http + path) as answer:
            return answer.status, answer.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, error.read().decode()


def metrics(daemon):
    families = text_string_to_metric_families(get(daemon, "/metrics")[1])
    samples = (sample for family in families for sample in family.samples)
    return {" ".join([each.name, *each.labels.values()]): each.value for each in samples}


def test_it_stays_healthy_but_is_not_ready_while_redis_is_down(scene):
    assert get(scene.daemon, "/readyz")[0] == 200
    scene.stage.redis.kill()
    scene.daemon.logged("redis down")
    status, body = get(scene.daemon, "/healthz")
    assert (status, get(scene.daemon, "/readyz")[0]) == (200, 503)
    assert "redis_down" in json.loads(body)["alarms"]
    assert metrics(scene.daemon)["relocd_alarms redis_down"] == 1
    scene.stage.redis.start()


def test_metrics_and_logs_tell_what_happened(scene):
    cad, before = scene.cad, metrics(scene.daemon)
    first, second = posted_pair(cad)
    cad.send("call.received", call="C1", time=moment(time.time() - 400), **at(8))
    cad.publish(b"junk")
    cause = cad.status(first, "dispatched", call="C1")
    cad.decision(cad.status(first, "on_scene"))
    after = metrics(scene.daemon)
    grown = {name: after[name] - before[name] for name in before}
    for name in ("moves_total", "rejected_total", "late_calls_total", "calls_reached_total"):
        assert grown[f"relocd_{name}"] == 1, name
    assert grown["relocd_events_total unit.status"] == 2
    assert grown["relocd_decision_seconds_count"] == 3
    assert grown["relocd_decisions_total table"] + grown["relocd_decisions_total solved"] == 2
    assert after["relocd_coverage_ratio r2"] == 0.9
    assert after["relocd_units available"] == after["relocd_open_orders"] == 1
    assert after["relocd_feed_age_seconds"] >= 0
    (line,) = [line for line in scene.daemon.logs("decision") if line["cause"] == cause]
    assert (line["coverage_before"]["r2"], line["coverage_after"]["r2"]) == (0.75, 0.9)
    assert line["source"] == cad.decision(cause)["source"] and line["took_ms"] > 0
    assert scene.daemon.logged("order issued")["unit"] == second


def test_status_shows_the_fleet_and_the_open_orders_as_plain_text(scene):
    odd = "[red]U\x1b[2J"
    scene.cad.decision(scene.cad.status(odd, "available", **at(3)))
    command = ["status", "--region", str(scene.town), "--redis", scene.stage.redis.url]

    def status(*flags):
        result = CliRunner().invoke(build_app(), [*command, *flags], env={"COLUMNS": "200"})
        assert result.exit_code == 0, result.exception
        return result.stdout

    wait_for(lambda: (json.loads(status("--json"))["leader"] or {}).get("online"))
    overview, text = json.loads(status("--json")), status()
    (order,) = scene.cad.orders().values()
    assert [(each["id"], each["to"]) for each in overview["orders"]] == [(order["id"], order["to"])]
    assert [(each["unit"], each["status"]) for each in overview["units"]] == [(odd, "available")]
    assert order["id"] in text and "Online" in text
    assert r"[red]U\x1b[2J" in text and "\x1b[2J" not in text


def test_alarms_are_raised_for_a_silent_feed_and_a_quiet_unit_and_clear(stage, town):
    cad, daemon = stage.cad(), inside(stage, town, silent_feed_s=1, quiet_unit_s=1.5).online()
    assert daemon.logged("alarm")["alarm"] == "feed_silent"
    cad.roll_call(chatty="A", mute="C")

    def raised_while(*units):
        for unit in units:
            cad.send("unit.position", unit=unit, **at(0 if unit == "chatty" else 8))
        cad.send("clock.tick")
        alarms = daemon.health().alarms
        return {(each.name, each.subject) for each in alarms if each.name != "standard_lost"}

    def said(event):
        return [(line["alarm"], line["subject"]) for line in daemon.logs(event)]

    quiet = ("unit_quiet", "mute")
    wait_for(lambda: raised_while("chatty") == {quiet} and quiet in said("alarm"))
    wait_for(lambda: not raised_while("chatty", "mute") and quiet in said("alarm cleared"))
    assert ("feed_silent", None) in said("alarm cleared")


def test_a_reload_carries_the_fleet_over_and_a_bad_one_changes_nothing(stage, town):
    cad, daemon = stage.cad(), inside(stage, town).online()
    settings = daemon.relocd.settings

    def reload(**changes):
        daemon.call(daemon.relocd.reload(lambda: replace(settings, **changes)))

    (town / "sites.csv").write_text("id,lat,lon\nA,north,8\n")
    reload()
    write_strip(town, name="elsewhere")
    reload()
    write_strip(town)
    reload(policy="magic")
    causes = [line["why"] for line in daemon.logs("reload failed")]
    for cause, word in zip(causes, ("sites.csv", "needs a restart", "magic"), strict=True):
        assert word in cause
    assert relocates(cad)

    cad.decision(cad.roll_call(U1="D"))
    write_strip(town, weights=(50, 25, 15))
    reload(mode="shadow")
    assert daemon.logged("these settings need a restart")["keys"] == ["mode"]
    wait_for(lambda: daemon.units["U1"].post in ("A", "B", "C"))
    assert wait_for(lambda: cad.on("orders/U1"))[-1]["to"] == daemon.units["U1"].post


async def test_a_busy_default_port_is_got_round_and_a_chosen_one_is_an_error(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        busy = f"127.0.0.1:{squatter.getsockname()[1]}"
        with pytest.raises(InputError, match="in use"):
            async with web.serving(Application(), busy):
                pass
        monkeypatch.setattr(web, "DEFAULT_HTTP", busy)
        async with web.serving(Application(), busy) as url:
            assert url.startswith("http://127.0.0.1:") and not url.endswith(busy)


async def test_it_runs_inside_another_program(stage, town):
    committed = asyncio.Queue()
    async with Daemon(stage.settings(town, policy="home")).running() as daemon:
        daemon.listeners.append(lambda entries: [committed.put_nowait(each) for each in entries])
        await daemon.submit(event := SiteStatus("console-1", moment(1e9), "A", open=False))
        assert (await committed.get()).event == event
        assert daemon.health().feed_age_s is None
    with pytest.raises(ConnectionError):
        await daemon.submit(event)
