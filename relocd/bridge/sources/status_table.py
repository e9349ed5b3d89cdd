"""A table that shows how things stand, and not what has happened."""

from relocd.bridge.sources.database import Database, as_message
from relocd.bridge.sources.picture import Picture
from relocd.bridge.sources.source import FeedSource, Found, Poll
from relocd.feeds.bridged import SqlConfig
from relocd.feeds.feed import Feed


class StatusTable(FeedSource):
    """It has one row for each unit, which the CAD updates."""

    def __init__(self, config: SqlConfig, feed: Feed, picture: Picture) -> None:
        self.poll_s, self.timeout_s = config.poll_s, config.timeout_s
        self._database, self._feed, self._picture = Database(config), feed, picture

    def poll(self, poll: Poll) -> Found:
        messages = map(as_message, self._database.rows())
        drafts = [draft for row in messages for draft in self._feed.drafts("", row, poll.now)]
        return self._picture.changes(drafts, poll)

    def close(self) -> None:
        self._database.close()
