"""A row for every call under every policy."""

from collections.abc import Callable, Iterator
from pathlib import Path

from relocd.datafiles import write_data_file
from relocd.engine.messages import moment
from relocd.simulation.missions import Reached
from relocd.simulation.study import Study

_COLUMNS: dict[str, Callable[[Reached], object]] = {
    "id": lambda each: each.call.id,
    "time": lambda each: moment(each.call.time).isoformat(timespec="milliseconds"),
    "lat": lambda each: each.call.lat,
    "lon": lambda each: each.call.lon,
    "priority": lambda each: each.call.priority,
    "unit": lambda each: each.unit,
    "wait_s": lambda each: round(each.wait_s, 1),
    "drive_s": lambda each: round(each.drive_s, 1),
    "response_s": lambda each: round(each.response_s, 1),
    "target_s": lambda each: each.target_s,
    "late": lambda each: int(each.late),
    "on_scene_s": lambda each: round(each.call.on_scene_s, 1),
    "transport": lambda each: int(each.call.transport),
    "handover_s": lambda each: round(each.call.handover_s, 1),
    "to_scene_s": lambda each: round(each.to_scene_s, 1),
}


def write_calls(study: Study, path: Path) -> None:
    """The file of `simulate --csv`."""
    runs = [
        (policy, replication, sorted(stats.calls or (), key=lambda each: each.call.time))
        for policy, run_stats in study.run_stats.items()
        for replication, stats in enumerate(run_stats, 1)
    ]

    def cells(read: Callable[[Reached], object]) -> Iterator[object]:
        return (read(each) for _, _, calls in runs for each in calls)

    columns = {
        "policy": (policy for policy, _, calls in runs for _ in calls),
        "replication": (replication for _, replication, calls in runs for _ in calls),
        **{name: cells(read) for name, read in _COLUMNS.items()},
    }
    write_data_file(path, columns)
