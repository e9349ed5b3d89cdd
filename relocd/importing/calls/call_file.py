"""The calls as `relocd simulate --calls` and `relocd validate` take them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import write_data_file
from relocd.importing.calls.base import Base
from relocd.importing.calls.history import Logbook

#: About 10 m.
PLACE_DECIMALS = 4
BLOCK = 50_000
_LONGEST_ID = 100


class CallFile:
    """`home` and `hospital` number a place of `base` for each row, or are -1."""

    def __init__(self, history: Logbook, home: Ints, hospital: Ints, base: Base) -> None:
        self._calls = calls = history.calls
        self.ids = _call_ids(history)
        self._at = history.responses.at[calls.lead].round(PLACE_DECIMALS)
        self._priority = history.priority[calls.lead]
        self._places = {
            "hospital": (base.hospitals, np.where(calls.transport == 1, hospital[calls.lead], -1)),
            "recorded_site": (base.sites, home[calls.first]),
        }

    def write(self, path: Path, numbers: Ints) -> None:
        """Columns that are blank for all calls are left out."""
        calls, (lat, lon) = self._calls, self._at[numbers].T
        figures = {
            "priority": np.where(self._priority > 0, self._priority, np.nan),
            "on_scene_s": calls.on_scene_s,
            "transport": calls.transport,
            "handover_s": calls.handover_s,
            "cancelled_s": calls.cancelled_s,
            "recorded_s": calls.response_s,
            "recorded_dispatch_s": calls.dispatch_s,
            "recorded_busy_s": calls.busy_s,
        }
        columns: dict[str, Iterable[object]] = {
            "id": (self.ids[number] for number in numbers),
            "time": rfc3339(calls.received[numbers]),
            "lat": map(float, lat),
            "lon": map(float, lon),
        }
        columns |= {k: _whole(each[numbers]) for k, each in figures.items() if (each >= 0).any()}
        if len(calls.backup_s):
            held: dict[int, list[str]] = {}
            for call, seconds in zip(calls.backup_call.tolist(), calls.backup_s, strict=True):
                held.setdefault(call, []).append(f"{seconds:.0f}")
            columns["backup_s"] = (" ".join(held.get(each, ())) for each in numbers.tolist())
        for name, (places, place) in self._places.items():
            if (place >= 0).any():
                columns[name] = np.array([*places.ids, ""], object)[place[numbers]]
        path.parent.mkdir(exist_ok=True)
        write_data_file(path, columns)


def _call_ids(history: Logbook) -> list[str]:
    """The export's own, made unique where they come round again."""
    words, occurrences, ids = history.responses.words["call"], Counter[int](), []
    for code in history.responses.labels["call"][history.calls.lead].tolist():
        occurrences[code] += 1
        word = words[code][:_LONGEST_ID]
        ids.append(
            f"{word}~{occurrences[code]}"
            if occurrences[code] > 1 and word
            else word or f"~{occurrences[code]}"
        )
    return ids


def rfc3339(instants: Floats) -> Iterator[str]:
    for first in range(0, len(instants), BLOCK):
        seconds = instants[first : first + BLOCK].astype(int).astype("M8[s]")
        yield from np.datetime_as_string(seconds, timezone="UTC").tolist()


def _whole(values: Floats) -> Iterator[int | str]:
    for first in range(0, len(values), BLOCK):
        block = np.nan_to_num(values[first : first + BLOCK], nan=-1).round().astype(int)
        yield from ("" if value < 0 else value for value in block.tolist())
