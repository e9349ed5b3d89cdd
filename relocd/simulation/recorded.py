"""A real call, as a simulation plays it again."""

from typing import NamedTuple


class RecordedCall(NamedTuple):
    """A real call at its nearest demand point. What is None is drawn from `[workload]`."""

    time: float
    id: str
    lat: float
    lon: float
    point: int
    priority: int | None = None
    on_scene_s: float | None = None
    transport: bool | None = None
    handover_s: float | None = None
    #: Nobody reached it: it held a unit for so long from the dispatch, and is not scored.
    cancelled_s: float | None = None
    #: For each further unit that it drew, how long that was held.
    backup_s: tuple[float, ...] = ()
    #: The number of the hospital that took the patient.
    hospital: int | None = None
