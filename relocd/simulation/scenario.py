"""What a simulation assumes. Every policy meets the same scenario."""

from dataclasses import dataclass
from datetime import date, datetime, time

from relocd.errors import InputError
from relocd.fleet.events import DemandHotspot, SiteStatus, UnitPin
from relocd.region.crews import Crews
from relocd.region.region import Region
from relocd.simulation.recorded import RecordedCall as RecordedCall

DAY_S = 86400
#: The year 2199: the engine takes no event from after it.
LAST_TIME = 7_226_582_400
#: A Monday.
DEFAULT_START = date(2026, 1, 5)

Scripted = DemandHotspot | SiteStatus | UnitPin


@dataclass(frozen=True)
class Scenario:
    """The days, calls and disturbances that a simulation plays."""

    days: float = 30
    seed: int = 1
    #: Seconds since 1970. None is the first midnight of `DEFAULT_START` in the region.
    start: float | None = None
    #: A factor on `calls_per_day`.
    load: float = 1
    #: The standard deviation of a trip's time, as a share of its expected time.
    travel_noise: float = 0
    #: The share of moves that crews reject.
    decline_share: float = 0
    #: The length of the one break in each shift.
    break_s: float = 0
    #: The time between the GPS fixes of a unit on the road. None sends no fixes.
    fix_s: float | None = None
    #: Real calls in order of time, in place of generated ones.
    calls: tuple[RecordedCall, ...] | None = None
    #: Hot spots, closures and pins, in order of time.
    script: tuple[Scripted, ...] = ()
    #: How crews take their orders. None is the region's `[crews]`.
    crews: Crews | None = None
    #: The dispatcher follows advice to hand a call over.
    follows_advice: bool = False
    #: Another region, whose calls are to be met here: it generates them, or numbers their places.
    calls_from: Region | None = None

    def __post_init__(self) -> None:
        limits = (
            ("the number of days", self.days, 1e-6, 36500),
            ("the load", self.load, 1e-3, 100),
            ("the travel noise", self.travel_noise, 0, 2),
            ("the share of declined moves", self.decline_share, 0, 1),
            ("a break in minutes", self.break_s / 60, 0, 180),
        )
        for name, value, low, high in limits:
            if not low <= value <= high:
                raise InputError(f"{name} is {value:g}, outside {low:g} to {high:g}")
        if self.start is not None and not 0 <= self.start < LAST_TIME - self.days * DAY_S:
            raise InputError("the simulated days must lie between the years 1970 and 2199")
        if self.calls is not None and self.load != 1:
            raise InputError("the load is a factor on generated calls; real calls come as they are")

    def crews_in(self, region: Region) -> Crews:
        return region.config.crews if self.crews is None else self.crews

    def span(self, region: Region) -> tuple[float, float]:
        """When calls begin and end."""
        start = midnight(DEFAULT_START, region) if self.start is None else self.start
        return start, start + self.days * DAY_S


def midnight(day: date, region: Region) -> float:
    """The start of a day in the region's zone, in seconds since 1970."""
    return datetime.combine(day, time(), region.zone).timestamp()
