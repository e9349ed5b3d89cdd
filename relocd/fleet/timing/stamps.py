"""The time on an event, and what is known of the clock that it came from."""

from msgspec import Struct

from relocd.fleet.events import OWN_FEED, Event

NEVER = -1e12

# Two clocks cannot be compared more closely than this, even with their offsets known.
_BETWEEN_FEEDS_S = 2


class Stamp(Struct, frozen=True, array_like=True):
    """When something happened: `own` by its feed's clock, and `time` by the engine's."""

    feed: str
    #: It grows whenever the feed's clock is set back.
    era: int
    own: float
    #: It may have happened so much later: a second, for a stamp in whole seconds.
    grain_s: float
    time: float

    def is_before(self, known: "Stamp | None") -> bool:
        """Whether it is surely older. Otherwise the one that arrives later wins."""
        if known is None or self.feed == OWN_FEED:
            return False
        if self.feed == known.feed:
            return (self.era, self.own + self.grain_s) <= (known.era, known.own)
        return self.is_before_time(known.time)

    def is_before_time(self, time: float) -> bool:
        """Whether it is surely older than a time on the engine's clock."""
        return self.time + self.grain_s + _BETWEEN_FEEDS_S < time


class Suspicion(Struct, frozen=True):
    """A run of stamps that do not fit their feed's clock: late events, or a step of that clock."""

    time: float
    weight: int
    #: The newest stamp of the run, and how far ahead of the engine's clock it was.
    own: float
    lead_s: float
    #: Those that were ignored as too old. They are applied if the step is confirmed.
    held: tuple[Event, ...] = ()
    #: It looked like a step, and a status depends on whether it was one.
    matters: bool = False


class FeedClock(Struct, frozen=True, omit_defaults=True):
    """One feed's clock, as its stamps show it."""

    heard_time: float = NEVER
    #: How far it is ahead of the engine's clock, and the latest readings of that.
    offset_s: float | None = None
    leads_s: tuple[float, ...] = ()
    era: int = 0
    #: Its newest stamp that is believed, and how many in a row were in whole minutes.
    newest: float = NEVER
    whole_minutes: int = 0
    #: It carries more than fixes, so those need not be relied on for its offset.
    has_statuses: bool = False
    #: Its latest step: when, how far, and the offset and the newest stamp before it.
    step_time: float = NEVER
    step_s: float = 0
    former_offset_s: float | None = None
    former_newest: float = NEVER
    #: Since when its offset has been large.
    off_time: float | None = None
    suspicion: Suspicion | None = None
