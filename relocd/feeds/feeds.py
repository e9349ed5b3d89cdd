"""All that a region listens to: its own events, and the feeds of its config."""

from collections.abc import Container, Iterator, Sequence
from urllib.parse import quote, unquote

from msgspec.structs import replace

from relocd.errors import EventError, InputError
from relocd.feeds.config import FeedConfig, with_preset
from relocd.feeds.feed import Feed
from relocd.feeds.filters import check_filter, covers, filled
from relocd.feeds.unit_names import UnitNames
from relocd.fleet.events import Event, FleetSnapshot, UnitStatus
from relocd.fleet.reader import read_event

# Below `events`: a feed's messages that came by HTTP, and the events that the bridge has mapped.
_POSTED, _BRIDGED = "http", "bridge"


class Feeds:
    """`root` is the region's branch of topics. Raises `InputError` with every feed's faults."""

    def __init__(self, configs: Sequence[FeedConfig], root: str, timezone: str) -> None:
        self.by_name: dict[str, Feed] = {}
        self._units = UnitNames()
        self._events, problems = f"{root}/events", list[str]()
        for number, config in enumerate(configs, 1):
            try:
                config = with_preset(config)
                if config.is_bridged:
                    config = replace(config, topic=None)
                elif config.topic is not None:
                    check_filter(config.topic, root)
                elif not config.name:
                    raise InputError("no `topic`, `sql` or `folder`, and no `name` for HTTP")
                name = config.name or f"feed{number}"
                while name in self.by_name:
                    name = f"{name}{number}"
                self.by_name[name] = Feed(config, name, timezone, self._units)
            except InputError as error:
                problems += [f"[[feeds]] table {number}: {each}" for each in error.problems]
        if problems:
            raise InputError(*problems)

    @property
    def filters(self) -> list[str]:
        """What to subscribe to. None lies within another, which would bring messages twice."""
        topics = [feed.topic for feed in self.by_name.values() if feed.topic]
        every = dict.fromkeys([f"{self._events}/#", *topics])
        return [one for one in every if not any(o != one and covers(o, one) for o in every)]

    def posted_topic(self, name: str, levels: Sequence[str] = ()) -> str:
        """Where a feed's message goes that came by HTTP. `levels` fill its topic's wildcards."""
        return "/".join([self._events, _POSTED, *map(as_level, (name, *levels))])

    def bridged_topic(self, name: str) -> str:
        """Where the bridge sends a feed's events."""
        return f"{self._events}/{_BRIDGED}/{as_level(name)}"

    def takes(self, topic: str) -> bool:
        """Whether a feed translates the topic's messages."""
        return any(self._readers(topic))

    def name_of(self, topic: str) -> str | None:
        """The feed that a message belongs to, by whichever way. None for relocd's own events."""
        if bridged := self._below(_BRIDGED, topic):
            return bridged[0]
        return next((feed.name for feed, _ in self._readers(topic)), None)

    def read(
        self, topic: str, payload: bytes, now: float, units: Container[str] = ()
    ) -> list[Event | EventError]:
        """A message's events, with an error in the place of each that cannot be used.

        `now` dates the messages that have no time. A topic of no feed carries relocd's own events.
        `units` are the fleet's, among which a device finds its own.
        """
        self._units.in_fleet = units
        found = self._read(topic, payload, now)
        for event in found:
            if isinstance(event, UnitStatus | FleetSnapshot):
                for report in event.units if isinstance(event, FleetSnapshot) else (event,):
                    self._units.note(report.unit)
        return found

    def _read(self, topic: str, payload: bytes, now: float) -> list[Event | EventError]:
        if readers := list(self._readers(topic)):
            return [each for feed, seen_as in readers for each in feed.read(seen_as, payload, now)]
        try:
            return [read_event(payload)]
        except EventError as error:
            return [error]

    def _readers(self, topic: str) -> Iterator[tuple[Feed, str]]:
        """The feeds that read a message, each with the topic that it sees."""
        if (posted := self._below(_POSTED, topic)) and (feed := self.by_name.get(posted[0])):
            yield feed, filled(feed.topic, posted[1:])
        elif not ((bridged := self._below(_BRIDGED, topic)) and self._is_bridged(bridged[0])):
            for feed in self.by_name.values():
                if feed.topic and covers(feed.topic, topic):
                    yield feed, topic

    def _is_bridged(self, name: str) -> bool:
        return name in self.by_name and self.by_name[name].config.is_bridged

    def _below(self, branch: str, topic: str) -> list[str]:
        if not topic.startswith(start := f"{self._events}/{branch}/"):
            return []
        return [unquote(level) for level in topic.removeprefix(start).split("/")]


def as_level(text: str) -> str:
    """Text as one level of a topic, in characters that every broker takes."""
    return quote(text, safe="").replace(".", "%2E")
