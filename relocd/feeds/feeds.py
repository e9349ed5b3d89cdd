"""All that a region listens to: its own events, and the feeds of its config."""

from collections.abc import Sequence

from relocd.errors import EventError, InputError
from relocd.feeds.config import FeedConfig, with_preset
from relocd.feeds.feed import Feed
from relocd.feeds.filters import check_filter, covers
from relocd.fleet.events import Event
from relocd.fleet.reader import read_event


class Feeds:
    """`root` is the region's branch of topics. Raises `InputError` with every feed's faults."""

    def __init__(self, configs: Sequence[FeedConfig], root: str, timezone: str) -> None:
        self._feeds: list[Feed] = []
        self._events, problems = f"{root}/events/#", list[str]()
        for number, config in enumerate(configs, 1):
            try:
                config = with_preset(config)
                check_filter(config.topic, root)
                name = config.name or f"feed{number}"
                if any(feed.name == name for feed in self._feeds):
                    name = f"{name}{number}"
                self._feeds.append(Feed(config, name, timezone))
            except InputError as error:
                problems += [f"[[feeds]] table {number}: {each}" for each in error.problems]
        if problems:
            raise InputError(*problems)

    @property
    def filters(self) -> list[str]:
        """What to subscribe to. None lies within another, which would bring messages twice."""
        every = dict.fromkeys([self._events, *(feed.topic for feed in self._feeds)])
        return [one for one in every if not any(o != one and covers(o, one) for o in every)]

    def takes(self, topic: str) -> bool:
        """Whether the topic belongs to a feed."""
        return any(covers(feed.topic, topic) for feed in self._feeds)

    def read(self, topic: str, payload: bytes, now: float) -> list[Event | EventError]:
        """A message's events, with an error in the place of each that cannot be used.

        `now` dates the messages that have no time. A topic of no feed carries relocd's own events.
        """
        if feeds := [feed for feed in self._feeds if covers(feed.topic, topic)]:
            return [each for feed in feeds for each in feed.read(topic, payload, now)]
        try:
            return [read_event(payload)]
        except EventError as error:
            return [error]
