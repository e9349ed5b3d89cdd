"""The responses as the events that a CAD would have sent, for `relocd replay`."""

import json
from contextlib import ExitStack
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from relocd.arrays import Floats, Ints
from relocd.importing.calls.call_file import BLOCK, PLACE_DECIMALS, rfc3339
from relocd.importing.calls.calls import Calls
from relocd.importing.calls.responses import Responses
from relocd.importing.calls.vehicles import next_starts, vehicles_of
from relocd.importing.report import Report
from relocd.simulation.scenario import DAY_S

Texts = NDArray[np.object_]

#: A log has no shifts. A unit that gets no call for so long is taken to have gone off duty.
OFF_DUTY_AFTER_S = 4 * 3600
_KINDS = ("received", "dispatched", "on_scene", "transporting", "at_hospital", "cleared", "closed")
_CLEARED = _KINDS.index("cleared")
#: For each of `_heads`, which of `_about` follows it.
_DETAIL = np.array([3, 1, 2, 1, 1, 0, 1, 0])


class EventLog:
    """Each response has a slot for each of _KINDS; a call's first response holds its two."""

    def __init__(self, responses: Responses, calls: Calls, ids: list[str], priority: Ints) -> None:
        rows, times = np.flatnonzero(responses.selected), responses.times
        number = np.zeros(responses.call.max() + 1, np.int32)
        number[responses.call[calls.lead]] = np.arange(len(calls.lead))
        self._call, unit = number[responses.call[rows]], responses.labels["unit"][rows]
        self._ids, self._priority = ids, priority
        self._at = responses.at[calls.lead].round(PLACE_DECIMALS)

        slots = np.full((len(rows), len(_KINDS)), np.nan)
        start = slots[:, 1] = np.fmax(times["received"], times["dispatched"])[rows]
        for column, role in enumerate(_KINDS[2:-1], 2):
            slots[:, column] = times[role][rows]
        end = slots[:, _CLEARED] = np.fmax.reduce(slots, axis=1)
        self._vehicle, names = vehicles_of(unit, responses.words["unit"], start, end)
        self._heads = np.array([_heads(name) for name in names], object)
        self.vehicles = len(np.unique(self._vehicle[unit > 0]))
        following = next_starts(self._vehicle, start)
        # At the end of the log, no further call says nothing about the shift.
        idle_s = np.minimum(following, calls.received[-1]) - end
        self._goes_off = idle_s > max(OFF_DUTY_AFTER_S, _long_idle_s(following - end))
        # A unit that is sent on to its next call never finishes this one.
        slots[(slots > following[:, None]) | (unit == 0)[:, None]] = np.nan
        firsts = np.unique(responses.call[rows], return_index=True)[1]
        slots[firsts, 0] = calls.received[self._call[firsts]]
        slots[firsts, -1] = np.fmax.reduceat(end, firsts)
        self._slots = slots

    def write(self, whole: Path, held_out: Path, first_held_out: int, report: Report) -> None:
        # Within one second, a unit's earlier response comes first.
        by_start = np.argsort(np.fmax(self._slots[:, 0], self._slots[:, 1]), kind="stable")
        times = self._slots[by_start].ravel()
        del self._slots
        count = int(np.count_nonzero(~np.isnan(times)))
        order = np.argsort(times, kind="stable")[:count]
        with ExitStack() as stack:
            paths = [whole, held_out] if first_held_out < len(self._ids) else [whole]
            files = [stack.enter_context(path.open("w", encoding="ascii")) for path in paths]
            for first in range(0, count, BLOCK):
                place, kinds = np.divmod(slots := order[first : first + BLOCK], len(_KINDS))
                lines = self._lines(first, by_start[place], kinds, times[slots])
                held = lines[self._call[by_start[place]] >= first_held_out]
                files[0].write("".join(lines.ravel().tolist()))
                files[-1].write("".join(held.ravel().tolist()))
        report.say(f"Events: {count:,} of {self.vehicles:,} units in events.jsonl", events=count)

    def _lines(self, first: int, rows: Ints, kinds: Ints, times: Floats) -> Texts:
        """[line, piece] Many lines share each piece, as there may be millions."""
        calls, call = np.unique(self._call[rows], return_inverse=True)
        facts = zip(
            calls.tolist(), self._at[calls].tolist(), self._priority[calls].tolist(), strict=True
        )
        about = np.array([_about(self._ids[n], at, priority) for n, at, priority in facts], "O")
        kinds = np.where((kinds == _CLEARED) & self._goes_off[rows], len(_KINDS), kinds)
        days, seconds = np.divmod(times.astype(int), DAY_S)
        days, day = np.unique(days, return_inverse=True)
        dates, clock = np.datetime_as_string(days.astype("M8[D]")).astype("O"), _clock()[seconds]
        pieces = (
            ('{"id":"' + dates)[day],
            clock,
            np.array([f"#{n}" for n in range(first + 1, first + len(rows) + 1)], "O"),
            ('","time":"' + dates)[day],
            clock,
            self._heads[self._vehicle[rows], kinds],
            about[call, _DETAIL[kinds]],
        )
        return np.column_stack(pieces)


@cache
def _clock() -> Texts:
    """For each second of a day, the end of its time stamp."""
    return np.array([stamp[10:] for stamp in rfc3339(np.arange(DAY_S, dtype=float))], "O")


def _heads(unit: str) -> list[str]:
    """For each of _KINDS, and then for a unit that clears and goes off duty."""
    statuses = (*_KINDS[1:_CLEARED], "available", "off_duty")
    own = [f'"unit.status","unit":{json.dumps(unit)},"status":"{each}"' for each in statuses]
    kinds = ('"call.received"', *own[:-1], '"call.closed"', own[-1])
    return [f'","type":{each}' for each in kinds]


def _about(call: str, at: list[float], priority: int) -> tuple[str, str, str, str]:
    """The ends of lines, with the fields of a call in growing detail."""
    named = f',"call":{json.dumps(call)}'
    placed = f'{named},"lat":{at[0]},"lon":{at[1]}'
    whole = f'{placed},"priority":{priority}' if priority else placed
    return "}\n", named + "}\n", placed + "}\n", whole + "}\n"


def _long_idle_s(idle_s: Floats) -> float:
    """In a quiet service, hours without a call are usual, and only far longer means off duty."""
    known = idle_s[np.isfinite(idle_s)]
    return 5 * float(np.median(known)) if len(known) else 0
