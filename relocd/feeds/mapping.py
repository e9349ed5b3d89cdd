"""One mapping: from each item of a message to the fields of an event."""

from typing import Any, NamedTuple

from relocd.errors import EventError
from relocd.feeds.config import ARRIVAL, FeedConfig
from relocd.feeds.paths import WHOLE, Context, FieldPath
from relocd.feeds.shapes import FIELDS_OF, SHAPES, TIMES, in_shape
from relocd.feeds.times import TimeReader
from relocd.feeds.unit_names import UnitNames
from relocd.feeds.words import ANY, IGNORE, Vocabulary, text_of, words_of
from relocd.fleet.events import MOST_UNITS

# A dispatch must not be lost for the sake of a coordinate.
_WORTH_HAVING_IN_PART = ("unit.status", "unit.position", "call.received")


class EventDraft(NamedTuple):
    """What an item says. With neither fields nor an error, the mapping passes over it."""

    #: An event's, but for its id.
    fields: dict[str, Any] | None = None
    error: EventError | None = None
    #: The parts of the vendor's own id.
    id_parts: tuple[str, ...] = ()
    #: Its number, where the message has a list.
    place: int | None = None
    #: The unit that it is about, also if it gives no event.
    unit: str | None = None


class _Ignored(Exception):
    """The mapping says that this item changes nothing."""


class FeedMapping:
    def __init__(self, config: FeedConfig, timezone: str, units: UnitNames) -> None:
        self._defaults, self._units = config.defaults, units
        self._each = FieldPath(config.each) if config.each else None
        self._only = [
            (FieldPath(path), words)
            for path, wanted in config.only.items()
            if (words := words_of([wanted]))
        ]
        self._at_most = [(FieldPath(path), most) for path, most in config.at_most.items()]
        self._owner = FieldPath(config.unit_owner) if config.unit_owner else None
        paths: dict[str, str | list[str]] = {}
        if config.under:
            prefix = "" if config.under == WHOLE else f"{config.under}."
            paths = {field: prefix + field for field in SHAPES}
        self._paths = {
            field: [FieldPath(each) for each in ([listed] if isinstance(listed, str) else listed)]
            for field, listed in (paths | config.fields).items()
        }
        self.takes_text = any(p.text == WHOLE for each in self._paths.values() for p in each)
        self._words = {field: Vocabulary(table) for field, table in config.values.items()}
        self._times = TimeReader(config.time_format or "iso", config.timezone or timezone)

    def drafts(self, levels: list[str], message: Any, now: float) -> list[EventDraft]:
        """A bad item of a list is an error in its place, and does not cost the others."""
        whole = Context(levels, message, message)
        is_list = self._each or isinstance(message, list)
        found = self._each.value(whole) if self._each else message
        items = found if isinstance(found, list) else [] if found is None else [found]
        if len(items) > MOST_UNITS:
            error = EventError(f"the message has {len(items)} items; the limit is {MOST_UNITS}")
            return [EventDraft(error=error)]
        return [
            self._draft(whole._replace(item=item), number if is_list else None, now)
            for number, item in enumerate(items, 1)
        ]

    def _draft(self, context: Context, place: int | None, now: float) -> EventDraft:
        if not self._is_wanted(context):
            return EventDraft(place=place)
        draft = EventDraft(id_parts=self._id_parts(context, place), place=place)
        try:
            if (unit := self._meant("unit", context)) is not None:
                draft = draft._replace(unit=text_of(unit))
        except _Ignored:
            pass
        try:
            return draft._replace(fields=self._fields(context, now))
        except EventError as error:
            return draft._replace(error=error)
        except _Ignored:
            return draft

    def _is_wanted(self, context: Context) -> bool:
        for path, wanted in self._only:
            words = words_of([path.single(context)])
            if wanted.isdisjoint(words) and not (words and ANY in wanted):
                return False
        return not any(_exceeds(path.single(context), most) for path, most in self._at_most)

    def _id_parts(self, context: Context, place: int | None) -> tuple[str, ...]:
        paths = self._paths.get("id", [])
        parts = [path.single(context) for path in paths]
        if not parts or None in parts:
            return ()
        if place and all(path.is_shared for path in paths):
            parts.append(place)
        return tuple(text_of(part) for part in parts)

    def _fields(self, context: Context, now: float) -> dict[str, Any]:
        fields = {"type": self._shaped("type", self._meant("type", context), now)}
        wanted = {name: need for name, need in FIELDS_OF[fields["type"]].items() if name != "id"}
        # All are looked up before any is judged, so an ignored message need not be complete.
        for field, value in [(field, self._meant(field, context)) for field in wanted]:
            if field == "time" and (value == ARRIVAL or not self._paths.get(field)):
                continue
            if value is None and not wanted[field]:
                continue
            try:
                fields[field] = self._shaped(field, value, now)
            except EventError:
                if wanted[field] or fields["type"] not in _WORTH_HAVING_IN_PART:
                    raise
                fields["left_out"] = [*fields.get("left_out", ()), field]
        return fields

    def _meant(self, field: str, context: Context) -> Any:
        values = (path.single(context) for path in self._paths.get(field, []))
        found = [value for value in values if value is not None]
        if not found:
            return self._defaults.get(field)
        owner = self._owner.single(context) if self._owner and field == "unit" else None
        meaning = None
        if words := self._words.get(field):
            meaning = words.listed(f"{owner}/{found[0]}") if owner else None
            meaning = words.meaning(words_of(found)) if meaning is None else meaning
        if meaning == IGNORE:
            raise _Ignored
        if meaning is None:
            return self._units.of_device(text_of(owner), text_of(found[0])) if owner else found[0]
        return None if meaning == "" else meaning

    def _shaped(self, field: str, value: Any, now: float) -> Any:
        if value is None:
            places = " or ".join(f"`{path.text}`" for path in self._paths.get(field, []))
            raise EventError(f"no `{field}`: " + (f"nothing at {places}" if places else "unmapped"))
        return self._times.read(value, field, now) if field in TIMES else in_shape(field, value)


def _exceeds(value: Any, most: float) -> bool:
    try:
        return float(value) > most
    except (TypeError, ValueError, OverflowError):
        return False
