"""The folder of the embedded servers, which only one process may use at a time."""

import asyncio
import fcntl
import os
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import platformdirs

from relocd.errors import InputError
from relocd.service.escaping import topic_level
from relocd.service.servers.children import is_alive
from relocd.service.settings import Settings

_PATIENCE_S = 10


class FolderInUseError(InputError):
    """Another relocd holds the data folder."""


class DataFolder:
    """Holds the embedded servers' data, their ports and a lock."""

    def __init__(self, settings: Settings, region_name: str) -> None:
        # A name of dots alone must not lead out of the folder.
        name = topic_level(region_name).replace(".", "%2E")
        self.path = Path(settings.data_dir or platformdirs.user_data_path("relocd") / name)
        #: The servers inherit it, so that the folder stays locked until the last has ended.
        self.lock = -1

    @asynccontextmanager
    async def held(self) -> AsyncIterator[None]:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            with (self.path / "lock").open("a") as file:
                # The shell that starts a server uses the descriptors below 10.
                self.lock = fcntl.fcntl(file, fcntl.F_DUPFD_CLOEXEC, 10)
        except OSError as error:
            raise InputError(f"{self.path} (`data_dir`): {error.strerror}") from None
        try:
            await self._take_lock()
            self.note("lock", os.getpid())
            yield
        finally:
            os.close(self.lock)

    def note(self, name: str, number: int) -> None:
        (self.path / name).write_text(str(number))

    def noted(self, name: str) -> int:
        """0 if there is no such note."""
        with suppress(OSError, ValueError):
            return int((self.path / name).read_text())
        return 0

    async def _take_lock(self) -> None:
        """Waits only for the servers of a daemon that has died."""
        for _ in range(_PATIENCE_S * 50):
            with suppress(BlockingIOError):
                return fcntl.flock(self.lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if (owner := self.noted("lock")) and is_alive(owner):
                break
            await asyncio.sleep(0.02)
        raise FolderInUseError(
            f"{self.path} is in use by another relocd (process {self.noted('lock')}). Stop it or "
            "give another --data-dir; a standby needs --mqtt and --redis"
        )
