"""Reading each event's stamp against the clock of its own feed.

A stamp that is far behind is a late event or a clock that was set back. One alone cannot say which,
so it is held until the next ones agree with it or do not.
"""

from msgspec import Struct
from msgspec.structs import replace

from relocd.fleet import events
from relocd.fleet.state import Doubt, Fleet
from relocd.fleet.timing.stamps import NEVER, FeedClock, Stamp, Suspicion

#: A stamp within this of where its clock should be is on time.
TOLERANCE_S = 60
_DAY_S = 86400
# Stamps agree on a new offset within this.
_AGREEMENT_S = 10
# With no clock to judge by (a backlog, or the events' clock), only a larger fall is suspect.
_LEAST_BLIND_FALL_S = 300
# On the events' clock, the longest leap that one event may make alone.
_LONGEST_LEAP_S = {events.UnitPosition: _DAY_S / 4, events.ClockTick: 30 * _DAY_S}
_LONGEST_OTHER_LEAP_S = 2 * _DAY_S
_STRAGGLERS_S = 900
_TRANSIT_S = 2
_MOST_HELD = 8
_MOST_FEEDS = 100


class Reading(Struct, frozen=True):
    """An event's stamp, the engine's time with it, and held events that count after all."""

    stamp: Stamp
    now: float
    released: tuple[tuple[events.Event, Stamp], ...] = ()


def feed_of(event: events.Event) -> str:
    return event.feed or (events.OWN_FEED if event.id.startswith("console-") else events.CAD_FEED)


class Clocks:
    """Keeps `Fleet.clocks`. On the wall clock, `fleet.now` must be up to date already."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet

    def read(self, event: events.Event, on_wall: bool, in_backlog: bool) -> Reading:
        reading = self._read(event, on_wall, in_backlog)
        if on_wall or reading.stamp.time == reading.now or type(event) is events.UnitPosition:
            return reading
        # With no offsets to go by, a feed that lags the others is taken to be slow, and not late.
        if (clock := self._fleet.clocks.get(reading.stamp.feed)) and not self._leads(clock):
            return replace(reading, stamp=replace(reading.stamp, time=reading.now))
        return reading

    def _read(self, event: events.Event, on_wall: bool, in_backlog: bool) -> Reading:
        fleet, feed, own = self._fleet, feed_of(event), event.time.timestamp()
        now, kind = fleet.now, type(event)
        leaps = now > NEVER and own - now > _LONGEST_LEAP_S.get(kind, _LONGEST_OTHER_LEAP_S)
        if feed == events.OWN_FEED or kind is events.ClockTick:
            now = now if on_wall or leaps else max(now, own)
            time = min(own, now) if in_backlog else now
            return Reading(Stamp(events.OWN_FEED, 0, time, 0, time), now)
        clock = fleet.clocks.get(feed) or self._new_clock()
        is_fix = kind is events.UnitPosition
        if is_fix and not on_wall:
            now = now if leaps else max(now, own)
            return Reading(Stamp(feed, 0, own, 0, min(own, now)), now)
        if is_fix and clock.has_statuses:
            return Reading(Stamp(feed, 0, own, 0, _time_of_fix(own, now, clock)), now)

        is_live = on_wall and not in_backlog
        if is_live and clock.offset_s is None and not is_fix:
            clock = replace(clock, offset_s=own - now)
        off_s = own - now - (clock.offset_s or 0)
        if off_s > TOLERANCE_S if on_wall else leaps:
            if not is_fix and _is_from_before_the_fall(own, now, clock):
                time = min(own - (clock.former_offset_s or 0), clock.step_time)
                return Reading(Stamp(feed, clock.era - 1, own, 0.001, time), now)
            return self._suspect(event, feed, clock, off_s, on_wall, is_live)
        if not is_live and (on_wall or off_s < -_LEAST_BLIND_FALL_S):
            off_s = own - (now if not on_wall and self._leads(clock) else clock.newest)
        if off_s < -(TOLERANCE_S if is_live else _LEAST_BLIND_FALL_S):
            return self._suspect(event, feed, clock, off_s, on_wall, is_live)
        return self._on_time(event, feed, clock, on_wall, is_live)

    def hold(self, event: events.Event) -> None:
        """Keep an event that was ignored as too old, if its feed's clock is under suspicion."""
        clock = self._fleet.clocks.get(feed := feed_of(event))
        if clock and (run := clock.suspicion):
            run = replace(run, held=(*run.held, event)[-_MOST_HELD:])
            self._fleet.clocks[feed] = replace(clock, suspicion=run)

    def _on_time(
        self, event: events.Event, feed: str, clock: FeedClock, on_wall: bool, is_live: bool
    ) -> Reading:
        fleet, own = self._fleet, event.time.timestamp()
        now = fleet.now if on_wall else max(fleet.now, own)
        if clock.suspicion and clock.suspicion.matters:
            why = f"A status from feed {feed} bore a time that cannot be placed."
            fleet.doubts.setdefault("picture_in_doubt", Doubt(why, now))
        if is_live:
            # A delay only ever lowers a reading, and the highest may be a stray.
            leads_s = (*clock.leads_s[-4:], own - now)
            clock = with_offset(clock, sorted(leads_s)[-2 if len(leads_s) > 2 else -1], now)
            clock = replace(clock, leads_s=leads_s)
        whole_minutes = clock.whole_minutes
        if type(event) is not events.FleetSnapshot:
            whole_minutes = 0 if own % 60 else min(whole_minutes + 1, 9)
        fleet.clocks[feed] = clock = replace(
            clock,
            heard_time=now,
            newest=max(clock.newest, own),
            whole_minutes=whole_minutes,
            has_statuses=clock.has_statuses or type(event) is not events.UnitPosition,
            suspicion=None,
        )
        return Reading(_stamp(feed, clock, own, min(own - (clock.offset_s or 0), now)), now)

    def _suspect(
        self,
        event: events.Event,
        feed: str,
        clock: FeedClock,
        off_s: float,
        on_wall: bool,
        is_live: bool,
    ) -> Reading:
        fleet, own, now = self._fleet, event.time.timestamp(), self._fleet.now
        # Stamps that keep rising lose nothing, and may be those of a sender's backlog.
        has_fallen = own < clock.newest or not on_wall
        run, lead_s = clock.suspicion, own - now
        is_round = has_fallen and _is_round(off_s, is_live)
        if run is None or not _continues(run, own, lead_s, is_live):
            run = Suspicion(now, 0, own, lead_s, matters=bool(run and run.matters))
        weight = 2 if isinstance(event, events.FleetSnapshot) else 1
        run = replace(run, weight=run.weight + weight, own=own, lead_s=lead_s)
        if self._is_step(event, clock, run, off_s, is_live):
            return self._step(feed, clock, run, off_s, on_wall)
        if isinstance(event, events.UnitPosition):
            stamp = Stamp(feed, 0, own, 0, _time_of_fix(own, now, clock))
        elif isinstance(event, events.FleetSnapshot) and own >= clock.newest and is_live:
            # It is newer than all that is known, and must be able to end a doubt.
            stamp = _stamp(feed, clock, own if off_s < 0 else max(clock.newest, 0), now)
        elif off_s > 0 or (is_round and _is_safe_to_believe(event)):
            # As new as anything known, and no newer: it must not outrank what comes next.
            stamp = _stamp(feed, clock, max(clock.newest, 0), now)
        else:
            stamp = _stamp(feed, clock, own, now if is_round else own - (clock.offset_s or 0))
        if off_s < 0 and is_round and isinstance(event, events.UnitStatus):
            run = replace(run, matters=True)
        newest = clock.newest if off_s > 0 else max(clock.newest, own)
        fleet.clocks[feed] = replace(clock, heard_time=now, newest=newest, suspicion=run)
        return Reading(stamp, now)

    def _is_step(
        self, event: events.Event, clock: FeedClock, run: Suspicion, off_s: float, is_live: bool
    ) -> bool:
        now, is_round = self._fleet.now, _is_round(off_s, is_live)
        former_s = clock.former_offset_s if is_live and now - clock.step_time < 3600 else None
        if former_s is not None and abs(run.lead_s - former_s) < _AGREEMENT_S:
            return True
        if isinstance(event, events.UnitPosition):
            # Fixes that are all very old are no slow clock: they are stale.
            return run.weight >= 5 and (is_round or off_s > -600)
        if off_s > 0:
            return run.weight >= 2
        if is_live and run.own >= clock.newest and now - run.time < 2 * _AGREEMENT_S:
            return False  # A sender that empties its queue looks like this, for a moment.
        if is_round or (isinstance(event, events.FleetSnapshot) and self._fleet.doubts):
            return run.weight >= 2
        return run.weight >= (3 if is_live or off_s < -1800 else 4)

    def _step(
        self, feed: str, clock: FeedClock, run: Suspicion, off_s: float, on_wall: bool
    ) -> Reading:
        fleet, own, former_s = self._fleet, run.own, clock.offset_s or 0
        now = own if not on_wall and (off_s > 0 or self._leads(clock)) else fleet.now
        if on_wall:
            clock = with_offset(clock, former_s + off_s, now)
        fleet.clocks[feed] = clock = replace(
            clock,
            heard_time=fleet.now,
            leads_s=(),
            era=clock.era + (own < clock.newest),
            newest=own,
            # A leap forward on the events' clock is a gap in a log, and no fault.
            step_time=fleet.now if on_wall or off_s < 0 else NEVER,
            step_s=off_s,
            former_offset_s=former_s,
            former_newest=clock.newest,
            suspicion=None,
        )
        time = min(own - (clock.offset_s or 0), now)
        stamps = (held.time.timestamp() for held in run.held)
        released = (_stamp(feed, clock, each, time - max(own - each, 0)) for each in stamps)
        return Reading(
            _stamp(feed, clock, own, time), now, tuple(zip(run.held, released, strict=True))
        )

    def _leads(self, clock: FeedClock) -> bool:
        """On the events' clock: whether no other feed has kept the time."""
        return all(other.newest <= clock.newest for other in self._fleet.clocks.values())

    def _new_clock(self) -> FeedClock:
        clocks = self._fleet.clocks
        if len(clocks) >= _MOST_FEEDS:
            del clocks[min(clocks, key=lambda feed: (clocks[feed].heard_time, feed))]
        return FeedClock()


def with_offset(clock: FeedClock, offset_s: float, now: float) -> FeedClock:
    """A large offset must shrink well below the tolerance, or its alarm would flicker."""
    if clock.off_time is None:
        off_time = now if abs(offset_s) > TOLERANCE_S else None
    else:
        off_time = clock.off_time if abs(offset_s) > 0.75 * TOLERANCE_S else None
    return replace(clock, offset_s=offset_s, off_time=off_time)


def _stamp(feed: str, clock: FeedClock, own: float, time: float) -> Stamp:
    grain_s = 0.001 if own % 1 else 60 if clock.whole_minutes > 3 and not own % 60 else 1
    return Stamp(feed, clock.era, own, grain_s, time)


def _time_of_fix(own: float, now: float, clock: FeedClock) -> float:
    """A fix bears its feed's clock, or the true time of its GPS. The fresher reading counts."""
    time = own - (clock.offset_s or 0)
    if clock.off_time is not None and (time > now + TOLERANCE_S or time < own <= now + TOLERANCE_S):
        time = own
    # One from the future must not outrank a true one that is still in transit.
    return now - _TRANSIT_S if time > now + TOLERANCE_S else min(time, now)


def _is_from_before_the_fall(own: float, now: float, clock: FeedClock) -> bool:
    """Whether a stamp that seems ahead is that of a late event, made before the clock went back."""
    has_just_fallen = clock.newest < clock.former_newest and now - clock.step_time < _STRAGGLERS_S
    return has_just_fallen and 0 < clock.former_newest - own < _STRAGGLERS_S


def _is_round(off_s: float, is_live: bool) -> bool:
    """Nothing is late by whole hours or by days, but clocks are wrong by just that."""
    if abs(off_s) > _DAY_S:
        return True
    hours = round(off_s / 3600)
    return hours != 0 and abs(off_s - hours * 3600) < (_AGREEMENT_S if is_live else 300)


def _continues(run: Suspicion, own: float, lead_s: float, is_live: bool) -> bool:
    if is_live:
        return abs(lead_s - run.lead_s) < _AGREEMENT_S
    return -1 <= own - run.own < _LONGEST_OTHER_LEAP_S


def _is_safe_to_believe(event: events.Event) -> bool:
    """To count a busy unit as free does harm. The other mistake only costs some cover."""
    return isinstance(event, events.UnitStatus) and event.status != "available"
