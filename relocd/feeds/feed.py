"""One feed: from a message to its events."""

from datetime import UTC, datetime
from typing import Any

import msgspec

from relocd.errors import EventError
from relocd.feeds.checks import ARRIVAL, check_mapping
from relocd.feeds.config import FeedConfig
from relocd.feeds.ids import Ids
from relocd.feeds.paths import WHOLE, Context, FieldPath
from relocd.feeds.shapes import FIELDS_OF, SHAPES, TIMES, in_shape
from relocd.feeds.times import TimeReader
from relocd.feeds.words import IGNORE, Vocabulary, text_of, words_of
from relocd.fleet.events import MOST_UNITS, Event
from relocd.fleet.reader import check_limits, read_event

_REPEAT_S = 10


class _Ignored(Exception):
    """The mapping says that this message changes nothing."""


class Feed:
    def __init__(self, config: FeedConfig, name: str, timezone: str) -> None:
        check_mapping(config)
        self.name, self.topic, self._defaults = name, config.topic, config.defaults
        self.config = config
        self._each = FieldPath(config.each) if config.each else None
        self._only = [
            (FieldPath(path), words)
            for path, wanted in config.only.items()
            if (words := words_of([wanted]))
        ]
        paths: dict[str, str | list[str]] = {}
        if config.under:
            prefix = "" if config.under == WHOLE else f"{config.under}."
            paths = {field: prefix + field for field in SHAPES}
        self._paths = {
            field: [FieldPath(each) for each in ([listed] if isinstance(listed, str) else listed)]
            for field, listed in (paths | config.fields).items()
        }
        self._takes_text = any(p.text == WHOLE for each in self._paths.values() for p in each)
        self._words = {field: Vocabulary(table) for field, table in config.values.items()}
        self._times = TimeReader(config.time_format or "iso", config.timezone or timezone)
        self._ids = Ids(name, _REPEAT_S if config.repeat_s is None else config.repeat_s)

    def read(self, topic: str, payload: bytes, now: float) -> list[Event | EventError]:
        """A bad item of a list is an error in its place, and does not cost the others."""
        # An empty message only clears the one that the broker retained.
        if not payload:
            return []
        try:
            message = self._parsed(payload)
            whole = Context(topic.split("/"), message, message)
            items = self._items(whole)
        except EventError as error:
            return [self._named(error)]
        results: list[Event | EventError] = []
        for number, item in enumerate(items, 1):
            place = number if self._each or isinstance(message, list) else None
            try:
                results.append(self._event(whole._replace(item=item), place, now))
            except EventError as error:
                results.append(self._named(error, place))
            except _Ignored:
                continue
        return results

    def _parsed(self, payload: bytes) -> Any:
        check_limits(payload)
        text = payload.decode("utf-8-sig")
        try:
            return msgspec.json.decode(text)
        except msgspec.DecodeError as error:
            if self._takes_text:
                return text
            raise EventError(f"not valid JSON: {error}") from None

    def _items(self, whole: Context) -> list[Any]:
        found = self._each.value(whole) if self._each else whole.message
        items = found if isinstance(found, list) else [] if found is None else [found]
        if len(items) > MOST_UNITS:
            raise EventError(f"the message has {len(items)} items; the limit is {MOST_UNITS}")
        return items

    def _event(self, context: Context, place: int | None, now: float) -> Event:
        if any(wanted.isdisjoint(words_of([path.value(context)])) for path, wanted in self._only):
            raise _Ignored
        own_id = self._own_id(context, place)
        try:
            fields = self._fields(context, now)
            if "time" in fields:
                fields["id"] = own_id or self._ids.of_timed(fields, fields["time"])
            elif now < 0:
                raise EventError("it has no time, and no event has set the clock yet")
            else:
                fields["id"] = own_id or self._ids.of_timeless(fields, now)
                fields["time"] = datetime.fromtimestamp(now, UTC)
            return read_event(msgspec.json.encode(fields))
        except EventError as error:
            raise EventError(str(error), own_id) from None

    def _own_id(self, context: Context, place: int | None) -> str | None:
        paths = self._paths.get("id", [])
        parts = [path.value(context) for path in paths]
        if not parts or None in parts:
            return None
        if place and all(path.is_shared for path in paths):
            parts.append(place)
        return self._ids.own([text_of(part) for part in parts])

    def _fields(self, context: Context, now: float) -> dict[str, Any]:
        fields = {"type": self._shaped("type", self._meant("type", context), now)}
        wanted = {name: need for name, need in FIELDS_OF[fields["type"]].items() if name != "id"}
        # All are looked up before any is judged, so an ignored message need not be complete.
        for field, value in [(field, self._meant(field, context)) for field in wanted]:
            if field == "time" and (value == ARRIVAL or not self._paths.get(field)):
                continue
            if value is not None or wanted[field]:
                fields[field] = self._shaped(field, value, now)
        return fields

    def _meant(self, field: str, context: Context) -> Any:
        values = (path.value(context) for path in self._paths.get(field, []))
        found = [value for value in values if value is not None]
        if not found:
            return self._defaults.get(field)
        meaning = self._words[field].meaning(words_of(found)) if field in self._words else None
        if meaning == IGNORE:
            raise _Ignored
        return found[0] if meaning is None else None if meaning == "" else meaning

    def _shaped(self, field: str, value: Any, now: float) -> Any:
        if value is None:
            places = " or ".join(f"`{path.text}`" for path in self._paths.get(field, []))
            raise EventError(f"no `{field}`: " + (f"nothing at {places}" if places else "unmapped"))
        return self._times.read(value, field, now) if field in TIMES else in_shape(field, value)

    def _named(self, error: EventError, place: int | None = None) -> EventError:
        item = f", item {place}" if place else ""
        return EventError(f"feed {self.name}{item}: {error}", error.event_id)
