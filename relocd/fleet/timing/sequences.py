"""Finding lost events by the gaps in a feed's optional `sequence`."""

from relocd.fleet.state import Doubt, Fleet, Numbering

# A wider gap is not going to be filled by events that were only overtaken.
_MOST_AWAITED = 50
_MOST_FEEDS = 100


def note_sequence(fleet: Fleet, feed: str, number: int) -> None:
    known = fleet.numberings.pop(feed, None)
    if len(fleet.numberings) >= _MOST_FEEDS:
        del fleet.numberings[next(iter(fleet.numberings))]
    last, awaited = (known.last, known.awaited) if known else (number - 1, ())
    if number in awaited:
        awaited = tuple(each for each in awaited if each != number)
    elif number < last:
        _doubt(fleet, f"The sequence of feed {feed} went back from {last} to {number}.")
        last, awaited = number, ()
    else:
        # One message may hold several events, which then share its number.
        if number - last + len(awaited) > _MOST_AWAITED:
            _doubt(fleet, f"The sequence of feed {feed} jumped from {last} to {number}.")
            awaited = ()
        else:
            awaited += tuple(range(last + 1, number))
        last = number
    fleet.numberings[feed] = Numbering(last, awaited, _gap_time(known, awaited, fleet.now))


def _gap_time(known: Numbering | None, awaited: tuple[int, ...], now: float) -> float | None:
    if not awaited:
        return None
    return known.gap_time if known and known.gap_time is not None else now


def _doubt(fleet: Fleet, why: str) -> None:
    fleet.doubts.setdefault("picture_in_doubt", Doubt(why, fleet.now))
