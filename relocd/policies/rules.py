"""The operator's rules: the `[rules]` table of the config."""

import math
from functools import lru_cache
from typing import Annotated, Literal, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

from relocd.region.config import NotNegative, Positive
from relocd.region.week import minute_of_week, weekly_minutes

Mode = Literal["live", "approval", "shadow"]

_minutes_within = lru_cache(maxsize=8)(weekly_minutes)


class Limits(NamedTuple):
    #: The longest move, and the longest drive for a unit that needs a post.
    max_trip_s: float
    max_return_s: float
    #: After a move, no other for so long.
    rest_s: float


class Rules(Struct, frozen=True, forbid_unknown_fields=True):
    """The limits and prices on moves. docs/rules.md says what each means."""

    #: Moves in one decision. Units that must be given a post do not count.
    max_moves: Annotated[int, Meta(ge=0, le=100)] = 2
    #: The `Limits`. Left out, each is the policy's own.
    max_trip_s: Positive | None = None
    max_return_s: Positive | None = None
    rest_s: NotNegative | None = None
    #: After a move, none back to the post that it left for so long.
    no_return_s: NotNegative = 1800
    #: After a rejected order: no move for so long, and no order to that site.
    refusal_s: NotNegative = 1800
    #: So long before its shift ends, a unit is posted only toward home.
    shift_end_s: NotNegative = 1800
    #: The longest stay at a site without facilities.
    max_stay_s: Positive = 7200
    #: How long an order waits for its answer in approval mode.
    approval_s: Positive = 120

    #: lookahead: the budget of moves for one unit in 12 hours on duty.
    moves_per_shift: Annotated[float, Meta(ge=0, le=100)] = 4
    #: ddsm: the least that a move must buy, as a part of one unit's share of the demand.
    move_penalty: Annotated[float, Meta(ge=0, le=100)] = 0.2
    solver: Literal["tabu", "exact"] = "tabu"
    #: dmexclp: the chance that a unit is busy.
    busy_fraction: Annotated[float, Meta(ge=0, lt=1)] = 0.3
    #: table: the compliance table's file; by default `compliance.csv` in the region's folder.
    compliance_table: str | None = None

    #: The length of the meal break; 0 plans none. It begins so long after the shift's start.
    break_s: Annotated[float, Meta(ge=0, le=3 * 3600)] = 0
    break_from_s: NotNegative | None = None
    break_until_s: Positive | None = None
    #: Local hours such as "23:00-06:00", in which a crew at rest in a station is left to sleep.
    quiet_hours: str | None = None
    #: lookahead: so many times dearer is a sleeping crew to move.
    quiet_factor: Annotated[float, Meta(ge=1, le=1000)] = 4
    #: The longest time in one shift at sites without facilities, in all.
    max_corner_s: NotNegative = 4 * 3600
    #: Whether a free unit is ordered home in time for the end of its shift.
    home_by_shift_end: bool = True
    #: lookahead: a longer trip, and a move sooner than this after an order, must buy much more.
    long_trip_s: Positive = 1200
    settle_s: NotNegative = 600
    #: A dispatcher's posting stands for so long.
    posting_s: NotNegative = 1800
    #: After the first order since its last call that a crew has not followed, no other for so long.
    retry_s: NotNegative = 30

    def __post_init__(self) -> None:
        if (self.break_from_s or 0) >= (self.break_until_s or math.inf):
            raise ValueError("`break_from_s` must be less than `break_until_s`")
        if self.quiet_hours:
            try:
                _minutes_within(self.quiet_hours)
            except ValueError as error:
                raise ValueError(f"`quiet_hours`: {error}") from None

    def is_quiet(self, time: float, zone: ZoneInfo) -> bool:
        """Whether a time lies in the quiet hours."""
        hours = self.quiet_hours
        return bool(hours and _minutes_within(hours)[minute_of_week(time, zone)])

    def limits(self, usual: Limits) -> Limits:
        given = {name: getattr(self, name) for name in Limits._fields}
        return usual._replace(**{name: value for name, value in given.items() if value is not None})
