"""The bridge as a child of `relocd run`: started, started again, and stopped."""

import asyncio
import os
import signal
import sys
import time
from pathlib import Path

from relocd.bridge.bridge import Bridge
from relocd.errors import RelocdError
from relocd.service.daemon import Daemon
from relocd.service.logs import log
from relocd.service.servers.children import child
from relocd.service.tasks import is_wanted

_COMMAND = (sys.executable, "-P", "-c", "from relocd.cli.main import main; main()", "bridge")
#: The settings that a flag may have given, and that the bridge needs.
_HANDED_ON = ("region", "mqtt", "data_dir", "clock", "mode", "log_level")
_WATCH_S = 0.2
# A daemon that is standing by for so long, with Redis in reach, has a leader that has a bridge.
_STANDBY_S = 5


class Keeper:
    """Raises `InputError` if the bridge could not work with the daemon's settings."""

    def __init__(self, daemon: Daemon, config: Path | None) -> None:
        self._daemon, self._config = daemon, config
        self._settings, self._work = daemon.settings, self._work_wanted()
        self._leading_time = float("-inf")

    async def run(self) -> None:
        pause_s = 0.1
        while is_wanted():
            self._follow_reload()
            began = time.monotonic()
            if self._work and self._leads() and (status := await self._keep_one()) is not None:
                log.error("bridge ended", status=status)
                pause_s = 0.1 if time.monotonic() - began > 30 else min(2 * pause_s, 10)
                await asyncio.sleep(pause_s)
            await asyncio.sleep(_WATCH_S)

    async def _keep_one(self) -> int | None:
        """Its exit status, unless it was stopped here."""
        work, values = self._work, {key: getattr(self._settings, key) for key in _HANDED_ON}
        variables = {f"RELOCD_{key.upper()}": value for key, value in values.items() if value}
        command = [*_COMMAND, *(["--config", str(self._config)] if self._config else [])]
        async with child(command, signal.SIGTERM, env=os.environ | variables) as process:
            while process.returncode is None and self._work == work and self._leads():
                await asyncio.sleep(_WATCH_S)
                self._follow_reload()
            return process.returncode

    def _leads(self) -> bool:
        health, now = self._daemon.health(), time.monotonic()
        is_outage = not health.redis and now - self._leading_time < _STANDBY_S
        if health.role == "leader" or is_outage:
            self._leading_time = now
        return now - self._leading_time < _STANDBY_S

    def _follow_reload(self) -> None:
        if self._daemon.settings is not self._settings:
            self._settings = self._daemon.settings
            try:
                self._work = self._work_wanted()
            except RelocdError as error:
                log.error("the bridge was not reloaded", why=str(error))

    def _work_wanted(self) -> object:
        """Each reload gives another, so that a changed preset or password is read. None if idle."""
        settings = self._daemon.settings
        has_work = settings.bridge and Bridge(settings, self._daemon.region).has_work
        return object() if has_work else None
