"""Real servers and real daemons on loopback, all ended when the test is."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress

import pytest

from relocd.service.servers.embedded import broker_command, free_port, redis_command
from relocd.service.settings import Settings
from tests.support.cad import Cad, wait_for


def program(name):
    """The path of a system program. The test is skipped where it is missing."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    return path or pytest.skip(f"{name} is not installed")


def is_listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        return True
    return False


class Process:
    def __init__(self, command, folder, env=None):
        self.command, self.folder, self.env = [str(word) for word in command], folder, env or {}
        self.log_file, self.popen = folder / "output.log", None

    def start(self):
        with self.log_file.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command,
                cwd=self.folder,
                env=os.environ | self.env,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        return self

    def stop(self):
        """SIGTERM. Returns the exit status."""
        self.popen.terminate()
        return self.popen.wait(30)

    def kill(self):
        """SIGKILL, to its whole process group."""
        if self.popen and self.popen.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.popen.pid, signal.SIGKILL)
            self.popen.wait()

    def pause(self):
        """It hangs, with its sockets open."""
        self.popen.send_signal(signal.SIGSTOP)

    def resume(self):
        self.popen.send_signal(signal.SIGCONT)

    def output(self):
        return self.log_file.read_text(errors="replace")


class Server(Process):
    def __init__(self, command, folder, port, url):
        super().__init__(command, folder)
        self.port, self.url, self.daemons_url = port, url, url

    def start(self):
        super().start()
        wait_for(lambda: is_listening(self.port), f"{self.command[0]} to listen", self.output)
        return self


class Relocd(Process):
    """`relocd run`, as a process of its own."""

    def start(self):
        self._earlier_lines = len(self.output().splitlines()) if self.popen else 0
        return super().start()

    def logs(self, event=None):
        """The log lines since the last start, or those with this message."""
        lines = self.output().split("\n")[self._earlier_lines : -1]
        parsed = [json.loads(line) for line in lines if line.startswith("{")]
        return [line for line in parsed if event in (None, line["event"])]

    def logged(self, event, times=1):
        """Waits until it has logged this so many times, and returns that line."""

        def has_logged():
            has_ended = self.popen.poll() is not None
            found = self.logs(event)[times - 1 :]
            assert found or not has_ended, f"relocd has ended:\n{self.output()[-3000:]}"
            return found

        return wait_for(has_logged, f"the log line {event!r}", self.output)[0]

    def online(self):
        """Waits until it is online. The line holds its `mqtt`, `redis` and `http` addresses."""
        return self.logged("online")


class Stage(ExitStack):
    """A broker and a Redis, each started when first named, and daemons and CADs that use them.

    `kind` is "embedded" (NATS and Valkey, always there) or "debian" (Mosquitto and Redis).
    """

    def __init__(self, folder, kind="embedded"):
        super().__init__()
        self.folder, self.kind = folder, kind
        self._broker = self._redis = None
        self._folders = 0

    @property
    def broker(self):
        self._broker = self._broker or (self.mosquitto() if self.kind == "debian" else self.nats())
        return self._broker

    @property
    def redis(self):
        self._redis = self._redis or self.redis_server()
        return self._redis

    def nats(self):
        folder, port, nats_port = self.new_folder("nats"), free_port(), free_port()
        server = Server(broker_command(folder, port, nats_port), folder, port, _mqtt_url(port))
        # What a daemon knows of the broker that it embeds.
        server.daemons_url += f"?nats={nats_port}"
        return self.run(server)

    def mosquitto(self, settings="allow_anonymous true"):
        folder, port = self.new_folder("mosquitto"), free_port()
        # As root it would switch to a user who cannot read the test's folder.
        (folder / "mosquitto.conf").write_text(
            f"user root\nlistener {port} 127.0.0.1\nset_tcp_nodelay true\nmax_queued_messages 0\n"
            f"persistence true\npersistence_location {folder}/\n{settings}\n"
        )
        command = [program("mosquitto"), "-c", "mosquitto.conf"]
        return self.run(Server(command, folder, port, _mqtt_url(port)))

    def redis_server(self, *options, port=None):
        folder, port = self.new_folder("redis"), port or free_port()
        command = [*redis_command(port), *options]
        if self.kind == "debian":
            command[0] = program("redis-server")
        return self.run(Server(command, folder, port, f"redis://127.0.0.1:{port}/0"))

    def settings(self, region, **settings):
        """For a `Daemon` in the test's own process."""
        return Settings(**self._values(region, settings))

    def relocd(self, region, *flags, env=None, **settings):
        """Starts `relocd run`; `online()` waits for it. `mqtt=None` lets it embed its broker."""
        given = {key: v for key, v in self._values(region, settings).items() if v is not None}
        variables = {f"RELOCD_{key.upper()}": str(value) for key, value in given.items()}
        command = [sys.executable, "-c", "from relocd.cli.main import main; main()", "run", *flags]
        return self.run(Relocd(command, self.new_folder("relocd"), variables | (env or {})))

    def cad(self, region_name="strip", url=None, **options):
        return self.enter_context(Cad(url or self.broker.url, region_name, **options))

    def run(self, process):
        self.callback(process.kill)
        return process.start()

    def new_folder(self, name):
        self._folders += 1
        (folder := self.folder / f"{name}-{self._folders}").mkdir(parents=True)
        return folder

    def _values(self, region, settings):
        # Generous with time, so that a loaded machine does not turn plans into fallbacks.
        values = {"region": str(region), "http": "off", "workers": 1, "deadline_s": 60}
        values["data_dir"] = str(self.folder / "data")
        if "mqtt" not in settings:
            values["mqtt"] = self.broker.daemons_url
        if "redis" not in settings:
            values["redis"] = self.redis.url
        return values | settings


def _mqtt_url(port):
    return f"mqtt://127.0.0.1:{port}"


@pytest.fixture
def stage(tmp_path):
    """With the embedded pair."""
    with Stage(tmp_path / "stage") as made:
        yield made


@pytest.fixture(params=["embedded", "debian"])
def each_stage(request, tmp_path):
    """Once with the embedded pair, and once with Mosquitto and Redis."""
    with Stage(tmp_path / "stage", request.param) as made:
        yield made
