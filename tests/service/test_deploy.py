"""The files in deploy/, given to the programs that they are for."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from relocd.service.monitoring.health import ALARM_NAMES, Health
from relocd.service.monitoring.incidents import Incidents
from relocd.service.monitoring.metrics import Metrics
from relocd.service.servers.embedded import free_port
from relocd.service.settings import Settings
from tests.support.desk import Desk
from tests.support.inside import inside, relocates
from tests.support.servers import Server, program
from tests.support.towns import strip

DEPLOY = Path(__file__).parents[2] / "deploy"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_servers_settings_let_each_user_do_its_part_and_no_more(stage, town):
    program("mosquitto_passwd")
    run("sh", DEPLOY / "make-secrets.sh", folder := stage.new_folder("deploy"))
    mqtt_port, redis_port = free_port(), free_port()
    for name in ("mosquitto.conf", "mosquitto.acl", "redis.conf"):
        text = re.sub(r"/(etc|var/lib)/(mosquitto|redis)", str(folder), (DEPLOY / name).read_text())
        text = text.replace("listener 1883", f"user root\nlistener {mqtt_port}")
        (folder / name).write_text(text.replace("\nport 6379", f"\nport {redis_port}"))
    stage.run(Server([program("mosquitto"), "-c", "mosquitto.conf"], folder, mqtt_port, ""))
    stage.run(Server([program("redis-server"), "redis.conf"], folder, redis_port, ""))
    daemon = inside(
        stage,
        town,
        mqtt=f"mqtt://relocd@127.0.0.1:{mqtt_port}",
        mqtt_password_file=str(folder / "mqtt_password"),
        redis=f"redis://relocd@127.0.0.1:{redis_port}/0",
        redis_password_file=str(folder / "redis_password"),
    ).online()
    cad = stage.cad(url=f"mqtt://cad:{(folder / 'cad_password').read_text()}@127.0.0.1:{mqtt_port}")
    cad.publish({"id": "forged", "type": "order.issued"}, "orders/U1")
    assert relocates(cad)
    assert "forged" not in cad.orders()
    assert daemon.journal() and not daemon.logs("no echo from the broker")


def test_a_broker_that_refuses_the_marker_only_delays_going_online(stage, town, tmp_path):
    (acl := tmp_path / "acl").write_text("topic deny relocd/+/sync\ntopic readwrite relocd/#\n")
    broker = stage.mosquitto(f"allow_anonymous true\nacl_file {acl}")
    daemon = inside(stage, town, mqtt=broker.url).online()
    assert daemon.logs("no echo from the broker") and len(daemon.logs("broker down")) <= 1
    assert relocates(stage.cad(url=broker.url))


def test_the_alert_rules_are_valid_and_fire_when_they_should():
    run(program("promtool"), "check", "config", DEPLOY / "prometheus.yml")
    run(program("promtool"), "test", "rules", Path(__file__).with_name("alerts_test.yml"))


def test_each_alert_reads_a_real_metric_and_each_alarm_is_in_the_runbook(tmp_path):
    health = Health("leader", True, True, True, 1, 0, 0, 0, 1, ())
    page = Metrics(Incidents()).page(Desk(strip(tmp_path), "home").engine, health).decode()
    rules, runbook = (DEPLOY / "alerts.yml").read_text(), DEPLOY.parent / "docs/runbook.md"
    for series in re.findall(r"relocd_\w+(?:\{.*?\})?", rules):
        assert f"\n{series}" in page
    for name in (*ALARM_NAMES, *re.findall(r"alert: (\w+)", rules)):
        assert name in rules and f"`{name}`" in runbook.read_text()


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    text = (DEPLOY / "relocd.service").read_text().replace("/opt/relocd/bin/relocd", sys.executable)
    (unit := tmp_path / "relocd.service").write_text(text.replace("/bin/kill", sys.executable))
    assert "relocd.service" not in run(program("systemd-analyze"), "verify", unit)
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


@pytest.mark.parametrize("name", ["Dockerfile", "compose.yaml", "relocd.service"])
def test_each_variable_is_one_that_relocd_reads(name):
    variables = set(re.findall(r"RELOCD_(\w+)", (DEPLOY / name).read_text()))
    assert variables - {"CONFIG", "CACHE_DIR"} <= set(map(str.upper, Settings.__struct_fields__))
