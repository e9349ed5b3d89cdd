"""An entry's id in the journal's streams, which must grow even when the clock goes back.

As a rule it is the engine's clock in milliseconds, and a count within them. While the clock is
behind the last id, entries form a run: they share their first part, and the second holds the time.
"""

from collections.abc import Iterable, Iterator

Place = tuple[int, int]

# The second parts of a run have 20 digits, by which the commit's script knows them.
_RUN, _PER_MS = 10**19, 10**6
_LAST_MS, _LAST_COUNT = 8 * 10**12, 2**64 - 1


def milliseconds(time: float) -> int:
    return int(min(max(time * 1000, 0), _LAST_MS))


def next_place(now: float, last: Place) -> Place:
    ms, (last_ms, last_count) = milliseconds(now), last
    if ms > last_ms:
        return ms, 0
    if last_count < _RUN and ms == last_ms:
        return ms, last_count + 1
    if _RUN <= last_count < _in_run(ms + 1) - 1:
        return last_ms, max(_in_run(ms), last_count + 1)
    return last_ms + 1, _in_run(ms)


def time_of(place: Place) -> float:
    """The middle of the millisecond that a place stands for."""
    ms, count = place
    return ((ms if count < _RUN else (count - _RUN) // _PER_MS) + 0.5) / 1000


def read_place(text: bytes) -> Place:
    ms, count = text.split(b"-")
    return int(ms), int(count)


def spans(
    since: float | None, until: float | None, runs: Iterable[int]
) -> Iterator[tuple[Place, Place]]:
    """The first and last ids, in order, of the stretches that hold the entries of a period."""
    first_ms = start = milliseconds(since or 0)
    last_ms = _LAST_MS if until is None else milliseconds(until)
    for run in sorted(run for run in runs if run >= first_ms):
        if start <= (end := min(run - 1, last_ms)):
            yield (start, 0), (end, _LAST_COUNT)
        yield (run, _in_run(first_ms)), (run, _in_run(last_ms + 1) - 1)
        start = run + 1
    if start <= last_ms:
        yield (start, 0), (last_ms, _LAST_COUNT)


def _in_run(ms: int) -> int:
    return _RUN + ms * _PER_MS
