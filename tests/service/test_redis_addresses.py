"""Redis behind Sentinel, and Redis Cluster."""

import redis

from relocd.service.servers.embedded import free_port
from tests.support.cad import wait_for
from tests.support.inside import inside, posted_pair
from tests.support.servers import Server, program


def client_of(server):
    return redis.Redis("127.0.0.1", server.port, decode_responses=True)


def test_it_follows_sentinel_to_the_new_master(debian, town):
    master = debian.redis_server("--repl-diskless-sync-delay", "0")
    replica = debian.redis_server("--replicaof", "127.0.0.1", str(master.port))
    wait_for(lambda: client_of(replica).info()["master_link_status"] == "up")
    folder, port = debian.new_folder("sentinel"), free_port()
    (folder / "sentinel.conf").write_text(
        f"bind 127.0.0.1\nport {port}\nrequirepass s3ntinel\n"
        f"sentinel monitor fleet 127.0.0.1 {master.port} 1\n"
        "sentinel down-after-milliseconds fleet 1000\nsentinel failover-timeout fleet 3000\n"
    )
    debian.run(Server([program("redis-sentinel"), "sentinel.conf"], folder, port, ""))
    url = f"redis+sentinel://127.0.0.1:{free_port()},127.0.0.1:{port}/fleet/2"
    cad, daemon = debian.cad(), inside(debian, town, redis=url, sentinel_password="s3ntinel")
    daemon.online()
    first, second = posted_pair(cad)
    master.kill()
    cause = cad.status(first, "dispatched")
    assert [(o["unit"], o["to"]) for o in wait_for(cad.orders).values()] == [(second, "B")]
    assert client_of(replica).info()["role"] == "master"
    assert "db2" in client_of(replica).info()
    assert cause in [entry.event.id for entry in daemon.journal()]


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
