"""`relocd run` as a process, with the servers that it embeds."""

import json
import signal
import socket
import tempfile
from contextlib import suppress

import psutil
import pytest

from relocd.errors import InputError
from relocd.service.clients import connect_broker, connect_redis
from relocd.service.servers.startup import started_servers
from relocd.service.settings import Settings
from tests.support.cad import wait_for
from tests.support.inside import posted_pair, relocates, workers_of

EMBEDDED = {"mqtt": None, "redis": None, "policy": "ddsm"}


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def test_it_says_where_to_connect_survives_its_servers_and_leaves_no_child(stage, town):
    relocd = stage.relocd(town, http="127.0.0.1:0", **EMBEDDED)
    where = relocd.online()
    cad, process = stage.cad(url=where["mqtt"]), psutil.Process(relocd.popen.pid)
    assert where["events"] == "relocd/strip/events"
    family = [process, *process.children()]
    hosts = [c.laddr.ip for each in family for c in each.net_connections() if c.status == "LISTEN"]
    assert hosts == ["127.0.0.1"] * 4

    for server in set(process.children()) - set(workers_of(process)):
        server.kill()
    relocd.logged("embedded server ended", 2), relocd.logged("online", 2)
    first, second = posted_pair(stage.cad(url=where["mqtt"]))

    children = process.children(recursive=True)
    workers_of(process)[0].suspend()
    process.kill()
    relocd.popen.wait()
    wait_for(lambda: have_ended(children), "the children to end")

    again = relocd.start().online()
    assert (again["mqtt"], again["redis"]) == (where["mqtt"], where["redis"])
    assert cad.moves(cad.status(first, "dispatched")) == {second: "B"}
    children = psutil.Process(relocd.popen.pid).children(recursive=True)
    assert relocd.stop() == 0
    wait_for(lambda: have_ended(children), "the children to end")
    assert all(json.loads(line)["level"] for line in relocd.output().splitlines())


def test_it_talks_to_systemd_and_obeys_its_signals(stage, town, tmp_path):
    (config := tmp_path / "relocd.toml").write_text("[rules]\nmax_moves = 0\n")
    systemd = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    # The path of a socket must be short.
    with tempfile.TemporaryDirectory() as folder, systemd:
        systemd.bind(path := f"{folder}/notify")
        systemd.settimeout(90)
        relocd = stage.relocd(town, "--config", config, env={"NOTIFY_SOCKET": path}, policy="ddsm")
        assert {systemd.recv(99) for _ in range(3)} == {b"READY=1", b"WATCHDOG=1"}
    relocd.online()
    cad = stage.cad()
    assert not relocates(cad)

    config.write_text("[rules]\nmax_moves = 'many'\n")
    relocd.popen.send_signal(signal.SIGHUP)
    assert "max_moves" in relocd.logged("reload failed")["why"]
    config.write_text("[rules]\nmax_moves = 1\n")
    relocd.popen.send_signal(signal.SIGHUP)
    relocd.logged("reloaded")
    assert relocates(cad)

    assert relocd.stop() == 0
    wait_for(lambda: cad.on("status")[-1] == {"state": "offline"})


async def test_a_data_folder_serves_one_daemon_and_the_commands_beside_it(town, tmp_path):
    settings = Settings(str(town), data_dir=str(tmp_path / "data"))
    with pytest.raises(InputError, match="no relocd has run"):
        async with connect_redis(settings):
            pass
    async with started_servers(settings, "strip"):
        with pytest.raises(InputError, match="in use by another relocd"):
            async with started_servers(settings, "strip"):
                pass
        async with connect_redis(settings) as redis, connect_broker(settings) as client:
            await redis.set("kept", "yes")
            await client.publish("anything", qos=1)
    async with connect_redis(settings) as redis:
        assert await redis.get("kept") == b"yes"
    with pytest.raises(InputError, match="no relocd is running"):
        async with connect_broker(settings):
            pass


async def test_a_name_that_the_embedded_broker_cannot_carry_is_refused(town):
    with pytest.raises(InputError, match="'New-York'"):
        async with started_servers(Settings(str(town)), "New York"):
            pass
