"""The `[crews]` table of `region.toml`: how a service's crews take their orders."""

from typing import Annotated

from msgspec import Meta, Struct


class Crews(Struct, frozen=True):
    """Left out, crews follow every order at once."""

    #: The mean time from an order until a parked crew sets out.
    set_out_s: Annotated[float, Meta(ge=0, le=3600)] = 0
    #: The shares of orders that are rejected, and that are ignored without a word.
    refused_share: Annotated[float, Meta(ge=0, le=1)] = 0
    ignored_share: Annotated[float, Meta(ge=0, le=1)] = 0
    #: The values are guesses, and not from the service's records.
    assumed: bool = False

    def __post_init__(self) -> None:
        if self.refused_share + self.ignored_share > 1:
            raise ValueError("`refused_share` and `ignored_share` add up to more than 1")
