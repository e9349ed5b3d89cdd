"""Pins a release: lists its names and keeps samples of what it stores.

    python -m tests.release.pin tests/release/COMMIT

Run it once, on the released commit. Nothing in such a folder is ever edited.
"""

import base64
import json
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import redis

from tests.importing import exports
from tests.release import surface
from tests.replay.tools import event, relocd
from tests.support.servers import Stage
from tests.support.towns import at


def pin(out, scratch):
    out.mkdir()
    with Stage(scratch / "served") as stage:
        kinds = {
            "declared": surface.declared_names(scratch),
            "printed": surface.printed_names(scratch),
            "served": surface.served_names(stage, scratch / "served"),
        }
    for kind, names in kinds.items():
        (out / f"{kind}.txt").write_text("".join(f"{name}\n" for name in sorted(names)))
    region = out / "region"
    # With relative paths, since the import's report names its files.
    with chdir(scratch):
        exports.run(Path("import"), exports.rows(48), units=3)
    shutil.copytree(scratch / "import/town", region)
    relocd("plan", "mexclp", "--region", region, "--out", out / "plan").check_returncode()
    with Stage(scratch / "shift") as stage:
        daemon = stage.relocd(region, clock="events")
        daemon.online()
        _work_a_shift(stage.cad("town"))
        daemon.stop()
        stored = ("--region", region, "--redis", stage.redis.url)
        relocd("export", *stored, "--out", out / "log.jsonl").check_returncode()
        with redis.Redis.from_url(stage.redis.url) as client:
            (out / "redis.json").write_text(json.dumps(_commands(client), indent=0))


def _work_a_shift(cad):
    posts = {"U1": "01", "U2": "02", "U3": "02"}
    units = [{"unit": unit, "status": "available", "site": site} for unit, site in posts.items()]
    for each in (
        event(0, "fleet.snapshot", units=units),
        event(10, "unit.position", unit="U2", **at(8)),
        event(20, "call.received", call="C1", priority=1, **at(1)),
        event(30, "unit.status", unit="U1", status="dispatched", call="C1"),
        event(200, "unit.status", unit="U1", status="on_scene"),
        event(900, "unit.status", unit="U1", status="available", **at(1)),
    ):
        cad.publish(each)
    for each in (
        event(910, "order.reply", order=cad.decision("e900")["orders"][0], answer="accepted"),
        event(920, "call.closed", call="C1"),
        event(930, "unit.pin", unit="U3", pinned=True),
        event(940, "unit.status", unit="U2", status="on_break"),
    ):
        cad.publish(each)
    cad.decision("e940")


def _commands(client):
    """The commands that write the same into any Redis, with their arguments in base64."""
    commands = []
    for key in sorted(client.keys()):
        kind = client.type(key)
        if kind == b"hash":
            commands += [("HSET", key, *pair) for pair in client.hgetall(key).items()]
        elif kind == b"list":
            commands.append(("RPUSH", key, *client.lrange(key, 0, -1)))
        elif kind == b"stream":
            commands += [
                ("XADD", key, at, b"entry", row[b"entry"]) for at, row in client.xrange(key)
            ]
    return [
        " ".join([name, *(base64.b64encode(w).decode() for w in words)])
        for name, *words in commands
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        pin(Path(sys.argv[1]).resolve(), Path(folder))
