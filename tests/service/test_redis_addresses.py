"""Redis behind Sentinel, and Redis Cluster."""

from contextlib import suppress

import pytest
import redis

from relocd.service.servers.embedded import free_port
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair
from tests.support.servers import Server, program

pytestmark = pytest.mark.usefixtures("quick_workers")


def client_of(server):
    return redis.Redis("127.0.0.1", server.port, decode_responses=True)


@pytest.fixture
def watched(debian):
    """A master, its replica, and the settings for a Sentinel that has only a named user."""
    master = debian.redis_server("--repl-diskless-sync-delay", "0")
    replica = debian.redis_server("--replicaof", "127.0.0.1", str(master.port))
    wait_for(lambda: client_of(replica).info()["master_link_status"] == "up")
    folder, port = debian.new_folder("sentinel"), free_port()
    (folder / "sentinel.conf").write_text(
        f"bind 127.0.0.1\nport {port}\nuser default off\nuser admin on >admin +@all allchannels\n"
        "user relocd on >s3ntinel +hello +client +sentinel|masters\n"
        f"sentinel monitor fleet 127.0.0.1 {master.port} 1\n"
        "sentinel down-after-milliseconds fleet 1000\nsentinel failover-timeout fleet 3000\n"
    )
    debian.run(Server([program("redis-sentinel"), "sentinel.conf"], folder, port, ""))
    url = f"redis+sentinel://127.0.0.1:{free_port()},127.0.0.1:{port}/fleet/2"
    settings = {"redis": url, "sentinel_username": "relocd", "sentinel_password": "s3ntinel"}
    admin = redis.Redis("127.0.0.1", port, username="admin", password="admin")
    return master, replica, admin, settings


def test_it_follows_sentinel_to_the_new_master(debian, town, watched):
    master, replica, _, settings = watched
    cad, daemon = debian.cad(), inside(debian, town, **settings).online()
    first, second = posted_pair(cad)
    master.kill()
    cause = cad.status(first, "dispatched")
    assert [(o["unit"], o["to"]) for o in wait_for(cad.orders).values()] == [(second, "B")]
    assert client_of(replica).info()["role"] == "master"
    assert "db2" in client_of(replica).info()
    assert cause in [entry.event.id for entry in daemon.journal()]


def test_a_planned_failover_loses_no_dispatch_to_the_standby(debian, town, watched):
    master, replica, sentinel, settings = watched
    cad, daemons = debian.cad(), [inside(debian, town, **settings).online()]
    daemons.append(inside(debian, town, **settings))
    daemons[1].logged("standby")
    cad.decision(cad.roll_call())

    def has_begun():
        with suppress(redis.ResponseError):
            return sentinel.execute_command("SENTINEL", "FAILOVER", "fleet")

    wait_for(has_begun)
    wait_for(lambda: client_of(replica).info()["role"] == "master")
    # The old master takes these, and the new one never hears of them.
    causes = [cad.status(f"U{number}", "dispatched") for number in range(5)]
    cad.decision(causes[-1])
    wait_for(lambda: client_of(master).info()["role"] == "slave")
    cad.decision(cad.status("last", "dispatched"))
    (leader,) = [each for each in daemons if each.health().online]
    assert [unit.status for unit in leader.units.values()] == ["dispatched"] * 6
    assert set(causes) <= {entry.event.id for entry in leader.journal()}
    assert "picture_in_doubt" not in dict(cad.alarms())


def test_it_finds_its_slot_in_a_cluster(debian, town):
    buses = [free_port(), free_port()]
    nodes = [
        debian.redis_server("--cluster-enabled", "yes", "--cluster-port", str(b)) for b in buses
    ]
    clients = list(map(client_of, nodes))
    # The node that the daemon is told of has one slot, and not the region's.
    clients[0].execute_command("CLUSTER", "ADDSLOTSRANGE", 0, 0)
    clients[1].execute_command("CLUSTER", "ADDSLOTSRANGE", 1, 16383)
    clients[0].execute_command("CLUSTER", "MEET", "127.0.0.1", nodes[1].port, buses[1])
    wait_for(
        lambda: all("cluster_state:ok" in c.execute_command("CLUSTER", "INFO") for c in clients)
    )
    cad, daemon = (
        debian.cad(),
        inside(debian, town, redis=f"redis+cluster://127.0.0.1:{nodes[0].port}"),
    )
    daemon.online()
    first, second = posted_pair(cad)
    assert cad.moves(cause := cad.status(first, "dispatched")) == {second: "B"}
    assert cause in [entry.event.id for entry in daemon.journal()]
    assert clients[0].dbsize() == 0 < clients[1].dbsize()
