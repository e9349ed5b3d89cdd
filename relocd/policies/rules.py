"""The operator's rules: the `[rules]` table of the config."""

from typing import Annotated, Literal, NamedTuple

from msgspec import Meta, Struct

from relocd.region.config import NotNegative, Positive

Mode = Literal["live", "approval", "shadow"]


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

    def limits(self, usual: Limits) -> Limits:
        given = {name: getattr(self, name) for name in Limits._fields}
        return usual._replace(**{name: value for name, value in given.items() if value is not None})
