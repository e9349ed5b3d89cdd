"""What is wrong at the moment. The runbook has a section for each alarm."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import suppress

from msgspec.structs import replace

from relocd.engine.messages import AlarmList, StandingAlarm, moment
from relocd.service.logs import WRITER, log
from relocd.service.monitoring import systemd
from relocd.service.monitoring.feed_watch import EVENTS, FIXES
from relocd.service.monitoring.health import Alarm, Health, HealthState
from relocd.service.runtime import Runtime
from relocd.service.tasks import is_wanted

_WATCH_S = 0.5
# After a decision, its messages go first.
_SETTLE_S = 0.02
# These are logged, with more to say, where they are found.
_LOGGED_ELSEWHERE = ("broker_down", "redis_down", "standard_lost", "internal_error")
_SILENT = {
    None: "No status or call has come from the CAD",
    EVENTS: "No status or call has come on the events topic",
    FIXES: "No GPS fix has come on the events topic",
}


def read_health(noted: HealthState, runtime: Runtime) -> Health:
    """As it is at this moment."""
    table, age_s = runtime.pool.table, noted.feeds.age_s
    return Health(
        noted.role,
        noted.online.is_set(),
        noted.broker_outage.is_up,
        noted.redis_outage.is_up,
        noted.fence,
        None if age_s is None else round(age_s, 3),
        *table.progress,
        table.workers,
        standing_alarms(noted, runtime),
    )


def standing_alarms(noted: HealthState, runtime: Runtime) -> tuple[Alarm, ...]:
    """One that does not say since when it stands is dated when it was first seen."""
    seen = {(alarm.name, alarm.subject): alarm.since for alarm in noted.alarms}
    now = (
        time.time() if runtime.settings.clock == "wall" else max(runtime.engine.state.fleet.now, 0)
    )
    return tuple(
        replace(alarm, since=alarm.since or seen.get((alarm.name, alarm.subject), now))
        for alarm in _alarms(noted, runtime)
    )


def as_message(alarms: tuple[Alarm, ...]) -> AlarmList:
    return AlarmList(
        tuple(
            StandingAlarm(each.name, each.subject, moment(each.since), each.text) for each in alarms
        )
    )


async def watch_alarms(noted: HealthState, runtime: Runtime, on_look: Callable[[], None]) -> None:
    """Logs each alarm as it is raised and as it clears, and tells systemd that the loop turns."""
    dropped = WRITER.dropped
    while is_wanted():
        if dropped < (dropped := WRITER.dropped):
            text = "Lines of the log are lost: its disk is full, or nothing reads it."
            noted.incidents.note("log_failing", None, text)
        old = {(alarm.name, alarm.subject): alarm for alarm in noted.alarms}
        noted.alarms = standing_alarms(noted, runtime)
        new = {(alarm.name, alarm.subject): alarm for alarm in noted.alarms}
        for key, alarm in (old | new).items():
            if alarm.name not in _LOGGED_ELSEWHERE and key not in old:
                log.warning("alarm", alarm=alarm.name, subject=alarm.subject, why=alarm.text)
            elif alarm.name not in _LOGGED_ELSEWHERE and key not in new:
                log.info("alarm cleared", alarm=alarm.name, subject=alarm.subject)
        on_look()
        systemd.notify("WATCHDOG=1")
        noted.changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(_WATCH_S):
                await noted.changed.wait()
            await asyncio.sleep(_SETTLE_S)


def _alarms(noted: HealthState, runtime: Runtime) -> Iterator[Alarm]:
    if cause := noted.broker_outage.cause:
        yield Alarm("broker_down", f"The broker cannot be reached: {cause}")
    if cause := noted.redis_outage.cause:
        yield Alarm("redis_down", f"Redis cannot be used: {cause}")
    if not runtime.pool.table.workers:
        yield Alarm("no_workers", "No worker is ready, so units are only given the nearest post.")
    yield from (Alarm(*each) for each in noted.incidents.standing())
    if noted.online.is_set() and noted.other_daemon and noted.other_daemon.mode != "shadow":
        text = "A daemon with another Redis gives orders to the same units. Stop one of the two."
        yield Alarm("second_daemon", text)
    if noted.leaders_mode and (noted.leaders_mode == "shadow") != (
        runtime.settings.mode == "shadow"
    ):
        text = "A shadow daemon shares its Redis with one that gives orders. Only one can decide."
        yield Alarm("second_daemon", text, "redis")
    of_feeds = list(_of_feeds(noted, runtime)) if noted.role == "leader" else []
    yield from of_feeds
    # When the whole feed is silent, that is the one thing to say.
    is_silent = any(alarm.subject is None for alarm in of_feeds)
    with noted.incidents.guard("looking for alarms"):
        for each in runtime.engine.alarms(0 if is_silent else runtime.settings.quiet_unit_s):
            yield Alarm(each.alarm, each.text, each.subject, each.since.timestamp())


def _of_feeds(noted: HealthState, runtime: Runtime) -> Iterator[Alarm]:
    settings, limit_s = runtime.settings, runtime.settings.silent_feed_s
    down, failing = noted.feeds.down("feed"), noted.feeds.down("webhook")
    if settings.bridge:
        # What has been taken out of the config leaves its last report behind.
        hooks = [hook.name or f"webhook{n}" for n, hook in enumerate(settings.webhooks, 1)]
        down = {name: why for name, why in down.items() if name in runtime.feeds.by_name}
        failing = {name: why for name, why in failing.items() if name in hooks}
    for name, why in down.items():
        yield Alarm("feed_silent", f"The source of feed {name} cannot be read: {why}", name)
    for feed in noted.feeds.silent(runtime.feeds.by_name, limit_s):
        if feed not in down:
            what = _SILENT.get(feed, f"Nothing usable has come from feed {feed}")
            yield Alarm("feed_silent", f"{what} for over {_spoken(limit_s)}.", feed)
    for name, why in failing.items():
        yield Alarm("webhook_failing", f"Orders cannot be sent to {name}: {why}", name)


def _spoken(seconds: float) -> str:
    return f"{seconds:g} s" if seconds < 120 else f"{seconds / 60:.0f} min"
