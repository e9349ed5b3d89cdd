"""Whether news is coming, judged feed by feed. Only an event that was applied is news."""

import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

import msgspec

from relocd.feeds.bridged import SourceReport

#: The names under which the `events` topic's fixes and its other events are judged.
FIXES, EVENTS = "positions", "events"


class FeedWatch:
    """For one term as leader. Its times are on the monotonic clock."""

    def __init__(self) -> None:
        self._began = time.monotonic()
        #: The newest event of any feed that was no GPS fix.
        self._news_time: float | None = None
        self._heard: dict[str, float] = {}
        self._expected: dict[str, float] = {}
        #: The bridge's reports, by their topics.
        self._reports: dict[str, SourceReport] = {}

    @property
    def age_s(self) -> float | None:
        """Since the CAD's last event. None before the first."""
        return None if self._news_time is None else time.monotonic() - self._news_time

    def note_event(self, feed: str | None, is_fix: bool) -> None:
        now = self._heard[feed or (FIXES if is_fix else EVENTS)] = time.monotonic()
        if not is_fix:
            self._news_time = now

    def note_report(self, topic: str, payload: bytes) -> None:
        self._reports.pop(topic, None)
        with suppress(msgspec.DecodeError, UnicodeError, RecursionError):
            self._reports[topic] = msgspec.json.decode(payload, type=SourceReport)

    def down(self, kind: str) -> dict[str, str]:
        """The feeds or the webhooks that the bridge cannot reach, each with the cause."""
        return {
            report.name[:128]: (report.why or "no cause is given")[:300]
            for report in self._reports.values()
            if (report.kind, report.state) == (kind, "down")
        }

    def silent(self, feeds: Iterable[str], limit_s: float) -> Iterator[str | None]:
        """The silent feeds, after None if nothing but fixes comes from any."""
        now = time.monotonic()
        self._expected = {name: self._expected.get(name, now) for name in feeds}
        if not limit_s:
            return
        if now - (self._news_time or self._began) > limit_s:
            yield None
        elif now - self._heard.get(EVENTS, now) > limit_s:
            yield EVENTS
        for name, since in ({FIXES: now} | self._expected).items():
            if now - self._heard.get(name, since) > limit_s:
                yield name
