"""The keys of `region.toml`."""

from math import gamma
from typing import TYPE_CHECKING, Annotated, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec import Meta, Struct, field

from relocd.region.crews import Crews
from relocd.region.response import ResponseModel, Spread

if TYPE_CHECKING:
    from relocd.arrays import Floats

FORMAT = 1

Distance = TypeVar("Distance", float, "Floats")

Positive = Annotated[float, Meta(gt=0, le=1e9)]
NotNegative = Annotated[float, Meta(ge=0, le=1e9)]
Share = Annotated[float, Meta(ge=0, le=1)]
Noise = Annotated[float, Meta(ge=0, le=2)]
Factor = Annotated[float, Meta(ge=0.05, le=20)]


class TravelConfig(Struct, frozen=True):
    """Roads (`nodes` and `edges`), a `matrix`, or else straight lines at the two speeds."""

    nodes: str | None = None
    edges: str | None = None
    matrix: str | None = None
    off_road_emergency_kmh: Positive = 45
    off_road_normal_kmh: Positive = 31
    emergency_kmh: Positive | None = None
    normal_kmh: Positive | None = None
    detour: Annotated[float, Meta(ge=1, le=10)] = 1.3

    def __post_init__(self) -> None:
        if (self.nodes is None) != (self.edges is None):
            raise ValueError("a road network needs both `nodes` and `edges`")
        if self.nodes and self.matrix:
            raise ValueError("give either `nodes` and `edges` or `matrix`, not both")
        if not (self.nodes or self.matrix or self.emergency_kmh):
            raise ValueError(
                "give `nodes` and `edges`, or `matrix`, or `emergency_kmh` "
                "(with `normal_kmh` and `detour` if you know them)"
            )


class Standards(Struct, frozen=True):
    r1_s: Positive
    r2_s: Positive
    alpha: Share = 0.95

    def __post_init__(self) -> None:
        if self.r2_s < self.r1_s:
            raise ValueError("`r2_s` must not be less than `r1_s`")


class Duration(Struct, frozen=True):
    """An exponential or a Weibull law."""

    exponential_mean_s: Positive | None = None
    weibull_shape: Annotated[float, Meta(ge=0.1, le=100)] | None = None
    weibull_scale_s: Positive | None = None

    def __post_init__(self) -> None:
        weibull = (self.weibull_shape is not None) + (self.weibull_scale_s is not None)
        if weibull != (0 if self.exponential_mean_s else 2):
            raise ValueError("give `exponential_mean_s`, or `weibull_shape` and `weibull_scale_s`")

    @property
    def shape(self) -> float:
        """As a Weibull law, of which the exponential is the case of shape 1."""
        return self.weibull_shape or 1.0

    @property
    def scale_s(self) -> float:
        return self.weibull_scale_s or self.exponential_mean_s or 0.0

    @property
    def mean_s(self) -> float:
        return self.scale_s * gamma(1 + 1 / self.shape)


class Workload(Struct, frozen=True):
    calls_per_day: Positive | None = None
    dispatch_delay_s: NotNegative = 0
    on_scene: Duration = Duration(exponential_mean_s=900)
    transport_share: Share = 0.7
    handover: Duration = Duration(weibull_shape=2, weibull_scale_s=1700)
    #: For calls whose priority has none of its own; see `ResponseModel`.
    handling: Spread | None = None
    turnout: Spread | None = None
    drive_noise: Noise = 0
    far_speed: Factor = 1
    #: Calls that nobody reaches, and how long one holds its unit.
    cancelled_share: Share = 0
    cancelled: Duration = Duration(exponential_mean_s=300)
    #: Calls that draw a second unit, and how long that is held.
    backup_share: Share = 0
    backup: Duration = Duration(exponential_mean_s=900)
    #: A hospital so much further away is chosen e times less often. With 0, the nearest always is.
    hospital_choice_s: NotNegative = 0
    #: A factor on the normal speed, for the drive to hospital.
    transport_speed: Factor = 1
    #: Whether a unit on its way to a call is turned round for a more urgent one.
    diverts: bool = True


class UnitType(Struct, frozen=True):
    """With `r1_s`, the type has a standard of its own. With `flight_kmh`, it flies."""

    r1_s: Positive | None = None
    r2_s: Positive | None = None
    weight: NotNegative = 1
    also_covers: tuple[str, ...] = ()
    flight_kmh: Positive | None = None
    startup_s: NotNegative = 0
    min_distance_km: NotNegative = 0

    def airborne_s(self, km: Distance) -> Distance:
        """The time in the air, for a type that flies."""
        assert self.flight_kmh
        return km / self.flight_kmh * 3600

    def flight_s(self, km: Distance) -> Distance:
        """The time of a flight from a standing start."""
        return self.startup_s + self.airborne_s(km)


class Priority(Struct, frozen=True):
    """`share` of the calls have this priority; a late one counts `weight` times."""

    share: Positive = 1
    weight: NotNegative = 1
    r1_s: Positive | None = None
    r2_s: Positive | None = None
    needs: str | None = None
    #: See `ResponseModel`. Left out, they are those of `[workload]`.
    handling: Spread | None = None
    turnout: Spread | None = None
    speed: Factor = 1
    drive_noise: Noise | None = None
    far_speed: Factor | None = None


class District(Struct, frozen=True):
    min_units: Annotated[int, Meta(ge=0, le=1000)] = 0


class RegionConfig(Struct, frozen=True):
    """The whole of `region.toml`, checked."""

    name: Annotated[str, Meta(min_length=1, max_length=64)]
    travel: TravelConfig
    standards: Standards
    timezone: str = "UTC"
    format: int = FORMAT
    margin_km: Positive = 50
    workload: Workload = field(default_factory=Workload)
    unit_types: dict[str, UnitType] = {}
    priorities: dict[int, Priority] = {}
    districts: dict[str, District] = {}
    crews: Crews = Crews()

    def __post_init__(self) -> None:
        if self.format > FORMAT:
            raise ValueError(f"format {self.format} is of a newer relocd; this one reads {FORMAT}")
        if not self.name.isprintable() or set(self.name) & set("/+#"):
            raise ValueError(
                "`name` is part of every topic, so it cannot hold /, +, # or invisible characters"
            )
        try:
            ZoneInfo(self.timezone)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f"`timezone` {self.timezone!r} is not an IANA name such as 'Europe/Berlin'"
            ) from None
        named = {name for kind in self.unit_types.values() for name in kind.also_covers}
        named |= {priority.needs for priority in self.priorities.values() if priority.needs}
        if unknown := sorted(named - set(self.unit_types)):
            raise ValueError(f"unit type {unknown[0]!r} has no [unit_types] table")
        if self.priorities and not any(each.weight for each in self.priorities.values()):
            raise ValueError("at least one of the [priorities] needs a `weight` above 0")

    def r1_s(self, priority: int | None) -> float:
        """The target drive for a call of a priority: its own, or else the region's."""
        listed = None if priority is None else self.priorities.get(priority)
        return listed.r1_s if listed and listed.r1_s else self.standards.r1_s

    def response(self, priority: int | None) -> ResponseModel:
        """Where nothing is said of handling and turnout, they make up `dispatch_delay_s`."""
        load = self.workload
        own = (None if priority is None else self.priorities.get(priority)) or Priority()
        turnout = own.turnout or load.turnout or Spread.constant(0)
        rest = Spread.constant(min(max(load.dispatch_delay_s - turnout.median_s, 0), 86400))
        return ResponseModel(
            own.handling or load.handling or rest,
            turnout,
            own.speed,
            load.drive_noise if own.drive_noise is None else own.drive_noise,
            load.dispatch_delay_s + self.r1_s(priority),
            own.far_speed or load.far_speed,
        )

    def serves(self, unit_type: str | None, needed: str | None) -> bool:
        """Whether a unit of one type can take a call that needs another."""
        if needed is None or needed == unit_type:
            return True
        return unit_type in self.unit_types and needed in self.unit_types[unit_type].also_covers
