"""One `relocd run` on its embedded servers, with the routes and the bridge that it starts."""

import base64
import json
import signal
import time
import urllib.request
from datetime import UTC, datetime
from types import SimpleNamespace
from urllib.error import HTTPError

import psutil
import pytest
import tomli_w

from tests.bridge.polling import STATUSES
from tests.support.cad import wait_for
from tests.support.databases import Database
from tests.support.servers import Stage
from tests.support.towns import at, write_strip
from tests.support.vendors import owntracks, traccar

pytestmark = pytest.mark.slow
SENDER, DESK, VIEWER = (letter * 16 for letter in "sdv")


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    table = Database(f"sqlite:///{folder}/cad.db")
    table.run("CREATE TABLE units (unit text, status text, site text)")
    table.run("INSERT INTO units VALUES ('U1', 'AV', 'A'), ('U2', 'AV', 'C'), ('U3', 'OS', '')")
    sql = {"url": "sqlite:///cad.db", "query": "SELECT * FROM units", "poll_s": 0.1}
    feeds = [STATUSES | {"sql": sql, "fields": STATUSES["fields"] | {"time": []}}]
    feeds += [{"preset": "owntracks"}, {"preset": "traccar"}, {"preset": "fms"}]
    rights = {"events": SENDER, "act": DESK, "view": VIEWER}
    tokens = [{"name": right, "right": right, "token": token} for right, token in rights.items()]
    (config := folder / "relocd.toml").write_text(tomli_w.dumps({"feeds": feeds, "tokens": tokens}))
    with Stage(folder / "stage") as stage:
        settings = {"mqtt": None, "redis": None, "http": "127.0.0.1:0", "policy": "dmexclp"}
        daemon = stage.relocd(write_strip(folder / "town"), "--config", config, **settings)
        addresses = daemon.online()
        cad = stage.cad(url=addresses["mqtt"])
        scene = SimpleNamespace(daemon=daemon, http=addresses["http"], cad=cad, table=table)
        wait_for(lambda: len(units(scene)) == 3, "the first snapshot", daemon.output)
        yield scene
        assert daemon.stop() == 0


def ask(scene, path, body=None, token=SENDER, **headers):
    if not isinstance(body, bytes | None):
        body = json.dumps(body, default=datetime.isoformat).encode()
    headers = {"Authorization": f"Bearer {token}"} | headers
    try:
        answer = urllib.request.urlopen(urllib.request.Request(scene.http + path, body, headers))
    except HTTPError as refusal:
        answer = refusal
    with answer:
        return answer.status, json.load(answer)


def units(scene):
    return {unit["id"]: unit for unit in ask(scene, "/api/state", token=VIEWER)[1]["units"]}


def alarms(scene):
    return ask(scene, "/healthz")[1]["alarms"]


def bridges(scene):
    children = psutil.Process(scene.daemon.popen.pid).children()
    return [child for child in children if "bridge" in child.cmdline()]


def test_the_answer_says_what_was_stored_repeated_and_refused(scene):
    good = scene.cad.event("site.status", site="D", open=True)
    bad = scene.cad.event("site.status", site="Z", open=True)
    assert ask(scene, "/api/events", good) == (
        200,
        {"accepted": 1, "duplicates": 0, "rejected": []},
    )
    status, answer = ask(scene, "/api/events", [good, bad, 7])
    assert (status, answer["duplicates"], len(answer["rejected"])) == (207, 1, 2)
    assert answer["rejected"][0] == {"index": 1, "id": bad["id"], "error": "unknown site 'Z'"}
    scene.cad.decision(good["id"])
    wait_for(lambda: bad["id"] in [each.get("id") for each in scene.cad.on("rejected")])
    for body, status in ((b"{", 400), (b"", 400), (b"[]", 200), (b" " * 1_000_001, 413)):
        assert ask(scene, "/api/events", body)[0] == status


def test_the_token_for_events_opens_these_routes_and_no_other(scene):
    assert ask(scene, "/api/state")[0] == 403
    for path in ("/api/events", "/api/feeds/fms/U3"):
        assert [ask(scene, path, [], each)[0] for each in (VIEWER, "wrong", DESK)] == [
            403,
            401,
            200,
        ]
    assert ask(scene, "/api/feeds/none", {})[0] == 404


def test_trackers_send_as_they_do_by_http(scene):
    login = f"Basic {base64.b64encode(f'U3:{SENDER}'.encode()).decode()}"
    headers = {"Authorization": login, "X-Limit-U": "U3", "X-Limit-D": "my phone.1"}
    fix = owntracks(*at(1).values(), time.time())
    assert ask(scene, "/api/feeds/owntracks", fix, **headers) == (200, [])
    wait_for(lambda: units(scene)["U3"]["lat"] == pytest.approx(at(1)["lat"], abs=1e-4))
    assert ask(scene, "/api/feeds/owntracks", b"", **headers) == (200, [])
    position = traccar("U3", *at(1).values(), time=datetime.now(UTC))
    assert ask(scene, "/api/feeds/traccar", position)[1]["accepted"] == 1
    assert ask(scene, "/api/feeds/fms/U3", b"<fms status='7'/>")[1]["accepted"] == 1
    wait_for(lambda: units(scene)["U3"]["status"] == "transporting")


def test_a_changed_row_becomes_an_order_also_if_the_bridge_was_killed(scene):
    (bridge,) = bridges(scene)
    bridge.kill()
    scene.table.run("UPDATE units SET status = 'AV' WHERE unit = 'U3'")
    wait_for(lambda: scene.cad.on("orders/U3"), "an order", scene.daemon.output)
    assert scene.daemon.logs("bridge ended")


def test_a_source_that_is_down_raises_the_feed_s_alarm_until_it_is_back(scene):
    wait_for(lambda: "feed_silent" not in alarms(scene))
    scene.table.run("ALTER TABLE units RENAME TO gone")
    assert "no such table: units" in scene.daemon.logged("feed down")["why"]
    wait_for(lambda: "feed_silent" in alarms(scene), "the alarm")
    scene.table.run("ALTER TABLE gone RENAME TO units")
    wait_for(lambda: "feed_silent" not in alarms(scene), "the alarm's end")


def test_a_daemon_in_doubt_gets_its_snapshot(scene):
    scene.cad.decision(scene.cad.status("U1", "dispatched"))
    wait_for(lambda: units(scene)["U1"]["status"] == "dispatched")
    ask(scene, "/api/events", scene.cad.event("picture.doubt", why="A test."))
    wait_for(lambda: units(scene)["U1"]["status"] == "available", "it", scene.daemon.output)
    wait_for(lambda: "picture_in_doubt" not in alarms(scene))


def test_a_reload_gives_the_bridge_the_new_config(scene):
    config = scene.daemon.folder.parents[1] / "relocd.toml"
    config.write_text(config.read_text().replace("FROM units", "FROM units WHERE unit <> 'U2'"))
    scene.daemon.popen.send_signal(signal.SIGHUP)
    is_gone = lambda: units(scene).get("U2", {}).get("status", "off_duty") == "off_duty"  # noqa: E731
    wait_for(is_gone, "the new query", scene.daemon.output)
    assert len(bridges(scene)) == 1
