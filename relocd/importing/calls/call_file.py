"""The calls as `relocd simulate --calls` takes them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import write_data_file
from relocd.importing.calls.responses import Responses
from relocd.importing.calls.workload import Calls

#: About 10 m.
PLACE_DECIMALS = 4
BLOCK = 50_000
_LONGEST_ID = 100


def call_ids(responses: Responses, calls: Calls) -> list[str]:
    """The export's own, made unique where they come round again."""
    words, occurrences, ids = responses.words["call"], Counter[int](), []
    for code in responses.labels["call"][calls.lead].tolist():
        occurrences[code] += 1
        word = words[code][:_LONGEST_ID]
        ids.append(
            f"{word}~{occurrences[code]}"
            if occurrences[code] > 1 and word
            else word or f"~{occurrences[code]}"
        )
    return ids


def write_calls(
    path: Path, calls: Calls, ids: list[str], at: Floats, priority: Ints, first: int
) -> None:
    """The calls from number `first` on."""
    lat, lon = at[first:].round(PLACE_DECIMALS).T
    numbers = {
        "priority": np.where(priority > 0, priority, np.nan),
        "on_scene_s": calls.on_scene_s,
        "transport": calls.transport,
        "handover_s": calls.handover_s,
    }
    path.parent.mkdir(exist_ok=True)
    write_data_file(
        path,
        {"id": ids[first:], "time": rfc3339(calls.received[first:])}
        | {"lat": map(float, lat), "lon": map(float, lon)}
        | {
            name: _whole(each[first:]) for name, each in numbers.items() if not np.isnan(each).all()
        },
    )


def rfc3339(instants: Floats) -> Iterator[str]:
    for first in range(0, len(instants), BLOCK):
        seconds = instants[first : first + BLOCK].astype(int).astype("M8[s]")
        yield from np.datetime_as_string(seconds, timezone="UTC").tolist()


def _whole(values: Floats) -> Iterator[int | str]:
    for first in range(0, len(values), BLOCK):
        block = np.nan_to_num(values[first : first + BLOCK], nan=-1).round().astype(int)
        yield from ("" if value < 0 else value for value in block.tolist())
