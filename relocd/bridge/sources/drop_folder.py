"""A folder of files that tell what has happened."""

from collections import Counter
from typing import Any

from relocd.bridge.sources.folder import COARSEST_S, ClosedFileError, Folder, Listed, listing, shown
from relocd.bridge.sources.source import Found, Poll
from relocd.bridge.state import Notebook
from relocd.errors import EventError
from relocd.feeds.bridged import FolderConfig
from relocd.feeds.feed import Feed
from relocd.feeds.ids import digest_of
from relocd.feeds.mapping import EventDraft

_FILES_AT_ONCE = 500
# A share that is not mounted looks like an empty folder, and its files are not new on their return.
_REMEMBERED_S = 86_400


class DropFolder(Folder):
    """Of a file that is written again, only the new parts count."""

    def __init__(self, config: FolderConfig, feed: Feed, memory: Notebook) -> None:
        super().__init__(config, feed)
        #: By name: the version that has been read, digests of its parts, and since when it is gone.
        self._read_versions, self._parts = memory["files"], memory["parts"]
        self._gone, self._notes = memory["gone"], memory["folder"]
        self._unreadable_since: dict[str, float] = {}
        self._closed: dict[str, str] = {}

    def poll(self, poll: Poll) -> Found:
        files, now = listing(self._config), poll.now
        if not self._notes.get("begun"):
            self._notes["begun"] = True
            if self._config.start == "end":
                self._pass_over(files, now)
        self._forget_gone({shown(file.name) for file in files}, now)
        found: Found = []
        due = [file for file in files if self._is_due(file, now)]
        due.sort(key=lambda file: self._closed.get(file.name) == file.version)
        for file, rest_s in [(file, self._rest_s(file, now)) for file in due[:_FILES_AT_ONCE]]:
            try:
                found += self._take(file, now)
                self._unreadable_since.pop(file.name, None)
            except EventError as error:
                since = self._unreadable_since.setdefault(file.name, now - rest_s)
                if now - since < self._config.patience_s:
                    break
                found += self._give_up(file, error)
        return found

    def _is_due(self, file: Listed, now: float) -> bool:
        if self._read_versions.get(shown(file.name)) != file.version:
            return True
        # One that was new when it was read is looked at once more.
        return file.name in self._versions and self._rest_s(file, now) >= COARSEST_S

    def _take(self, file: Listed, now: float) -> Found:
        content, name = self._read(file, now), shown(file.name)
        drafts = self._unseen(file, content.messages, now)
        if not content.is_open:
            self._read_versions[name] = file.version
            if self._rest_s(file, now) >= COARSEST_S or now - file.modified > 60:
                del self._versions[file.name]
        return [
            EventError(f"{name}: {each}", each.event_id) if isinstance(each, EventError) else each
            for each in self._feed.events(drafts, now)
        ]

    def _unseen(self, file: Listed, messages: list[Any], now: float) -> list[EventDraft]:
        """A long file is compared row by row, and what has changed is compared event by event."""
        before = self._parts.get(shown(file.name), [])
        rows = Counter(row for row, _ in before)
        keys = [digest_of(str(each) if isinstance(each, EventError) else each) for each in messages]
        gone = rows - Counter(keys)
        said = Counter(digest for row, digests in before if row in gone for digest in digests)
        parts, fresh, known = [], [], dict(before)
        for key, message in zip(keys, messages, strict=True):
            if rows[key] > 0:
                rows[key] -= 1
                parts.append([key, known[key]])
                continue
            drafts = self._drafts(file, [message], now)
            digests = [digest_of(each.fields or str(each.error)) for each in drafts]
            for draft, digest in zip(drafts, digests, strict=True):
                said[digest] -= 1
                fresh += [draft] if said[digest] < 0 else []
            parts.append([key, digests])
        # A table that is being written again is short for a moment, and its rows will come back.
        if keys != [row for row, _ in before[: len(keys)]]:
            self._parts[shown(file.name)] = parts
        return fresh

    def _give_up(self, file: Listed, error: EventError) -> Found:
        """It is tried again, with no wait for the others, when it changes."""
        name = shown(file.name)
        if isinstance(error, ClosedFileError):
            is_known = self._closed.get(file.name) == file.version
            self._closed[file.name] = file.version
        else:
            is_known = self._read_versions.get(name) == file.version
            self._read_versions[name] = file.version
            self._versions.pop(file.name, None)
        return [] if is_known else [EventError(f"{name}: {self._feed.named(error)}")]

    def _pass_over(self, files: list[Listed], now: float) -> None:
        """The latest may yet be added to, so their parts are noted."""
        for file in files[-_FILES_AT_ONCE:]:
            try:
                self._unseen(file, self._read(file, now).messages, now)
            except EventError:
                continue
        self._read_versions.update({shown(file.name): file.version for file in files})
        self._versions.clear()

    def _forget_gone(self, names: set[str], now: float) -> None:
        for name in self._gone.keys() & names:
            del self._gone[name]
        for name in self._read_versions.keys() - names:
            if now - self._gone.setdefault(name, now) > _REMEMBERED_S:
                for notes in (self._gone, self._read_versions, self._parts):
                    notes.pop(name, None)
        for timers in (self._versions, self._unreadable_since, self._closed):
            for name in [name for name in timers if shown(name) not in names]:
                del timers[name]
