"""A server that is down: said once, and tried again less and less often."""

import asyncio
import random
import time

from relocd.service.logs import log

_FIRST_PAUSE_S = 0.05
LONGEST_PAUSE_S = 2


class Outage:
    """Whether one server can be reached, and the back-off while it cannot."""

    def __init__(self, server: str) -> None:
        self.server, self.address = server, ""
        #: Whether it has been reached, and has not failed since.
        self.is_up = False
        self.cause: str | None = None
        self._began, self._pause_s = 0.0, _FIRST_PAUSE_S

    @property
    def age_s(self) -> float:
        return time.monotonic() - self._began if self.cause else 0

    def note(self, error: BaseException) -> None:
        is_new, self.is_up = self.cause is None, False
        self.cause = str(error).strip()[:300] or type(error).__name__
        if is_new:
            # A connection that fails as soon as it is made must not be retried at full speed.
            if time.monotonic() - self._began > 30:
                self._pause_s = _FIRST_PAUSE_S
            self._began = time.monotonic()
            log.error(f"{self.server} down", address=self.address, why=self.cause)

    async def failed(self, error: BaseException) -> None:
        """Returns when it is time to try again."""
        self.note(error)
        await asyncio.sleep(self._pause_s * random.uniform(0.5, 1))
        self._pause_s = min(2 * self._pause_s, LONGEST_PAUSE_S)

    def ended(self) -> None:
        if self.cause:
            log.info(f"{self.server} back", address=self.address, after_s=round(self.age_s, 1))
        self.is_up, self.cause = True, None
