"""The demo as its user runs it: a process of its own, with its own embedded servers."""

import json
import os
import re
import signal
import subprocess
import urllib.error
import urllib.request
from contextlib import contextmanager

import psutil
import pytest

from relocd.region.load import load_region
from tests.support.cad import wait_for
from tests.support.servers import Process
from tests.support.simulated import RELOCD, roster
from tests.support.towns import write_strip

BUSY = {"calls_per_day": 60}


@contextmanager
def running_demo(tmp_path, *flags):
    (tmp_path / "tmp").mkdir()
    places = {"TMPDIR": "tmp", "XDG_DATA_HOME": "tmp/data"}
    env = {name: str(tmp_path / place) for name, place in places.items()}
    demo = Process([*RELOCD, "demo", *flags], tmp_path, env).start()
    try:
        yield demo
    finally:
        demo.kill()


def printed(demo, pattern):
    return wait_for(lambda: re.search(pattern, demo.output()), pattern, demo.output)


def has_ended_cleanly(demo, children):
    assert demo.popen.wait(120) == 0, demo.output()
    wait_for(lambda: not any(map(is_running, children)), "the demo's children to end")
    assert not list((demo.folder / "tmp").iterdir())
    return "Traceback" not in demo.output() and '"level": "error"' not in demo.output()


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_it_plays_an_invented_city_and_ends_by_itself_with_a_summary(tmp_path):
    with running_demo(tmp_path, "--seconds=1", "--policy=home", "--save-region=city") as demo:
        printed(demo, "Console: http://127.0.0.1")
        assert has_ended_cleanly(demo, psutil.Process(demo.popen.pid).children(recursive=True))
    output = demo.output()
    reached = re.findall(r"^\d\d:\d\d (in time|late) ", output, re.MULTILINE)
    assert f"simulated hours, {len(reached)} calls reached" in output
    # Under `home` the real daemon and the comparison beside it must have done the very same.
    in_background, live = re.findall(r"^ home: \D+(\d+) \(\d+%\) +(\d+:\d\d)", output, re.MULTILINE)
    assert live == in_background
    assert int(live[0]) == reached.count("late")
    assert load_region(tmp_path / "city").name == "riverton"


@pytest.fixture
def town(tmp_path):
    return write_strip(tmp_path / "town", units=roster(U1="B", U2="C", U3="D"), workload=BUSY)


def test_a_rejection_in_the_console_turns_the_crew_back_and_ctrl_c_ends_it(tmp_path, town):
    flags = (f"--region={town}", "--policy=home", "--seconds=300", "--speed=600")
    with running_demo(tmp_path, *flags) as demo:
        address = printed(demo, r"Console: (\S+)\n")[1]

        def reject_an_open_order():
            with urllib.request.urlopen(f"{address}/api/state") as answer:
                orders = json.load(answer)["orders"]
            for order in orders[:1]:
                reply = {"type": "order.reply", "order": order["id"], "answer": "rejected"}
                headers = {"Content-Type": "application/json"}
                request = urllib.request.Request(
                    f"{address}/api/actions", json.dumps(reply).encode(), headers
                )
                try:
                    urllib.request.urlopen(request).close()
                except urllib.error.HTTPError as refusal:
                    assert refusal.code == 409, "only an order that has just ended is refused"
            return re.search(r"reject  U\d is not to go to \w, and turns back", demo.output())

        wait_for(reject_an_open_order, "the crew to turn back", demo.output)
        children = psutil.Process(demo.popen.pid).children(recursive=True)
        os.killpg(demo.popen.pid, signal.SIGINT)
        assert has_ended_cleanly(demo, children)
    assert "simulated hours" in demo.output()


def test_sigterm_while_it_starts_leaves_nothing_behind(tmp_path, town):
    with running_demo(tmp_path, f"--region={town}") as demo:
        children = wait_for(psutil.Process(demo.popen.pid).children, "a server", demo.output)
        demo.popen.terminate()
        assert has_ended_cleanly(demo, children)


def test_the_city_is_not_saved_over_other_files(tmp_path):
    (tmp_path / "sites.csv").write_text("mine")
    done = subprocess.run([*RELOCD, "demo", "--save-region", tmp_path], capture_output=True)
    assert (done.returncode, (tmp_path / "sites.csv").read_text()) == (2, "mine")
    assert b"it is not empty" in done.stderr
