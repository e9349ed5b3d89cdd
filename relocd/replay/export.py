"""The journal as a log."""

from collections.abc import AsyncIterator, Iterator

import msgspec
from msgspec import Raw

from relocd.engine.messages import moment
from relocd.engine.outcome import Outcome
from relocd.fleet.events import OWN_FEED, Event, FleetSnapshot, SiteStatus, UnitPin, UnitReport
from relocd.policies.situation import Situation
from relocd.replay.log import Line
from relocd.service.mqtt.topics import Topics
from relocd.service.storage.journal import Entry, Journal


async def export(
    journal: Journal, topics: Topics, since: float | None, until: float | None, in_shadow: bool
) -> AsyncIterator[Line]:
    """With `since`, it starts at the last decision before that, with the fleet as it was then."""
    start = None
    if since is not None:
        async for position, entry in journal.read(until=since, positions=False, newest_first=True):
            if entry.now < since and (picture := entry.picture):
                # Held back, so that it moves nobody before the first real event.
                for event in _setting_up(picture):
                    yield _event_line(Entry(event, entry.now, hold=True), topics)
                start = position
                break
    async for _, entry in journal.read(until=until, after=start):
        yield _event_line(entry, topics)
        outcome = Outcome(entry.cancelled, entry.issued, entry.decision, advice=entry.advice)
        for topic, payload in topics.messages(outcome, in_shadow or entry.shadow):
            yield Line(moment(entry.now), topic, Raw(payload))


def _event_line(entry: Entry, topics: Topics) -> Line:
    return Line(
        moment(entry.now),
        topics.events,
        Raw(msgspec.json.encode(entry.event)),
        now=entry.now,
        hold=entry.hold,
        fallback=bool(entry.decision and entry.decision.source == "fallback"),
        revision=grounds.revision if (grounds := entry.grounds) else 1,
    )


def _setting_up(picture: Situation) -> Iterator[Event]:
    time, units = moment(picture.time), (*picture.units, *picture.bystanders)
    for number, site in enumerate(picture.closed_sites):
        yield SiteStatus(f"export-site-{number}", time, site, open=False, feed=OWN_FEED)
    reports = (
        UnitReport(
            unit.id,
            unit.status,
            unit.lat,
            unit.lon,
            unit.post,
            unit.call,
            unit.hospital,
            unit.type,
            moment(unit.shift_end) if unit.shift_end else None,
        )
        for unit in units
    )
    yield FleetSnapshot("export-fleet", time, tuple(reports), feed=OWN_FEED)
    for number, unit in enumerate(units):
        if unit.pinned:
            yield UnitPin(f"export-pin-{number}", time, unit.id, pinned=True, feed=OWN_FEED)
