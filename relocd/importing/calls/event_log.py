"""The responses as the events that a CAD would have sent, for `relocd replay`."""

import json
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.importing.calls.call_file import BLOCK, PLACE_DECIMALS, rfc3339
from relocd.importing.calls.responses import Responses
from relocd.importing.calls.vehicles import next_starts, vehicles_of
from relocd.importing.calls.workload import Calls
from relocd.importing.report import Report

#: A log has no shifts. A unit that gets no call for so long is taken to have gone off duty.
OFF_DUTY_AFTER_S = 4 * 3600
_KINDS = ("received", "dispatched", "on_scene", "transporting", "at_hospital", "cleared", "closed")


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
        end = slots[:, 5] = np.fmax.reduce(slots, axis=1)
        self._vehicle, names = vehicles_of(unit, responses.words["unit"], start, end)
        self._names = [json.dumps(name) for name in names]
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
        count = int(np.count_nonzero(times == times))
        order = np.argsort(times, kind="stable")[:count]
        with ExitStack() as stack:
            paths = [whole, held_out] if first_held_out < len(self._ids) else [whole]
            files = [stack.enter_context(path.open("w", encoding="ascii")) for path in paths]
            for first in range(0, count, BLOCK):
                place, kinds = np.divmod(slots := order[first : first + BLOCK], len(_KINDS))
                lines = list(self._lines(first, by_start[place], kinds, times[slots]))
                files[0].writelines(lines)
                held = np.flatnonzero(self._call[by_start[place]] >= first_held_out)
                files[-1].writelines(lines[each] for each in held.tolist())
        report.say(f"Events: {count:,} of {self.vehicles:,} units in events.jsonl", events=count)

    def _lines(self, first: int, rows: Ints, kinds: Ints, times: Floats) -> Iterator[str]:
        calls, quote = self._call[rows], json.encoder.encode_basestring_ascii
        columns = (kinds, calls, self._vehicle[rows], self._goes_off[rows])
        each = zip(rfc3339(times), *(column.tolist() for column in columns), strict=True)
        for number, (time, kind, call, vehicle, goes_off) in enumerate(each, first + 1):
            stage, about = _KINDS[kind], f'"call":{quote(self._ids[call])}'
            if stage in ("received", "on_scene"):
                about += f',"lat":{self._at.item(call, 0)},"lon":{self._at.item(call, 1)}'
            if stage == "received" and (priority := self._priority.item(call)):
                about += f',"priority":{priority}'
            if stage in ("received", "closed"):
                body = f'"call.{stage}",{about}'
            elif stage == "cleared":
                status = "off_duty" if goes_off else "available"
                body = f'"unit.status","unit":{self._names[vehicle]},"status":"{status}"'
            else:
                body = f'"unit.status","unit":{self._names[vehicle]},"status":"{stage}",{about}'
            yield f'{{"id":"{time}#{number}","time":"{time}","type":{body}}}\n'


def _long_idle_s(idle_s: Floats) -> float:
    """In a quiet service, hours without a call are usual, and only far longer means off duty."""
    known = idle_s[np.isfinite(idle_s)]
    return 5 * float(np.median(known)) if len(known) else 0
