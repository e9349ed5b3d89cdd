"""Alarms for what has happened and left no lasting state. Each stands for a quarter of an hour."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from relocd.service.logs import log

_STANDS_S = 900
_MOST = 50


class Incidents:
    def __init__(self) -> None:
        #: How often relocd itself has failed, and how many messages it has set aside for that.
        self.errors = self.set_aside = 0
        self._noted: dict[tuple[str, str | None], tuple[str, float]] = {}

    def note(self, alarm: str, subject: str | None, text: str) -> bool:
        """Returns whether it is new."""
        _, until = self._noted.pop((alarm, subject), ("", 0))
        self._noted[alarm, subject] = text, time.monotonic() + _STANDS_S
        if len(self._noted) > _MOST:
            del self._noted[next(iter(self._noted))]
        return until < time.monotonic()

    def note_set_aside(self, subject: str, text: str) -> None:
        self.set_aside += 1
        self.note("event_set_aside", subject, text)

    def end(self, alarm: str, subject: str | None) -> None:
        self._noted.pop((alarm, subject), None)

    def standing(self) -> list[tuple[str, str, str | None]]:
        """Each one's name, text and subject."""
        now, noted = time.monotonic(), sorted(self._noted.items(), key=str)
        return [(name, text, subject) for (name, subject), (text, end) in noted if now < end]

    def failed(self, doing: str, error: BaseException) -> None:
        """The traceback is logged once while the alarm stands."""
        self.errors += 1
        if self.note("internal_error", doing, f"relocd failed at {doing}, and carries on."):
            log.error("internal error", doing=doing, exc_info=error)

    @contextmanager
    def guard(self, doing: str) -> Iterator[None]:
        """For work that decisions can do without."""
        try:
            yield
        except Exception as error:
            self.failed(doing, error)
