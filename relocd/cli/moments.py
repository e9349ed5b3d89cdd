"""`--since` and `--until`."""

import time
from typing import Annotated

from typer import Option

from relocd.errors import EventError, InputError

Moment = Annotated[
    str | None, Option(metavar="TIME", help="Such as '2026-03-02 08:00', in the region's zone.")
]


def read_moment(text: str | None, flag: str, timezone: str) -> float | None:
    """In seconds since 1970. A date alone is its midnight."""
    from relocd.feeds.times import TimeReader

    if text is None:
        return None
    stamp = f"{text} 00:00" if len(text) == len("2026-03-02") else text
    try:
        return TimeReader("iso", timezone).read(stamp, flag, time.time()).timestamp()
    except EventError:
        raise InputError(f"{flag} {text!r} must look like '2026-03-02 08:00'") from None
