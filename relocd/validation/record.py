"""Real calls, with what the service's records say became of them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from relocd.arrays import Floats, Ints
from relocd.datafiles import DataFile
from relocd.errors import InputError
from relocd.region.region import Region
from relocd.simulation.inputs import calls_in
from relocd.simulation.recorded import RecordedCall

_MINUTE_S, _LONGEST_S = 60, 1e7
# Among fewer times than this, whole minutes may be chance.
_FEWEST_STAMPS = 5


@dataclass(frozen=True)
class Record:
    """An entry for each call, in time order. NaN is unknown. The simulation sees only `calls`."""

    calls: tuple[RecordedCall, ...]
    #: From the call until the first unit was on scene, and until that unit was dispatched.
    to_scene_s: Floats
    dispatch_s: Floats
    #: From dispatch to clear, of all its units together.
    busy_s: Floats
    #: The home of the unit that came first; -1 is unknown.
    site: Ints

    def part(self, numbers: Ints) -> "Record":
        calls = tuple(self.calls[number] for number in numbers.tolist())
        columns = (self.to_scene_s, self.dispatch_s, self.busy_s)
        to_scene_s, dispatch_s, busy_s = (each[numbers] for each in columns)
        return Record(calls, to_scene_s, dispatch_s, busy_s, self.site[numbers])


def stamp_s_of(seconds: Floats) -> int:
    """60 if these times come from stamps in whole minutes, and otherwise 0."""
    known = seconds[seconds > 0]
    whole = len(known) >= _FEWEST_STAMPS and np.mean(known % _MINUTE_S == 0) > 0.95
    # One time that never varies says nothing of the stamps.
    return _MINUTE_S if whole and np.ptp(known) else 0


def read_record(path: Path, region: Region) -> Record:
    """From a call file of `import calls`."""
    problems: list[str] = []
    table = DataFile(path, problems)
    if "recorded_s" not in table.columns:
        raise InputError(
            f"{path}: there is no column `recorded_s`, the time from each call to the scene. "
            "`relocd import calls` writes it from an export with on-scene times; import again"
        )
    columns = ("recorded_s", "recorded_dispatch_s", "recorded_busy_s")
    seconds = [table.numbers(name, 0, _LONGEST_S, default=-1) for name in columns]
    to_scene_s, dispatch_s, busy_s = (np.where(each < 0, np.nan, each) for each in seconds)
    homes = table.texts("recorded_site", optional=True)
    site = np.array([region.sites.index.get(home, -1) for home in homes], int)
    record = Record(calls_in(table, region), to_scene_s, dispatch_s, busy_s, site)
    return record.part(np.argsort([call.time for call in record.calls], kind="stable"))
