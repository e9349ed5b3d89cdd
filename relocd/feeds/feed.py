"""One feed: from a message to its events."""

from datetime import UTC, datetime
from typing import Any

import msgspec

from relocd.errors import EventError
from relocd.feeds.checks import check_mapping
from relocd.feeds.config import FeedConfig, mappings_of
from relocd.feeds.documents import from_json, from_xml, is_xml
from relocd.feeds.ids import Ids
from relocd.feeds.mapping import EventDraft, FeedMapping
from relocd.feeds.unit_names import UnitNames
from relocd.fleet.events import Event
from relocd.fleet.reader import check_limits, read_event

_REPEAT_S = 10


class Feed:
    def __init__(
        self, config: FeedConfig, name: str, timezone: str, units: UnitNames | None = None
    ) -> None:
        check_mapping(config)
        self.config, self.name, self.topic = config, name, config.topic
        self.timezone = config.timezone or timezone
        self.ids = Ids(name, _REPEAT_S if config.repeat_s is None else config.repeat_s)
        units = units or UnitNames()
        self._mappings = [FeedMapping(each, timezone, units) for each in mappings_of(config)]

    def read(self, topic: str, payload: bytes, now: float) -> list[Event | EventError]:
        """A message's events, with an error in the place of each that cannot be used."""
        # An empty message only clears the one that the broker retained.
        if not payload:
            return []
        try:
            message = self.parsed(payload)
        except EventError as error:
            return [self.named(error)]
        return self.events(self.drafts(topic, message, now), now)

    def parsed(self, payload: bytes) -> Any:
        check_limits(payload)
        text = payload.decode("utf-8-sig")
        try:
            return from_xml(text) if is_xml(text) else from_json(text)
        except EventError:
            if any(mapping.takes_text for mapping in self._mappings):
                return text
            raise

    def drafts(self, topic: str, message: Any, now: float) -> list[EventDraft]:
        """Those of several mappings come in the order of their times."""
        drafts: list[EventDraft] = []
        for number, mapping in enumerate(self._mappings):
            for draft in mapping.drafts(topic.split("/"), message, now):
                # One id of the vendor's then stands for several events.
                is_further = number and draft.id_parts
                parts = (*draft.id_parts, f"also{number}") if is_further else draft.id_parts
                drafts.append(draft._replace(id_parts=parts))
        if len(self._mappings) > 1:
            last = datetime.max.replace(tzinfo=UTC)
            drafts.sort(key=lambda draft: (draft.fields or {}).get("time", last))
        return drafts

    def events(self, drafts: list[EventDraft], now: float) -> list[Event | EventError]:
        return [self.event(draft, now) for draft in drafts if draft.fields or draft.error]

    def event(self, draft: EventDraft, now: float) -> Event | EventError:
        """Gives a draft its id, and a time if it has none."""
        own_id = self.ids.own(draft.id_parts) if draft.id_parts else None
        fields = dict(draft.fields or {})
        try:
            if draft.error:
                raise draft.error
            if "time" in fields:
                fields["id"] = own_id or self.ids.of_timed(fields, fields["time"])
            elif now < 0:
                raise EventError("it has no time, and no event has set the clock yet")
            else:
                fields["id"] = own_id or self.ids.of_timeless(fields, now)
                fields["time"] = datetime.fromtimestamp(now, UTC)
            return read_event(msgspec.json.encode(fields | {"feed": self.name}))
        except EventError as error:
            return self.named(EventError(str(error), own_id), draft.place)

    def named(self, error: EventError, place: int | None = None) -> EventError:
        item = f", item {place}" if place else ""
        return EventError(f"feed {self.name}{item}: {error}", error.event_id)
