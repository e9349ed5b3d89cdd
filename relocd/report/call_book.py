"""The calls of a period, and the handovers at hospitals."""

from dataclasses import dataclass
from typing import NamedTuple

from relocd.fleet.effects import Response
from relocd.fleet.events import CallClosed, CallReceived
from relocd.fleet.state import Unit
from relocd.report.steps import Step


@dataclass
class LoggedCall:
    """What is None was not seen."""

    id: str
    time: float
    lat: float
    lon: float
    priority: int | None
    response: Response | None = None
    is_closed: bool = False
    #: The unit that reached it first, and how that unit's time went.
    unit: str | None = None
    on_scene_s: float | None = None
    transport: bool | None = None
    handover_s: float | None = None
    #: How long a unit drove towards it and then turned back.
    turned_back_s: float | None = None


class Handover(NamedTuple):
    time: float
    hospital: str | None
    seconds: float


class CallBook:
    def __init__(self, dispatch_delay_s: float) -> None:
        self._delay_s = dispatch_delay_s
        self.calls: list[LoggedCall] = []
        self.handovers: list[Handover] = []
        #: The latest call of each number, since a number may come again.
        self._by_id: dict[str, LoggedCall] = {}

    def take(self, step: Step) -> None:
        event = step.event
        if isinstance(event, CallReceived):
            call = self._by_id.get(event.call)
            if call and not call.is_closed:
                call.lat, call.lon, call.priority = event.lat, event.lon, event.priority
            else:
                call = LoggedCall(event.call, step.time, event.lat, event.lon, event.priority)
                self._by_id[call.id] = call
                self.calls.append(call)
        elif isinstance(event, CallClosed) and event.call in self._by_id:
            self._by_id[event.call].is_closed = True
        for response in step.responses:
            if (call := self._by_id.get(response.call)) and not call.response:
                there = (u for u in step.units or () if (u.status, u.call) == ("on_scene", call.id))
                call.response, call.unit = response, next((unit.id for unit in there), None)
                if response.seconds:
                    # The CAD may have told of the call some time after it came in.
                    call.time = step.time - response.seconds - self._delay_s

    def note_stage(self, was: Unit, next_status: str, start: float, end: float) -> None:
        """A unit has left the status in which it was from `start` to `end`."""
        seconds, call = max(end - start, 0), self._by_id.get(was.call or "")
        if was.status == "at_hospital":
            self.handovers.append(Handover(start, was.hospital, seconds))
        if call is None:
            return
        if was.status == "dispatched" and next_status != "on_scene":
            call.turned_back_s = seconds
        elif was.status == "on_scene" and call.unit == was.id:
            call.on_scene_s = seconds
            call.transport = next_status in ("transporting", "at_hospital")
        elif was.status == "at_hospital" and call.unit == was.id:
            call.handover_s = seconds
