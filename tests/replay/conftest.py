"""One short shift of a real daemon on the wall clock, recorded, for all the tests to look at."""

import json
import sys
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
import tomli_w

from tests.replay.tools import CALL, ENTRY, relocd
from tests.support import vendors
from tests.support.cad import wait_for
from tests.support.servers import Process, Stage, stage  # noqa: F401
from tests.support.towns import at, write_strip

PRESETS = ("fms", "eido", "owntracks", "traccar", "cloudevents")


@pytest.fixture(scope="session")
def shift(tmp_path_factory):
    """The daemon embeds its servers, and has been stopped by the time that a test begins."""
    folder = tmp_path_factory.mktemp("shift")
    region = write_strip(folder / "strip")
    settings = {"region": "strip", "data_dir": "stage/data", "policy": "ddsm", "mode": "approval"}
    settings |= {
        "workers": 1,
        "rules": {"approval_s": 1},
        "feeds": [{"preset": name} for name in PRESETS],
    }
    (config := folder / "relocd.toml").write_text(tomli_w.dumps(settings))
    made = SimpleNamespace(region=region, config=config, recording=folder / "recording.jsonl")
    with Stage(folder / "stage") as servers:
        daemon = servers.relocd(region, "--config", config, mqtt=None, redis=None)
        made.cad = cad = servers.cad(url=(url := daemon.online()["mqtt"]))
        command = [sys.executable, "-c", ENTRY, "record", "--config", config]
        recorder = servers.run(Process([*command, "--out", made.recording], folder))
        wait_for(lambda: "recording" in recorder.output(), "the recorder", recorder.output)
        _work(cad, made)
        made.refused = relocd("replay", made.recording, "--config", config, "--mqtt", url)
        made.exported = relocd("export", "--config", config)
        cad.publish(b"\xff the end")
        wait_for(lambda: b'"base64"' in made.recording.read_bytes(), "the last message")
        made.recorder_status = recorder.stop()
        daemon.stop()
    return made


def _work(cad, made):
    def vendor(topic, message):
        cad.client.publish(topic, json.dumps(message), qos=1)

    def decided(count):
        wait_for(lambda: len([d for d in cad.on("decisions") if d["cause"]]) >= count, "a decision")

    def now():
        return datetime.now(UTC).isoformat()

    # A CAD whose clock is slow: only the journal knows when the daemon took this in.
    cad.decision(cad.send("fleet.snapshot", units=CALL[0]["units"], time="2020-01-01T00:00:00Z"))
    for code in (5, 3, 3):
        vendor("fms/U1", {"status": code})
    decided(2)
    made.move = wait_for(lambda: list(cad.orders().values()), "the first order")[0]
    cad.send("order.reply", order=made.move["id"], answer="accepted")
    decided(3)
    vendor("owntracks/ems/U1", vendors.owntracks(*at(1).values(), datetime.now(UTC).timestamp()))
    vendor("positions", vendors.traccar("U2", *at(4).values(), time=now()))
    on_scene = vendors.resource("U1", "NotAvailable", "OnScene", time=now())
    for _ in range(2):
        vendor("eido/cad", vendors.eido(on_scene))
    decided(4)
    data = {"unit": "U1", "status": "available", **at(12)}
    vendor("cloudevents/cad", {"id": "7", "source": "/cad", "type": "unit.status", "data": data})
    decided(5)
    wait_for(lambda: [o for o in cad.on("orders") if "No reply" in o["reason"]], "a lapse")
    for unit in ("U1", "U2", "U3"):
        last = cad.status(unit, "off_duty")
    vendor("fms/U1", {"status": "J"})
    cad.decision(last)
    wait_for(lambda: cad.on("rejected"), "the rejection")
