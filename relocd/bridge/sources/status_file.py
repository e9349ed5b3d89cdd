"""A file that shows how things stand, and that the CAD writes again and again."""

from relocd.bridge.sources.folder import COARSEST_S, Folder, Listed, listing, shown
from relocd.bridge.sources.picture import Picture
from relocd.bridge.sources.source import Found, Poll, SourceError
from relocd.errors import EventError
from relocd.feeds.bridged import FolderConfig
from relocd.feeds.feed import Feed
from relocd.feeds.mapping import EventDraft


class StatusFile(Folder):
    """The newest file lists the present status of every unit."""

    def __init__(self, config: FolderConfig, feed: Feed, picture: Picture) -> None:
        super().__init__(config, feed)
        self._picture = picture
        self._drafts_read: list[EventDraft] = []
        self._settled: Listed | None = None
        self._failing_since: float | None = None

    def poll(self, poll: Poll) -> Found:
        try:
            self._refresh(poll.now)
            self._failing_since = None
        except EventError as error:
            self._failing_since = self._failing_since or poll.now
            if not self._drafts_read or poll.now - self._failing_since >= self._config.patience_s:
                raise SourceError(str(error)) from None
        return self._picture.changes(self._drafts_read, poll)

    def _refresh(self, now: float) -> None:
        if not (files := listing(self._config)):
            raise EventError(f"{self._config.path} has no file {self._config.pattern}")
        if (file := files[-1]) == self._settled:
            return
        self._versions = {name: seen for name, seen in self._versions.items() if name == file.name}
        try:
            content = self._read(file, now)
            if not (drafts := self._drafts(file, content.messages, now)):
                raise EventError("it lists nothing")
        except EventError as error:
            raise EventError(f"{shown(file.name)}: {error}") from None
        self._drafts_read = drafts
        if not content.is_open and self._rest_s(file, now) >= COARSEST_S:
            self._settled = file
