"""From a list of present statuses, read again and again, to changes and snapshots."""

import uuid
from collections.abc import Container, Iterator
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from relocd.bridge.sources.source import Found, Poll, SourceError
from relocd.bridge.state import Notebook
from relocd.engine.messages import moment
from relocd.errors import EventError
from relocd.feeds.feed import Feed
from relocd.feeds.ids import digest_of
from relocd.feeds.mapping import EventDraft
from relocd.feeds.shapes import UnknownWordError
from relocd.fleet.events import OWN_FEED, Event, FleetSnapshot, UnitPosition, UnitReport, UnitStatus

#: A list that is being filled again lacks units for a moment.
GONE_S = 3
_PLACE = ("lat", "lon")

Fields = dict[str, Any]
_Report = TypeVar("_Report", UnitReport, UnitStatus)


class Picture:
    """`sites` are the region's. Unless it has the `whole_fleet`, a snapshot goes unit by unit."""

    def __init__(self, feed: Feed, memory: Notebook, sites: Container[str], whole_fleet: bool):
        self._feed, self._sites, self._whole_fleet = feed, sites, whole_fleet
        #: By unit: its report as it was last sent, and the CAD's stamp on that.
        self._reports, self._stamps = memory["reports"], memory["stamps"]
        #: `snapshot` (its time), and `others`: digests of the errors and of the other events.
        self._notes = memory["picture"]
        self._missing_since: dict[str, float] = {}

    def changes(self, drafts: list[EventDraft], poll: Poll) -> Found:
        """The first reading gives a snapshot, and so does one for which the daemon has asked."""
        if not drafts:
            raise SourceError("it lists nothing")
        found, changes = self._others(drafts, poll), list(self._compared(drafts, poll))
        if self._reports and (poll.snapshot_wanted or "snapshot" not in self._notes):
            return [*found, *self._snapshot(poll)]
        for event in sorted(changes, key=lambda event: event.time):
            found.append(
                self._at_known_site(event, found) if isinstance(event, UnitStatus) else event
            )
        return found

    def whole(self, drafts: list[EventDraft], poll: Poll) -> Found:
        """A snapshot of these alone, beside a history."""
        self._reports.clear()
        self._notes.pop("others", None)
        errors = self._others([draft for draft in drafts if draft.error], poll)
        list(self._compared(drafts, poll))
        if not self._reports:
            return [*errors, self._feed.named(EventError("`snapshot_query` gives no status"))]
        return [*errors, *self._snapshot(poll)]

    def after_snapshot(self, event: Event | EventError, poll: Poll) -> Event | EventError:
        """A row of a history that the snapshot did not know must not lose to it."""
        if not isinstance(event, UnitStatus) or "snapshot" not in self._notes:
            return event
        stamp = event.time.timestamp()
        if stamp <= self._stamps.get(event.unit, 0):
            return event
        self._stamps[event.unit] = stamp
        if stamp > self._notes["snapshot"]:
            return event
        return replace(event, time=moment(self._now(poll)), feed=OWN_FEED)

    def _others(self, drafts: list[EventDraft], poll: Poll) -> Found:
        """Errors, and events that are no status: each once, for as long as it is listed."""
        others = {
            digest_of(draft.fields or [draft.unit, str(draft.error)]): draft
            for draft in drafts
            if draft.error or (draft.fields and draft.fields["type"] != "unit.status")
        }
        known, self._notes["others"] = set(self._notes.get("others", ())), sorted(others)
        fresh = [draft for digest, draft in others.items() if digest not in known]
        return self._feed.events(fresh, poll.now)

    def _compared(self, drafts: list[EventDraft], poll: Poll) -> Iterator[Event]:
        listed = {draft.unit for draft in drafts}
        for unit, fields in _latest_statuses(drafts).items():
            yield from self._change(unit, fields, poll)
        for unit in [unit for unit in self._reports if unit not in listed]:
            if poll.now - self._missing_since.setdefault(unit, poll.now) >= GONE_S:
                del self._reports[unit]
                yield UnitStatus(unit=unit, status="off_duty", **self._own(poll))
        self._missing_since = {u: t for u, t in self._missing_since.items() if u not in listed}

    def _change(self, unit: str, fields: Fields, poll: Poll) -> Iterator[Event]:
        given = {key: fields[key] for key in UnitReport.__struct_fields__ if key in fields}
        report, before = msgspec.to_builtins(given), self._reports.get(unit, {})
        if report == before:
            return
        stamp = fields["time"].timestamp() if "time" in fields else 0
        # What has changed is news, also where its stamp has stayed or is behind the snapshot's.
        envelope = self._own(poll)
        if stamp > max(self._stamps.get(unit, 0), self._notes.get("snapshot", 0)):
            envelope |= {"time": fields["time"], "feed": self._feed.name}
        self._reports[unit], self._stamps[unit] = report, stamp
        if any(report.get(key) != before.get(key) for key in (report | before).keys() - _PLACE):
            yield UnitStatus(**given, **envelope)
        elif all(key in report for key in _PLACE):
            yield UnitPosition(unit=unit, lat=report["lat"], lon=report["lon"], **envelope)

    def _snapshot(self, poll: Poll) -> Found:
        found: Found = []
        reports = []
        for unit, fields in self._reports.items():
            try:
                report = msgspec.convert(fields, UnitReport)
            except msgspec.ValidationError as error:
                found.append(self._feed.named(EventError(f"unit {unit[:80]!r}: {error}")))
                continue
            reports.append(self._at_known_site(report, found))
        self._notes["snapshot"] = self._now(poll)
        if self._whole_fleet:
            return [*found, FleetSnapshot(units=tuple(reports), **self._own(poll))]
        statuses = (UnitStatus(**msgspec.structs.asdict(e), **self._own(poll)) for e in reports)
        return [*found, *statuses]

    def _at_known_site(self, report: _Report, found: Found) -> _Report:
        """The daemon would reject it, and a whole snapshot with it, and it is not sent again."""
        if report.status != "available" or not report.site or report.site in self._sites:
            return report
        cause = f"unknown site {report.site!r}; unit {report.unit!r} is taken to have no post"
        found.append(self._feed.named(EventError(cause)))
        return replace(report, site=None)

    def _own(self, poll: Poll) -> Fields:
        """For an event that is true as of now, whatever the CAD's clock says."""
        event_id = f"{self._feed.name}:{uuid.uuid4().hex[:20]}"
        return {"id": event_id, "time": moment(self._now(poll)), "feed": OWN_FEED}

    def _now(self, poll: Poll) -> float:
        newest = max(self._stamps.values(), default=0) if poll.on_events_clock else 0
        return float(newest or poll.now)


def _latest_statuses(drafts: list[EventDraft]) -> dict[str, Fields]:
    """A unit whose status word is unknown is neither counted nor moved."""
    latest: dict[str, Fields] = {}
    for draft in drafts:
        fields = draft.fields
        if draft.unit and isinstance(draft.error, UnknownWordError):
            latest.setdefault(draft.unit, {"unit": draft.unit, "status": "out_of_service"})
        elif fields and fields["type"] == "unit.status":
            rival = latest.get(fields["unit"], {})
            if not ("time" in fields and "time" in rival and rival["time"] > fields["time"]):
                latest[fields["unit"]] = fields
    return latest
