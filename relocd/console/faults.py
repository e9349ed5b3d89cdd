"""Faults of the console's own. They cost a detail of the picture, and are never kept quiet."""

import time
from collections.abc import Callable
from typing import TypeVar

from relocd.service.logs import log
from relocd.service.monitoring.health import Alarm

# A fault recurs with every frame, so it is logged only so often, and its alarm stands so long.
_MEMORY_S = 60

Part = TypeVar("Part")


class Faults:
    def __init__(self) -> None:
        self._since = 0.0
        #: On the monotonic clock.
        self._noted = self._logged = float("-inf")

    def spared(self, make: Callable[[], Part]) -> Part | None:
        """What `make` gives, or None if it fails."""
        try:
            return make()
        except Exception:
            self.note()
            return None

    def note(self) -> None:
        """To be called while an exception is being handled."""
        now = time.monotonic()
        if now - self._noted > _MEMORY_S:
            self._since = time.time()
        if now - self._logged > _MEMORY_S:
            self._logged = now
            log.exception("internal error", doing="showing the console")
        self._noted = now

    def alarms(self) -> list[Alarm]:
        if time.monotonic() - self._noted > _MEMORY_S:
            return []
        text = "Part of the picture cannot be shown. Decisions go on; the log has the cause."
        return [Alarm("console_fault", text, None, self._since)]
