"""What a planner asks of the shifts."""

import re
from dataclasses import dataclass

from relocd.errors import InputError


@dataclass(frozen=True)
class ShiftsRequest:
    #: The share of calls to reach in time, the most unit hours in a week, or both.
    in_time: float | None
    unit_hours: float | None
    #: In whole hours.
    lengths: tuple[int, ...]
    starts: tuple[int, ...]
    keeps_units: bool = False
    policy: str = "lookahead"
    #: Of the last check. None leaves it to the region's size.
    weeks: int | None = None

    @classmethod
    def of(
        cls,
        in_time: float | None,
        unit_hours: float | None,
        lengths: str,
        starts: str,
        keeps_units: bool,
        policy: str,
        weeks: int | None,
    ) -> "ShiftsRequest":
        """From the flags, or `InputError`."""
        if in_time is None and unit_hours is None:
            raise InputError("give --in-time SHARE, such as 0.9, or a budget with --unit-hours H")
        if in_time is not None and not 0 < in_time <= 1:
            raise InputError(f"--in-time is {in_time:g}, not a share above 0 and up to 1, as 0.9")
        if unit_hours is not None and not 0 < unit_hours <= 1e6:
            raise InputError(f"--unit-hours is {unit_hours:g}, not from above 0 to a million")
        allowed = _hours("--lengths", lengths, 1, 24), _hours("--starts", starts, 0, 23)
        return cls(in_time, unit_hours, *allowed, keeps_units, policy, weeks)


def _hours(flag: str, text: str, low: int, high: int) -> tuple[int, ...]:
    """Of a list such as `7,19`, `07:00,19:00` or `6-23`."""
    hours: set[int] = set()
    for part in text.split(","):
        found = re.fullmatch(r"\s*(\d\d?)(?::00)?\s*(?:-\s*(\d\d?)(?::00)?\s*)?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (-1, -1)
        if not low <= first <= last <= high:
            raise InputError(
                f"{flag} is {text!r}, not whole hours from {low} to {high}, as in 8,12 or 6-10"
            )
        hours.update(range(first, last + 1))
    return tuple(sorted(hours))
