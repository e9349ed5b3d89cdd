"""What a planner may set. Whatever is left out is taken from the region."""

from collections.abc import Mapping
from typing import Annotated, NamedTuple, TypedDict, cast, get_type_hints

import msgspec
from msgspec import Meta

from relocd.errors import InputError
from relocd.region.config import NotNegative, Positive, Share

Count = Annotated[int, Meta(ge=0, le=1000)]
Several = Annotated[int, Meta(ge=1, le=1000)]
Chance = Annotated[float, Meta(ge=0, lt=1)]


class Level(NamedTuple):
    """A quality of cover: so many units within so many seconds, and what that is worth."""

    radius_s: Positive
    units: Several
    worth: NotNegative


class Options(TypedDict, total=False):
    """The options of all models, each with its bounds."""

    units: Several
    busy: Chance
    load: Annotated[float, Meta(ge=0, le=1000)]
    r1_s: Positive
    r2_s: Positive
    alpha: Share
    reliability: Annotated[float, Meta(gt=0, lt=1)]
    skip_unreachable: bool
    theta: Share
    levels: Annotated[list[Level], Meta(min_length=1)]
    max_workload: NotNegative
    penalties: tuple[NotNegative, NotNegative, NotNegative]
    spread: Annotated[float, Meta(ge=0.01, lt=1)]
    threshold: Positive
    periods: Annotated[int, Meta(ge=1, le=24)]
    max_moves: Count
    advanced: Count
    advanced_s: Positive
    basic_s: Positive
    stations: Several
    district_advanced: Count
    district_basic: Count
    overlap: Annotated[float, Meta(gt=0, le=1)]
    aircraft: Several
    flight_kmh: Positive
    min_flight_km: NotNegative
    max_response_s: Positive
    keep_sites: bool
    keep_units: bool
    add: Count
    close: Count
    move: Count


def flag(option: str) -> str:
    """An option's name on the command line."""
    return "--" + option.replace("_", "-")


def checked(options: Mapping[str, object]) -> Options:
    """Or `InputError` with every fault. Numbers may come as text."""
    types = get_type_hints(Options, include_extras=True)
    good, problems = {}, []
    for name, value in options.items():
        if name not in types:
            problems.append(f"there is no option {name!r}; there are {', '.join(types)}")
            continue
        try:
            plain = msgspec.to_builtins(value, enc_hook=lambda number: number.tolist())
            good[name] = msgspec.convert(plain, types[name], strict=False)
        except (msgspec.ValidationError, AttributeError) as error:
            cause = str(error).replace("`", "").partition(" - at")[0]
            problems.append(f"{flag(name)} is {value!r}: {cause[0].lower()}{cause[1:]}")
    if problems:
        raise InputError(*problems)
    return cast(Options, good)
