"""A table to which the CAD adds a row for each thing that happens.

A row may be committed after rows with a higher cursor. So each poll reads again from the floor,
which is where the table had got to `late_s` ago, and knows the rows above it by their content.
"""

from collections import Counter
from typing import Any
from zoneinfo import ZoneInfo

from relocd.bridge.sources.cursors import is_settled, restored, saved
from relocd.bridge.sources.database import Database, Row, as_message
from relocd.bridge.sources.picture import Picture
from relocd.bridge.sources.source import FeedSource, Found, Poll
from relocd.bridge.state import Notebook
from relocd.feeds.bridged import SqlConfig
from relocd.feeds.feed import Feed
from relocd.feeds.ids import digest_of
from relocd.feeds.mapping import EventDraft
from relocd.service.logs import log

_PAGE = 2000


class HistoryTable(FeedSource):
    def __init__(self, config: SqlConfig, feed: Feed, memory: Notebook, picture: Picture) -> None:
        self._config, self._feed, self._picture = config, feed, picture
        self.poll_s, self.timeout_s = config.poll_s, config.timeout_s
        self._database, self._zone = Database(config), ZoneInfo(feed.timezone)
        #: `column`, `floor`, `marks` (pairs of a time and the cursor then) and `newest` (a stamp).
        self._place = memory["history"]
        #: By digest: a row's cursor, and how many such rows there were.
        self._seen = memory["rows"]
        #: While it catches up: where the next page begins.
        self._page_start: Any = None

    def poll(self, poll: Poll) -> Found:
        is_first = self._place.get("column") != self._config.cursor
        if is_first:
            self._begin(poll.now)
        rows, went_back = self._new_rows(poll.now)
        drafts = self._drafts(rows, poll.now)
        if went_back:
            drafts = [each for each in drafts if _stamp(each) > self._place.get("newest", 0)]
        if stamps := [stamp for stamp in map(_stamp, drafts) if stamp <= poll.now + 3600]:
            self._place["newest"] = max(*stamps, self._place.get("newest", 0))
        found = [self._picture.after_snapshot(e, poll) for e in self._feed.events(drafts, poll.now)]
        if poll.snapshot_wanted or went_back or (is_first and self._config.start == "end"):
            self._place["snapshot_owed"] = bool(self._config.snapshot_query)
        if self._place.get("snapshot_owed") and self._page_start is None:
            present = self._database.rows(self._config.snapshot_query)
            found += self._picture.whole(self._drafts(present, poll.now), poll)
            del self._place["snapshot_owed"]
        return found

    def close(self) -> None:
        self._database.close()

    def _drafts(self, rows: list[Row], now: float) -> list[EventDraft]:
        return [draft for row in rows for draft in self._feed.drafts("", as_message(row), now)]

    def _begin(self, now: float) -> None:
        self._start_over(None)
        self._place["column"] = self._config.cursor
        if self._config.start == "end" and (rows := self._database.last_rows(_PAGE)):
            floor = self._highest(rows, now)
            floor = rows[0][self._database.cursor] if floor is None else floor
            self._place["floor"] = saved(floor)
            self._unseen(self._database.rows_from(floor, 100 * _PAGE))

    def _start_over(self, floor: Any) -> None:
        self._seen.clear()
        self._place.update(floor=None if floor is None else saved(floor), marks=[])

    def _new_rows(self, now: float) -> tuple[list[Row], bool]:
        """And whether the cursor has gone back, so that some of them may be old."""
        floor, cursor = restored(self._place["floor"]), self._database.cursor
        start = floor if self._page_start is None else self._page_start
        known = (n for at, n in self._seen.values() if start is None or restored(at) >= start)
        most = _PAGE + sum(known)
        rows = self._database.rows_from(start, most)
        if not rows and floor is not None and (last := self._database.last_rows(_PAGE)):
            if last[-1][cursor] >= floor:
                return [], False
            log.warning("the cursor went back", name=self._feed.name, to=str(last[-1][cursor]))
            self._start_over(last[0][cursor])
            return self._unseen(last), True
        is_whole_window = self._page_start is None and len(rows) < most
        self._page_start = rows[-1][cursor] if len(rows) == most else None
        fresh = self._unseen(rows)
        self._mark(self._highest(rows, now), now)
        if is_whole_window:
            self._raise_floor(now)
        return fresh, False

    def _unseen(self, rows: list[Row]) -> list[Row]:
        fresh, counts = [], Counter[str]()
        for row in rows:
            counts[digest := digest_of([str(each) for each in as_message(row).values()])] += 1
            if counts[digest] > self._seen.get(digest, (None, 0))[1]:
                self._seen[digest] = [saved(row[self._database.cursor]), counts[digest]]
                fresh.append(row)
        return fresh

    def _highest(self, rows: list[Row], now: float) -> Any:
        values = (row[self._database.cursor] for row in reversed(rows))
        return next((value for value in values if is_settled(value, self._zone, now)), None)

    def _mark(self, highest: Any, now: float) -> None:
        marks = self._place["marks"]
        latest = restored(marks[-1][1] if marks else self._place["floor"])
        if highest is not None and (latest is None or highest > latest):
            self._place["marks"] = [*marks, [now, saved(highest)]]

    def _raise_floor(self, now: float) -> None:
        marks = self._place["marks"]
        if passed := [mark for mark in marks if now - mark[0] > self._config.late_s]:
            self._place.update(floor=passed[-1][1], marks=marks[marks.index(passed[-1]) + 1 :])
            floor = restored(passed[-1][1])
            for digest in [key for key, (at, _) in self._seen.items() if restored(at) < floor]:
                del self._seen[digest]


def _stamp(draft: EventDraft) -> float:
    time = (draft.fields or {}).get("time")
    return float(time.timestamp()) if time else 0
