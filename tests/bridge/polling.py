"""A source that is made anew from its saved notes at will, as after a kill."""

import msgspec

from relocd.bridge.sources.opening import open_source
from relocd.bridge.sources.source import Poll
from relocd.bridge.state import saved_state
from relocd.errors import EventError
from tests.support.vendors import NOW, feeds_of

STATUSES = {
    "name": "cad",
    "defaults": {"type": "unit.status"},
    "fields": {"unit": "unit", "status": "status", "time": "at", "site": "site"},
    "values": {"status": {"AV": "available", "DP": "dispatched", "OS": "on_scene", "5": "ignore"}},
}


class Polled:
    def __init__(self, folder, /, **keys):
        (self._feed,) = feeds_of(STATUSES | keys).by_name.values()
        self._folder, self._source, self.now, self.events = folder / "state", None, NOW, []

    def restart(self):
        self._source.close()
        self._source = None
        return self

    def poll(self, after_s=0.5, snapshot=False):
        """In short: `U1 available`, a type, or an error's text. `events` has them whole."""
        self.now += after_s
        with saved_state(self._folder) as state:
            if not self._source:
                self._memory = state.memory("cad")
                self._source = open_source(self._feed, "ABCD", self._memory)
            self.events = self._source.poll(Poll(self.now, snapshot))
            state.save("cad", self._memory)
        return [_in_short(each) for each in self.events]


def _in_short(event):
    if isinstance(event, EventError):
        return str(event)
    fields = msgspec.to_builtins(event)
    return f"{event.unit} {event.status}" if "status" in fields else fields["type"]
