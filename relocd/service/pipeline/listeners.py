"""Those who follow the commits, such as the console."""

from collections.abc import Callable

from relocd.service.monitoring.incidents import Incidents
from relocd.service.storage.journal import Entry


class Listeners(list[Callable[[list[Entry]], None]]):
    """Each is called with a commit's entries, and with none after any other change of state."""

    def __init__(self, incidents: Incidents) -> None:
        super().__init__()
        self._incidents = incidents

    def notify(self, entries: list[Entry]) -> None:
        for listener in self[:]:
            with self._incidents.guard("telling the console"):
                listener(entries)
