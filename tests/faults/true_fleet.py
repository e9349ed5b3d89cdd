"""What the units really do, and the CAD that reports it."""

import itertools
from datetime import UTC, datetime

from tests.support.towns import at

_NEXT = {
    "available": ["dispatched"] * 6 + ["on_break", "out_of_service"],
    "dispatched": ["on_scene", "on_scene", "available"],
    "on_scene": ["transporting", "available"],
    "transporting": ["at_hospital"],
}
_ODD_FIELDS = (
    {"shift_end": "9999-12-31T23:59:59-05:00"},
    {"shift_end": "0001-01-01T00:00:00+14:00"},
    {"shift_end": "", "call": "", "hospital": None},
    {"lat": 1e308, "lon": -1e308},
    {"unit_type": "\0\u202e#/+"},
)
_JUNK = (
    b"",
    b"\xff\xfe",
    b"[" * 5000,
    b'{"id": "\\ud800", "type": "unit.status"}',
    b'{"id": "j1", "type": "unit.status", "time": "9999-12-31T23:59:59Z"}',
    b'{"id": "j2", "type": "order.reply", "time": "2026-09-21T14:00:00Z", "order": "?"}',
    b'"' + b"x" * 1_100_000 + b'"',
)


class TrueFleet:
    def __init__(self, cad, clock, dice, has_sequence):
        self.statuses = {f"U{number}": "available" for number in range(1, 7)}
        self.clock, self.sent = clock, []
        self._cad, self._dice = cad, dice
        self._sequence = itertools.count(1) if has_sequence else None
        self._runs = itertools.count()
        self.new_ids()

    def new_ids(self):
        self._prefix, self._numbers = f"r{next(self._runs)}", itertools.count(1)

    def reuse_ids(self):
        self._numbers = itertools.count(1)

    def send(self, kind, **fields):
        event = {"id": f"{self._prefix}-{next(self._numbers)}", "type": kind, **fields}
        event["time"] = datetime.fromtimestamp(self.clock.time(), UTC)
        if self._sequence:
            event["sequence"] = next(self._sequence)
        self.sent.append(event)
        self._cad.publish(event)
        return event["id"]

    def step(self, is_odd=False):
        dice = self._dice
        unit = dice.choice(list(self.statuses))
        status = self.statuses[unit] = dice.choice(_NEXT.get(self.statuses[unit], ["available"]))
        fields = at(dice.uniform(0, 16)) if status == "available" else {}
        fields |= dice.choice(_ODD_FIELDS) if is_odd else {}
        self.send("unit.status", unit=unit, status=status, **fields)

    def probe(self):
        """An event that gets a decision, and tells nothing of any unit."""
        return self.send("site.status", site="A", open=True)

    def snapshot(self):
        units = [{"unit": unit, "status": status} for unit, status in self.statuses.items()]
        return self.send("fleet.snapshot", units=units)

    def repeat(self):
        for event in self._dice.choices(self.sent[-30:], k=4):
            self._cad.publish(event)

    def send_junk(self):
        self._cad.publish(self._dice.choice(_JUNK))
        self.step(is_odd=True)
