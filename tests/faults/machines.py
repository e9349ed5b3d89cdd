"""Daemons as real processes that start in milliseconds, on clocks that run fast and can be set.

One process imports and warms everything, and forks each daemon. Only the clocks and the workers'
processes are replaced: plans are made in the daemon's own.
"""

import asyncio
import json
import mmap
import os
import selectors
import signal
import socket
import struct
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

from relocd.feeds.feeds import Feeds
from relocd.service import host_clock
from relocd.service.daemon import Daemon
from relocd.service.logs import WRITER, configure_logs
from relocd.service.runtime import Runtime
from relocd.service.servers.children import is_alive
from relocd.service.settings import Settings
from relocd.service.signals import until_stopped
from relocd.service.workers import local
from tests.support.inside import worker_within

SPEED, POLICY = 4, "dmexclp"
#: A message with this in it ends the process that reads it, as a fault in a library might.
DEADLY = b"deadly"

_START = 1_790_000_000
_real_monotonic = time.monotonic


class Clock:
    """A machine's wall clock, shared by its processes through a file."""

    def __init__(self, path):
        self.path = Path(path)
        if not self.path.exists():
            self.path.write_bytes(struct.pack("dd", _START - SPEED * _real_monotonic(), 0))
        with self.path.open("r+b") as file:
            self._shared = memoryview(mmap.mmap(file.fileno(), 16)).cast("d")

    def time(self):
        return self._shared[0] + self._shared[1] + SPEED * _real_monotonic()

    def set_wrong_by(self, seconds):
        self._shared[1] = seconds


class Nursery:
    """The process that forks the daemons."""

    def __init__(self, town):
        self.town = town
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__, str(town)],
            cwd=Path(__file__).parents[2],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def fork(self, **wishes):
        print(json.dumps(wishes), file=self._process.stdin, flush=True)
        return int(self._process.stdout.readline())

    def close(self):
        self._process.communicate()


class Host:
    """One daemon on a machine. Like systemd, `supervise` starts it again if it ends by itself."""

    def __init__(self, nursery, machine, clock, log_file, settings):
        self.clock, self.log_file = clock, log_file
        self._wishes = {"machine": machine, "clock": str(clock.path), "log": str(log_file)}
        self._nursery, self._settings, self.pid = nursery, settings, None

    def start(self):
        self.pid = self.pid or self._nursery.fork(**self._wishes, settings=self._settings)

    def supervise(self):
        if self.pid and not is_alive(self.pid):
            self.pid = None
            self.start()

    def signal(self, number):
        if self.pid:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.pid = None

    def logs(self):
        lines = self.log_file.read_text().split("\n")[:-1]
        with suppress(ValueError):
            return [json.loads(line) for line in lines if line.startswith("{")]
        return []


class _HastySelector(selectors.DefaultSelector):
    def select(self, timeout=None):
        return super().select(timeout and timeout / SPEED)


def _run_daemon(machine, clock, log, settings):
    os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 2)
    time.time, time.monotonic = Clock(clock).time, lambda: SPEED * _real_monotonic()
    time.clock_gettime = lambda _: time.monotonic()
    socket.gethostname, local._process = lambda: machine, worker_within
    host_clock.BOOT_ID_FILE = Path(clock).with_suffix(".boot")
    host_clock.BOOT_ID_FILE.write_text(machine)
    read = Feeds.read
    Feeds.read = lambda *given: os._exit(1) if DEADLY in given[2] else read(*given)
    configure_logs("info")
    settings = Settings(**settings)
    loop = asyncio.SelectorEventLoop(_HastySelector())
    loop.run_until_complete(until_stopped(Daemon(settings), lambda: settings))


def _main(town):
    Runtime(Settings(town, policy=POLICY)).engine.policy.warm()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    for line in sys.stdin:
        if pid := os.fork():
            print(pid, flush=True)
            continue
        try:
            _run_daemon(**json.loads(line))
        except BaseException as error:
            WRITER.write(json.dumps({"event": "ended", "why": repr(error)}) + "\n")
        WRITER.drain()
        os._exit(0)
    # No daemon outlives the simulation.
    os.killpg(os.getpid(), signal.SIGKILL)


if __name__ == "__main__":
    _main(sys.argv[1])
