"""The events that the simulated CAD sends."""

from datetime import datetime
from math import inf

from msgspec.structs import asdict

from relocd.engine.messages import moment
from relocd.fleet import events
from relocd.region.region import Region
from relocd.simulation.agenda import Agenda
from relocd.simulation.crew import Crew


class Radio:
    def __init__(self, region: Region, agenda: Agenda) -> None:
        self.outbox: list[events.Event] = []
        self.last_time = agenda.now
        self._region, self._agenda, self._sent = region, agenda, 0

    def stamp(self) -> tuple[str, datetime]:
        """The id and the time of the next event."""
        self._sent += 1
        self.last_time = self._agenda.now
        return f"sim-{self._sent}", moment(self.last_time)

    def status(self, crew: Crew, status: events.Status, hospital: str | None = None) -> None:
        crew.tally.close_order(self._agenda.now)
        crew.status = status
        lat, lon = self.place(crew.node)
        call = crew.call.id if crew.call else None
        self.outbox.append(
            events.UnitStatus(*self.stamp(), crew.id, status, lat, lon, None, call, hospital)
        )

    def ready(self, crew: Crew) -> None:
        """The unit is available at its post, with its type and the end of its shift."""
        crew.status = "available"
        self.outbox.append(events.UnitStatus(*self.stamp(), **asdict(self._report(crew))))

    def roll_call(self, crews: list[Crew]) -> None:
        reports = tuple(self._report(crew) for crew in crews)
        self.outbox.append(events.FleetSnapshot(*self.stamp(), reports))

    def place(self, node: int) -> tuple[float, float]:
        at = self._region.travel.node_at
        return at.item(node, 0), at.item(node, 1)

    def _report(self, crew: Crew) -> events.UnitReport:
        return events.UnitReport(
            crew.id,
            crew.status,
            *self.place(crew.node),
            site=None if crew.post is None else self._region.sites.ids[crew.post],
            unit_type=crew.listed.type,
            shift_end=moment(crew.shift_end) if crew.shift_end < inf else None,
        )
