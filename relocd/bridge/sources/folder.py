"""A folder into which the CAD writes files. The bridge only reads it."""

import os
import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from relocd.bridge.sources.files import Content, read_file
from relocd.bridge.sources.source import FeedSource, SourceError
from relocd.errors import EventError
from relocd.feeds.bridged import FolderConfig
from relocd.feeds.feed import Feed
from relocd.feeds.mapping import EventDraft

_UNFINISHED = re.compile(r"^[.~]|(~|\.(tmp|temp|part|partial|filepart|lock|swp))$", re.IGNORECASE)
# Some file systems keep times to two seconds, within which a file can change unseen.
COARSEST_S = 2.5


class ClosedFileError(EventError):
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


def shown(name: str) -> str:
    """A name need not be Unicode."""
    return name.encode(errors="backslashreplace").decode()


class Folder(FeedSource):
    """What the two kinds of folder share."""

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
            raise ClosedFileError(error.strerror or str(error)) from None

    def _drafts(self, file: Listed, messages: list[Any], now: float) -> list[EventDraft]:
        """The file's name stands in for a topic."""
        drafts: list[EventDraft] = []
        for each in messages:
            is_error = isinstance(each, EventError)
            drafts += (
                [EventDraft(error=each)] if is_error else self._feed.drafts(file.name, each, now)
            )
        return drafts
