"""The `[crews]` table of `region.toml`: how a service's crews take their orders."""

from typing import Annotated

from msgspec import Meta, Struct

_Share = Annotated[float, Meta(ge=0, le=1)]
_Rate = Annotated[float, Meta(ge=0, le=60)]
_Interval = Annotated[float, Meta(ge=1, le=86400)]


class Crews(Struct, frozen=True):
    """Left out, crews follow every order at once. docs/crews.md describes the keys."""

    #: The mean time from an order until the crew acts on it.
    set_out_s: Annotated[float, Meta(ge=0, le=3600)] = 0
    #: The shares of orders that are rejected, and that are ignored without a word.
    refused_share: _Share = 0
    ignored_share: _Share = 0
    #: The values are guesses, and not from the service's records.
    assumed: bool = False

    #: On the way to a post: halts for each hour of driving, and trips that begin the wrong way.
    stops_per_hour: _Rate = 0
    detour_share: _Share = 0
    #: How often a parked crew leaves its post unasked, and for how long on average.
    errands_per_shift: _Rate = 0
    errand_s: _Interval = 1800

    #: The time between the fixes of a unit on the road, and of a parked one. None sends none.
    fix_s: _Interval | None = None
    parked_fix_s: _Interval | None = None
    #: The standard deviation of a fix in each direction, and the share that are kilometres off.
    scatter_m: Annotated[float, Meta(ge=0, le=5000)] = 0
    wild_share: _Share = 0
    #: How often a unit's GPS falls silent, and for how long on average.
    silences_per_shift: _Rate = 0
    silence_s: _Interval = 240
    #: The share of units that never send a fix.
    no_gps_share: _Share = 0

    def __post_init__(self) -> None:
        if self.refused_share + self.ignored_share > 1:
            raise ValueError("`refused_share` and `ignored_share` add up to more than 1")
        if self.parked_fix_s and not self.fix_s:
            raise ValueError("`parked_fix_s` needs `fix_s`")


IDEAL = Crews()
#: For a service that has not measured its own.
TYPICAL = Crews(
    set_out_s=110,
    refused_share=0.05,
    ignored_share=0.15,
    assumed=True,
    stops_per_hour=6,
    detour_share=0.05,
    errands_per_shift=0.1,
    fix_s=60,
    parked_fix_s=60,
    scatter_m=25,
    wild_share=0.002,
    silences_per_shift=1,
)
