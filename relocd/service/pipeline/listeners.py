"""Those who follow the commits, such as the console."""

from collections.abc import Callable

from relocd.service.logs import log
from relocd.service.storage.journal import Entry


class Listeners(list[Callable[[list[Entry]], None]]):
    """Each is called with a commit's entries, and with none after any other change of state."""

    def notify(self, entries: list[Entry]) -> None:
        for listener in self[:]:
            try:
                listener(entries)
            except Exception:
                log.exception("internal error", doing="telling a listener")
