"""All that a validation has measured."""

from datetime import date

from msgspec import Struct

from relocd.validation.comparison import Both, Curve, Pair

#: With fewer calls, a share says little.
FEWEST_CALLS = 30
_MAIN_SHARE = 0.1


class Measurements(Struct, frozen=True):
    policy: str
    first_day: date
    last_day: date
    #: 60 where the record has whole minutes; simulated times are then cut in the same way.
    stamp_s: int
    #: For "all" and each priority.
    by_priority: dict[str, Pair]
    curves: dict[str, Curve]
    by_hour: dict[str, Pair]
    by_area: dict[str, Pair]
    by_day: dict[str, Pair]
    busy_hours: Both | None
    nearest_went: Both | None
    #: The simulated share of calls that found no unit free.
    queued: float
    #: Where the units that worked on those days were simulated: the late shares with the roster.
    late_as_rostered: dict[str, float] | None
    #: As recorded, on the calls that the region was fitted to.
    fitted_late: dict[str, float]

    @property
    def main(self) -> dict[str, Pair]:
        """The priorities that the verdict rests on, or else all calls together."""
        least = max(FEWEST_CALLS, _MAIN_SHARE * self.by_priority["all"].recorded.calls)
        large = {
            key: pair for key, pair in self.by_priority.items() if pair.recorded.calls >= least
        }
        several = {key: pair for key, pair in large.items() if key != "all"}
        return several if len(several) > 1 else large


def calls_named(key: str) -> str:
    """A key of `by_priority` in words."""
    return "all calls" if key == "all" else f"priority {key}"
