"""Mosquitto and Redis, with a replica and a Sentinel if wanted, and ways to lose their data."""

import shutil
from contextlib import suppress

import redis

from relocd.service.servers.embedded import free_port
from tests.support.cad import wait_for
from tests.support.servers import Server, program

_REDIS = ("--repl-diskless-sync-delay", "0", "--appendfsync", "no")


def client_of(server):
    return redis.Redis("127.0.0.1", server.port, socket_timeout=1, retry=None)


class Servers:
    def __init__(self, stage, has_sentinel):
        self.broker = stage.mosquitto("allow_anonymous true\nautosave_interval 1\nlog_type error")
        self.nodes, self.sentinel = [stage.redis_server(*_REDIS)], None
        self.redis_url = self.nodes[0].url
        if has_sentinel:
            self.nodes.append(stage.redis_server(*_REDIS))
            client_of(self.nodes[1]).replicaof("127.0.0.1", self.nodes[0].port)
            wait_for(self.is_replicating, "the replica")
            self.sentinel = self._start_sentinel(stage)
            self.redis_url = f"redis+sentinel://127.0.0.1:{self.sentinel.port}/fleet/0"
        self._commands = {node: node.command for node in self.nodes}

    @property
    def master(self):
        if not self.sentinel:
            return self.nodes[0]
        with client_of(self.sentinel) as client:
            port = client.sentinel_master("fleet")["port"]
        return next(node for node in self.nodes if node.port == port)

    def is_replicating(self):
        with suppress(redis.RedisError):
            links = [client_of(node).info("replication") for node in self.nodes]
            return any(each.get("master_link_status") == "up" for each in links)
        return False

    def fail_over(self):
        """Returns whether Sentinel has begun it."""
        with suppress(redis.ResponseError), client_of(self.sentinel) as client:
            return bool(client.execute_command("SENTINEL", "FAILOVER", "fleet"))
        return False

    def is_settled(self):
        """No failover is under way, and the other node follows the master."""
        if not self.sentinel:
            return True
        with suppress(redis.RedisError), client_of(self.sentinel) as client:
            flags = [client.sentinel_master("fleet"), *client.sentinel_slaves("fleet")]
            is_calm = [each["flags"] for each in flags] == ["master", "slave"]
            return is_calm and self.is_replicating() and flags[1]["master-link-status"] == "ok"
        return False

    def start_redis(self, node):
        master = self.master
        following = [] if master is node else ["--replicaof", "127.0.0.1", str(master.port)]
        node.command = [*self._commands[node], *following]
        node.start()

    def back_up(self):
        node = self.master
        shutil.copytree(node.folder / "appendonlydir", node.folder / "backup")

    def lose_data(self, server, to_backup=False):
        (server.folder / "mosquitto.db").unlink(missing_ok=True)
        shutil.rmtree(server.folder / "appendonlydir", ignore_errors=True)
        if to_backup and (server.folder / "backup").exists():
            shutil.copytree(server.folder / "backup", server.folder / "appendonlydir")

    def _start_sentinel(self, stage):
        folder, port = stage.new_folder("sentinel"), free_port()
        (folder / "sentinel.conf").write_text(
            f"bind 127.0.0.1\nport {port}\n"
            f"sentinel monitor fleet 127.0.0.1 {self.nodes[0].port} 1\n"
            "sentinel down-after-milliseconds fleet 700\nsentinel failover-timeout fleet 2000\n"
        )
        sentinel = stage.run(Server([program("redis-sentinel"), "sentinel.conf"], folder, port, ""))
        # As fast as the daemons' clocks.
        periods = ("INFO-PERIOD", 500, "PING-PERIOD", 200, "PUBLISH-PERIOD", 400)
        client_of(sentinel).execute_command("SENTINEL", "DEBUG", *periods)
        return sentinel
