"""Keeping the journal within its age and its size."""

import time
from typing import Any

from relocd.service.settings import Settings
from relocd.service.storage import scripts
from relocd.service.storage.keys import Keys
from relocd.service.storage.memory import Notes
from relocd.service.storage.places import milliseconds

# A clock that has leapt by more than this ages the journal only once it has held for a week.
_LEAP_S = 1800
_TRIAL_S = 7 * 86400


class Retention:
    """Trimming needs no free memory, so it also works on a Redis that is full."""

    def __init__(self, redis: Any, keys: Keys) -> None:
        self._trim, self._keys = redis.register_script(scripts.TRIM), keys
        self._trimmed_time = time.monotonic()

    async def trim(self, settings: Settings, notes: Notes, now: float) -> None:
        elapsed_s = time.monotonic() - self._trimmed_time
        self._trimmed_time += elapsed_s
        keys, believed = self._keys, believed_time(notes, now, elapsed_s)
        oldest_ms = milliseconds(believed - settings.journal_days * 86400)
        limits = {keys.journal: settings.journal_mb, keys.positions: settings.positions_mb}
        for stream, megabytes in limits.items():
            while await self._trim([stream, keys.sizes], [int(megabytes * 1e6), oldest_ms]) > 200:
                pass


def believed_time(notes: Notes, now: float, elapsed_s: float) -> float:
    """The time by which entries age. It moves the notes on by `elapsed_s` of running."""
    if now <= 0:
        return now
    expected = now if notes.aging_time is None else notes.aging_time + elapsed_s
    if abs(now - expected) <= _LEAP_S or notes.disputed_s > _TRIAL_S:
        notes.aging_time, notes.disputed_s = now, 0
    else:
        notes.aging_time, notes.disputed_s = expected, notes.disputed_s + elapsed_s
    return min(notes.aging_time, now)
