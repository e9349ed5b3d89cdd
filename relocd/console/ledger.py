"""What the console remembers of the journal: coverage over time, calls and orders."""

from collections import deque
from typing import NamedTuple

from msgspec.structs import replace

from relocd.engine.order_fates import OrderFates
from relocd.fleet import events
from relocd.fleet.effects import Response
from relocd.fleet.state import Call
from relocd.policies.zones import Coverage
from relocd.service.storage.journal import Entry


class Sample(NamedTuple):
    time: float
    #: From where the free units were. An older journal has only that with each at its post.
    coverage: Coverage
    free_units: int


class Arrival(NamedTuple):
    time: float
    response: Response
    unit: str | None


class Ledger:
    def __init__(self) -> None:
        self.samples: deque[Sample] = deque()
        self.arrivals: deque[Arrival] = deque()
        self.orders = OrderFates()
        self.calls: dict[str, Call] = {}
        self._now = 0.0

    def take(self, entry: Entry) -> None:
        if entry.now < self._now:
            self._put_back_to(entry.now)
        self._now = entry.now
        self._note_calls(entry)
        decision, picture = entry.decision, entry.picture
        units = picture.units + picture.bystanders if picture else None
        self.orders.take(entry.now, entry.event, entry.cancelled, entry.issued, decision, units)
        if decision and units is not None:
            free = sum(unit.status == "available" for unit in units)
            self.samples.append(Sample(entry.now, decision.coverage_now or decision.coverage, free))

    def forget_before(self, time: float) -> None:
        # The last sample before it says how things stood at that time.
        while len(self.samples) > 1 and self.samples[1].time < time:
            self.samples.popleft()
        while self.arrivals and self.arrivals[0].time < time:
            self.arrivals.popleft()
        while self.calls and self.calls[oldest := next(iter(self.calls))].time < time:
            del self.calls[oldest]
        self.orders.forget_before(time)

    def calls_open_at(self, time: float) -> dict[str, Call]:
        def as_it_was(call: Call) -> Call:
            was_reached = call.reached_time is not None and call.reached_time <= time
            reached_time = call.reached_time if was_reached else None
            return replace(call, closed_time=None, reached_time=reached_time)

        return {
            call.id: as_it_was(call)
            for call in self.calls.values()
            if call.time <= time and (call.closed_time is None or call.closed_time > time)
        }

    def _put_back_to(self, time: float) -> None:
        """The clock was corrected. What it dated too late counts as having happened just now."""
        self.samples = deque(each._replace(time=min(each.time, time)) for each in self.samples)
        self.arrivals = deque(each._replace(time=min(each.time, time)) for each in self.arrivals)
        self.calls = {k: replace(call, time=min(call.time, time)) for k, call in self.calls.items()}
        for given in self.orders.by_id.values():
            given.time = min(given.time, time)

    def _note_calls(self, entry: Entry) -> None:
        event, calls = entry.event, self.calls
        if isinstance(event, events.CallReceived | events.CallClosed):
            call = calls.get(event.call)
            if call and call.closed_time and call.lat and isinstance(event, events.CallReceived):
                # Its number has come again.
                del calls[call.id]
                call = None
            # Unless it has waited in a backlog, the CAD's stamp may only add the CAD's error.
            time = min(event.time.timestamp(), entry.now) if entry.hold else entry.now
            call = call or Call(event.call, time)
            if isinstance(event, events.CallClosed):
                calls[call.id] = replace(call, closed_time=entry.now)
            else:
                calls[call.id] = replace(
                    call, lat=event.lat, lon=event.lon, priority=event.priority
                )
        for response in entry.responses:
            unit = event.unit if isinstance(event, events.UnitStatus) else None
            self.arrivals.append(Arrival(entry.now, response, unit))
            if response.call in calls:
                calls[response.call] = replace(calls[response.call], reached_time=entry.now)
