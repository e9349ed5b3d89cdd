"""The files in deploy/, given to the programs that they are for."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from relocd.service.monitoring.health import ALARM_NAMES, Health
from relocd.service.monitoring.incidents import Incidents
from relocd.service.monitoring.metrics import Metrics
from relocd.service.settings import Settings
from tests.support.desk import Desk
from tests.support.inside import inside, relocates
from tests.support.servers import program
from tests.support.towns import strip

DEPLOY = Path(__file__).parents[2] / "deploy"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=DEPLOY.parent)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_files_start_as_shipped_and_let_each_user_do_its_part_and_no_more(tmp_path, town):
    for name in ("mosquitto", "mosquitto_passwd", "redis-server"):
        program(name)
    apart = [program("unshare"), "--mount", "--net", "--pid", "--fork", "--kill-child"]
    if subprocess.run([*apart, "true"], capture_output=True, check=False).returncode:
        pytest.skip("it takes root to give the servers their own paths and ports")
    run(*apart, sys.executable, "-m", "tests.service.as_deployed", tmp_path, town)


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


def test_systemd_accepts_the_unit_and_finds_it_hardened():
    verify = [program("systemd-analyze"), "verify", unit := DEPLOY / "relocd.service"]
    said = subprocess.run(verify, capture_output=True, text=True, check=False).stderr
    # The programs that it names need not be installed here.
    assert not re.findall(r"relocd\.service:(?! Command \S+ is not executable).*", said)
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


@pytest.mark.parametrize("name", ["Dockerfile", "compose.yaml", "relocd.service"])
def test_each_variable_is_one_that_relocd_reads(name):
    variables = set(re.findall(r"RELOCD_(\w+)", (DEPLOY / name).read_text()))
    assert variables - {"CONFIG", "CACHE_DIR"} <= set(map(str.upper, Settings.__struct_fields__))
