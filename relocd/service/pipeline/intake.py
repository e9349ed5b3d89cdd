"""From a message to its events, each of which is taken, dropped as a repeat, or rejected."""

import hashlib
import re

import msgspec

from relocd.engine.messages import Rejection
from relocd.errors import EventError
from relocd.fleet.events import (
    DemandHotspot,
    Event,
    FleetSnapshot,
    SiteStatus,
    UnitPosition,
    UnitStatus,
)
from relocd.service.logs import log
from relocd.service.monitoring.health import HealthState
from relocd.service.monitoring.metrics import Metrics
from relocd.service.mqtt.topics import Message
from relocd.service.pipeline.batch import Batch
from relocd.service.pipeline.decider import Decider
from relocd.service.pipeline.verdicts import Verdict
from relocd.service.runtime import Runtime
from relocd.service.storage.memory import Memory
from relocd.service.storage.recent_ids import fingerprint

# The broker hands out a retained message at each subscription, for ever.
OLDEST_RETAINED_S = 3600
# An event that the console made says nothing about the CAD's feed.
_OUR_OWN = "console-"
_ID = re.compile(rb'"id"\s*:\s*"([^"\\]{1,128})"')


class Intake:
    """Takes one message at a time through the feeds and the decider, into a batch."""

    def __init__(
        self,
        runtime: Runtime,
        memory: Memory,
        decider: Decider,
        health: HealthState,
        metrics: Metrics,
    ) -> None:
        self._runtime = runtime
        self._memory = memory
        self._decider = decider
        self._health = health
        self._metrics = metrics

    async def take_message(
        self, message: Message, batch: Batch, is_retained: bool, in_backlog: bool
    ) -> None:
        runtime, now = self._runtime, await self._decider.now(batch)
        fleet = runtime.engine.state.fleet
        arrival = fleet.now if now is None else now
        try:
            feed = runtime.feeds.name_of(message.topic)
            found = runtime.feeds.read(message.topic, message.payload, arrival, fleet.units)
        except Exception as error:
            return await self.set_aside(message, batch, error)
        verdicts = list[Verdict]()
        for event in found:
            try:
                if isinstance(event, EventError):
                    raise event
                its_print = fingerprint(event, self._is_dated(event, feed, arrival))
                if await self._is_repeat(event, its_print, feed, batch):
                    self._metrics.duplicates.inc()
                    log.debug("duplicate dropped", id=event.id)
                    verdicts.append(Verdict(event.id, "duplicate"))
                    continue
                if is_retained and now is not None:
                    _check_retained(event, now)
                await self._take_once(event, its_print, batch, in_backlog)
            except EventError as error:
                verdicts.append(self._reject(message, batch, error))
            except Exception as error:
                assert not isinstance(event, EventError)
                verdicts.append(await self._give_up(message, batch, error, event))
            else:
                verdicts.append(Verdict(event.id, "accepted"))
                self._note_news(event, feed)
        return batch.verdicts.append((message, verdicts))

    async def set_aside(self, message: Message, batch: Batch, error: Exception | None) -> None:
        """A whole message, without reading it. `error` is None if it has ended whole terms."""
        batch.verdicts.append((message, [await self._give_up(message, batch, error, None)]))

    def _note_news(self, event: Event, feed: str | None) -> None:
        if not event.id.startswith(_OUR_OWN):
            self._health.feeds.note_event(feed, isinstance(event, UnitPosition))
        if isinstance(event, FleetSnapshot):
            self._memory.is_blank = False
            self._health.incidents.end("picture_in_doubt", "start")
        elif self._memory.is_blank and isinstance(event, UnitStatus):
            # Nothing tells a first start from one after both servers have lost everything. It ends
            # by itself, for the sake of a CAD that sends no snapshots.
            self._memory.is_blank = False
            text = "relocd has started with nothing, and knows only the units that have reported."
            if self._runtime.settings.clock == "wall":
                self._health.incidents.note("picture_in_doubt", "start", text)

    def _is_dated(self, event: Event, feed: str | None, arrival: float) -> bool:
        """Whether its sender gave its time. The time of arrival differs for each copy."""
        if not (known := self._runtime.feeds.by_name.get(feed or "")):
            return True
        config = known.config
        # The bridge dates a message without a time by its own clock.
        if config.is_bridged and config.defaults.get("time"):
            return False
        has_time = bool(config.fields.get("time", config.under))
        return has_time and abs(event.time.timestamp() - arrival) > 1e-5

    async def _is_repeat(
        self, event: Event, its_print: str, feed: str | None, batch: Batch
    ) -> bool:
        """Raises `EventError` for a known id with other content, unless that counts as new."""
        memory = self._memory
        known = [ids.judge(event.id, its_print) for ids in (memory.event_ids, memory.fix_ids)]
        if "repeat" in known or "reused" not in known:
            return "repeat" in known
        self._metrics.reused_ids.inc()
        # A snapshot is the cure, and must get through.
        if self._runtime.settings.reused_ids == "accept" or isinstance(event, FleetSnapshot):
            level = log.debug if isinstance(event, UnitPosition) else log.info
            level("reused id accepted", id=event.id)
            return False
        if isinstance(event, UnitPosition):
            text = "GPS fixes are rejected, since their ids have been used before."
            self._health.incidents.note("ids_reused", feed or "positions", text)
        elif "ids_reused" not in self._runtime.engine.state.fleet.doubts:
            text = f"Events are rejected, since their ids have been used before: first {event.id}."
            await self._decider.doubt(batch, text, "ids_reused")
        raise EventError("this id has been used before, for another event", event.id)

    async def _take_once(
        self, event: Event, its_print: str, batch: Batch, in_backlog: bool
    ) -> None:
        """A rejected event may be sent again when it has become possible. But if the broker
        repeats it after a lost connection, it must not succeed behind the events that followed it.
        """
        memory = self._memory
        recent_ids = memory.fix_ids if isinstance(event, UnitPosition) else memory.event_ids
        if in_backlog and _mark_of_rejection(event) in recent_ids:
            raise EventError("this event has been rejected before", event.id)
        now = await self._decider.now(batch)
        try:
            await self._decider.take(event, batch, now, hold=in_backlog and now is not None)
        except Exception:
            recent_ids.add(_mark_of_rejection(event))
            raise
        recent_ids.add(event.id, its_print)

    async def _give_up(
        self, message: Message, batch: Batch, error: Exception | None, event: Event | None
    ) -> Verdict:
        found = _ID.search(message.payload[:4096])
        event_id = event.id if event else found and found[1].decode(errors="replace")
        name, incidents = event_id or message.topic[:128], self._health.incidents
        incidents.errors += 1
        incidents.note_set_aside(name, f"relocd failed on {name}, and has set it aside.")
        text = message.payload[:4096].decode(errors="replace")
        log.error("event set aside", id=event_id, message=text, exc_info=error)
        if not isinstance(event, UnitPosition):
            await self._decider.doubt(batch, f"relocd failed on {name}, which is not applied.")
        how = type(error).__name__ if error else "again and again"
        failure = EventError(f"relocd failed on this event ({how})", event_id)
        return self._reject(message, batch, failure)

    def _reject(self, message: Message, batch: Batch, error: EventError) -> Verdict:
        why, topic = str(error).encode(errors="backslashreplace").decode(), message.topic
        self._metrics.rejected.inc()
        log.warning("event rejected", why=why, id=error.event_id, topic=topic[:300])
        rejection = msgspec.json.encode(Rejection(why, topic, error.event_id))
        batch.messages.append(Message(self._runtime.topics.rejected, rejection))
        return Verdict(error.event_id, "rejected", why)


def _check_retained(event: Event, now: float) -> None:
    """A site stays closed and a hot spot has its own end; all else goes stale."""
    age_s = now - event.time.timestamp()
    if age_s > OLDEST_RETAINED_S and not isinstance(event, SiteStatus | DemandHotspot):
        raise EventError(
            f"a retained message that is {age_s / 3600:.0f} h old; clear it on the broker", event.id
        )


def _mark_of_rejection(event: Event) -> str:
    return "\0" + hashlib.sha256(msgspec.json.encode(event)).hexdigest()[:24]
