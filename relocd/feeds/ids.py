"""Ids for a feed's events, such that a message sent again gets the same one."""

import hashlib
import re
from collections import Counter
from collections.abc import MutableMapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import msgspec

_LONGEST_ID = 128
_MOST_SUBJECTS = 10_000
_SUBJECTS = ("type", "unit", "site", "call", "order", "hotspot")
_ARRIVAL = re.compile(r"(?<=:[0-9a-f]{16})@[0-9a-f]{12}$")


def without_arrival(event_id: str) -> str:
    """An id without the part that depends on when its message happened to arrive."""
    return _ARRIVAL.sub("", event_id)


class _Latest(NamedTuple):
    digest: str
    id: str
    time: float
    #: How often each content has come up under this time stamp.
    counts: dict[str, int]


class Ids:
    """Remembers the latest message about each unit, call or site."""

    def __init__(self, feed: str, repeat_s: float) -> None:
        self._feed, self._repeat_s = feed, repeat_s
        #: By subject. The bridge puts one here that outlives a restart.
        self.memory: MutableMapping[str, Any] = {}

    def own(self, parts: Sequence[str]) -> str:
        """The feed's name keeps two vendors' counters apart."""
        quoted = (part.replace("%", "%25").replace("|", "%7C") for part in parts)
        whole = f"{self._feed}:{'|'.join(quoted)}"
        return whole if len(whole) <= _LONGEST_ID else f"{self._feed}:{digest_of(whole)}"

    def of_timed(self, fields: dict[str, Any], time: datetime) -> str:
        """The same content under the same time stamp is the same event."""
        digest, stamp = digest_of(fields), time.timestamp()
        plain, latest = f"{self._feed}:{digest}", self._latest(fields)
        if stamp % 60 or (latest and stamp < latest.time):
            return plain
        # A stamp may be to the minute, in which a unit can be free, dispatched and free again.
        if latest and latest.digest == digest:
            return latest.id
        counts = Counter(latest.counts if latest and latest.time == stamp else ())
        counts[digest] += 1
        event_id = plain if counts[digest] == 1 else f"{plain}-{counts[digest]}"
        return self._remember(fields, _Latest(digest, event_id, stamp, dict(counts)))

    def of_timeless(self, fields: dict[str, Any], now: float) -> str:
        """A repeat is a duplicate only if it comes soon, and with nothing else in between."""
        digest, latest = digest_of(fields), self._latest(fields)
        if latest and latest.digest == digest and now - latest.time <= self._repeat_s:
            return latest.id
        event_id = f"{self._feed}:{digest}@{digest_of([now, latest and latest.id])[:12]}"
        return self._remember(fields, _Latest(digest, event_id, now, {}))

    def _latest(self, fields: dict[str, Any]) -> _Latest | None:
        return _Latest(*kept) if (kept := self.memory.get(_subject(fields))) else None

    def _remember(self, fields: dict[str, Any], latest: _Latest) -> str:
        self.memory.pop(subject := _subject(fields), None)
        self.memory[subject] = latest
        if len(self.memory) > _MOST_SUBJECTS:
            del self.memory[next(iter(self.memory))]
        return latest.id


def _subject(fields: dict[str, Any]) -> str:
    return msgspec.json.encode([fields[name] for name in _SUBJECTS if name in fields][:2]).decode()


def digest_of(content: object) -> str:
    return hashlib.sha256(msgspec.json.encode(content, order="sorted")).hexdigest()[:16]
