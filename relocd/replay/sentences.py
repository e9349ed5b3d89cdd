"""Orders and their differences, as lines for a terminal."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

from relocd.engine.messages import OrderIssued
from relocd.replay.difference import Mark
from relocd.replay.traffic import Order

_MOST_MARKS = 60


def plain(text: str) -> str:
    """An id from a feed must not move the cursor or start a line of its own."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def clock(time: datetime, zone: ZoneInfo) -> str:
    return f"{time.astimezone(zone):%Y-%m-%d %H:%M:%S}"


def counted(count: int, noun: str) -> str:
    """Such as "1 order" and "2 orders"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def order_line(order: Order, zone: ZoneInfo) -> str:
    """An order or a cancellation on one line, in local time."""
    if isinstance(order, OrderIssued):
        origin = f" from {order.from_site}" if order.from_site else ""
        cause = f"event {order.cause}" if order.cause else "a timer"
        what = f"{order.id}  {order.unit}{origin} to {order.to}, after {cause}"
    else:
        what = f"{order.order}  cancelled: {order.reason}"
    return f"{clock(order.time, zone)}  {what}"


def difference_lines(stretches: list[list[Mark]], zone: ZoneInfo) -> Iterator[str]:
    signs = [mark.sign for marks in stretches for mark in marks]
    yield (
        f"The orders differ: {signs.count('-')} expected and not given (-), "
        f"{signs.count('+')} given and not expected (+)."
    )
    room = _MOST_MARKS
    for marks in stretches:
        if room > 0:
            yield ""
            yield from (f"{sign} {order_line(order, zone)}" for sign, order in marks[:room])
        room -= len(marks)
    if room < 0:
        yield f"… and {counted(-room, 'more line')}; --json has them all."
