"""A folder into which the CAD writes files. The bridge only reads it."""

import os
import re
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from relocd.bridge.sources.files import Content, read_file
from relocd.bridge.sources.picture import Picture
from relocd.bridge.sources.source import Found, Poll, Source, SourceError
from relocd.bridge.state import Memory
from relocd.errors import EventError
from relocd.feeds.bridged import FolderConfig
from relocd.feeds.feed import Feed
from relocd.feeds.ids import digest_of
from relocd.feeds.mapping import Draft

_UNFINISHED = re.compile(r"^[.~]|(~|\.(tmp|temp|part|partial|filepart|lock|swp))$", re.IGNORECASE)
_FILES_AT_ONCE = 500
# A share that is not mounted looks like an empty folder, and its files are not new on their return.
_REMEMBERED_S = 86_400
# Some file systems keep times to two seconds, within which a file can change unseen.
_COARSEST_S = 2.5


class _ClosedError(EventError):
    """A file cannot be opened. That may mend with no change to the file."""


class Listed(NamedTuple):
    name: str
    modified: float
    #: Changes when the file does.
    version: str


def listing(config: FolderConfig) -> list[Listed]:
    """Oldest first, and by the numbers in their names among equals."""
    found, pattern = [], config.pattern.casefold()
    try:
        with os.scandir(config.path) as entries:
            for entry in entries:
                if not fnmatchcase(entry.name.casefold(), pattern):
                    continue
                if entry.is_file() and not _UNFINISHED.search(entry.name):
                    found += _listed(entry)
    except OSError as error:
        raise SourceError(f"{config.path}: {error.strerror}") from None
    return sorted(found, key=lambda each: (each.modified, len(each.name), each.name))


def _listed(entry: os.DirEntry[str]) -> list[Listed]:
    try:
        stat = entry.stat()
    except FileNotFoundError:
        return []
    return [Listed(entry.name, stat.st_mtime, f"{stat.st_mtime_ns} {stat.st_size}")]


def _shown(name: str) -> str:
    """A name need not be Unicode."""
    return name.encode(errors="backslashreplace").decode()


class _Folder(Source):
    def __init__(self, config: FolderConfig, feed: Feed) -> None:
        self._config, self._feed = config, feed
        self.poll_s, self.timeout_s = config.poll_s, config.timeout_s
        #: By name: a file's version, and when that was first seen. The CAD's clock is not ours.
        self._versions: dict[str, tuple[str, float]] = {}

    def _rest_s(self, file: Listed, now: float) -> float:
        version, since = self._versions.get(file.name, ("", now))
        if version != file.version:
            self._versions[file.name] = file.version, (since := now)
        return now - since

    def _read(self, file: Listed, now: float) -> Content:
        config = self._config
        is_whole = self._rest_s(file, now) >= config.settle_s
        try:
            return read_file(Path(config.path, file.name), config.format, config.encoding, is_whole)
        except OSError as error:
            raise _ClosedError(error.strerror or str(error)) from None

    def _drafts(self, file: Listed, messages: list[Any], now: float) -> list[Draft]:
        """The file's name stands in for a topic."""
        drafts: list[Draft] = []
        for each in messages:
            is_error = isinstance(each, EventError)
            drafts += [Draft(error=each)] if is_error else self._feed.drafts(file.name, each, now)
        return drafts


class DropFolder(_Folder):
    """Each file tells what has happened. Of one that is written again, only the new parts count."""

    def __init__(self, config: FolderConfig, feed: Feed, memory: Memory) -> None:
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
        self._forget_gone({_shown(file.name) for file in files}, now)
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
        if self._read_versions.get(_shown(file.name)) != file.version:
            return True
        # One that was new when it was read is looked at once more.
        return file.name in self._versions and self._rest_s(file, now) >= _COARSEST_S

    def _take(self, file: Listed, now: float) -> Found:
        content, name = self._read(file, now), _shown(file.name)
        drafts = self._unseen(file, content.messages, now)
        if not content.is_open:
            self._read_versions[name] = file.version
            if self._rest_s(file, now) >= _COARSEST_S or now - file.modified > 60:
                del self._versions[file.name]
        return [
            EventError(f"{name}: {each}", each.event_id) if isinstance(each, EventError) else each
            for each in self._feed.events(drafts, now)
        ]

    def _unseen(self, file: Listed, messages: list[Any], now: float) -> list[Draft]:
        """A long file is compared row by row, and what has changed is compared event by event."""
        before = self._parts.get(_shown(file.name), [])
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
            self._parts[_shown(file.name)] = parts
        return fresh

    def _give_up(self, file: Listed, error: EventError) -> Found:
        """It is tried again, with no wait for the others, when it changes."""
        name = _shown(file.name)
        if isinstance(error, _ClosedError):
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
        self._read_versions.update({_shown(file.name): file.version for file in files})
        self._versions.clear()

    def _forget_gone(self, names: set[str], now: float) -> None:
        for name in self._gone.keys() & names:
            del self._gone[name]
        for name in self._read_versions.keys() - names:
            if now - self._gone.setdefault(name, now) > _REMEMBERED_S:
                for notes in (self._gone, self._read_versions, self._parts):
                    notes.pop(name, None)
        for timers in (self._versions, self._unreadable_since, self._closed):
            for name in [name for name in timers if _shown(name) not in names]:
                del timers[name]


class StatusFile(_Folder):
    """The newest file lists the present status of every unit."""

    def __init__(self, config: FolderConfig, feed: Feed, picture: Picture) -> None:
        super().__init__(config, feed)
        self._picture = picture
        self._drafts_read: list[Draft] = []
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
            raise EventError(f"{_shown(file.name)}: {error}") from None
        self._drafts_read = drafts
        if not content.is_open and self._rest_s(file, now) >= _COARSEST_S:
            self._settled = file
