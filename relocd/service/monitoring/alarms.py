"""What is wrong at the moment. The runbook has a section for each alarm."""

import asyncio
import time
from collections.abc import Iterator

from relocd.service.logs import log
from relocd.service.monitoring import systemd
from relocd.service.monitoring.health import Alarm, Health, HealthState
from relocd.service.runtime import Runtime

_WATCH_S = 0.5
# The others are logged, with more to say, where they are found.
_LOGGED_HERE = ("feed_silent", "unit_quiet", "no_workers")
_STANDARDS = {
    "r2": "Some demand has no unit within r2.",
    "alpha": "Less than the required share of demand has a unit within r1.",
}


def read_health(noted: HealthState, runtime: Runtime) -> Health:
    """As it is at this moment."""
    table, heard_time = runtime.pool.table, noted.heard_time
    return Health(
        noted.role,
        noted.online.is_set(),
        noted.broker_outage.is_up,
        noted.redis_outage.is_up,
        noted.fence,
        None if heard_time is None else round(time.monotonic() - heard_time, 3),
        *table.progress,
        table.workers,
        tuple(_alarms(noted, runtime)),
    )


async def watch_alarms(noted: HealthState, runtime: Runtime) -> None:
    """Logs each alarm as it is raised and as it clears, and tells systemd that the loop turns."""
    while True:
        old = {(alarm.name, alarm.subject): alarm for alarm in noted.alarms}
        noted.alarms = tuple(_alarms(noted, runtime))
        new = {(alarm.name, alarm.subject): alarm for alarm in noted.alarms}
        for key, alarm in (old | new).items():
            if alarm.name in _LOGGED_HERE and key not in old:
                log.warning("alarm", alarm=alarm.name, subject=alarm.subject, why=alarm.text)
            elif alarm.name in _LOGGED_HERE and key not in new:
                log.info("alarm cleared", alarm=alarm.name, subject=alarm.subject)
        systemd.notify("WATCHDOG=1")
        await asyncio.sleep(_WATCH_S)


def _alarms(noted: HealthState, runtime: Runtime) -> Iterator[Alarm]:
    if cause := noted.broker_outage.cause:
        yield Alarm("broker_down", f"The broker cannot be reached: {cause}")
    if cause := noted.redis_outage.cause:
        yield Alarm("redis_down", f"Redis cannot be used: {cause}")
    if not runtime.pool.table.workers:
        yield Alarm("no_workers", "No worker is ready, so units are only given the nearest post.")
    if noted.role != "leader":
        return
    settings, state = runtime.settings, runtime.engine.state
    silent_s = time.monotonic() - (noted.heard_time or noted.leading_since)
    is_silent = 0 < settings.silent_feed_s < silent_s
    if is_silent:
        yield Alarm("feed_silent", f"Nothing has come from the CAD for {_spoken(silent_s)}.")
    now = time.time() if settings.clock == "wall" else state.fleet.now
    # When the whole feed is silent, that is the one thing to say.
    for unit in () if is_silent else state.fleet.units.values():
        is_working = unit.status not in ("off_duty", "out_of_service")
        if is_working and 0 < settings.quiet_unit_s < (quiet_s := now - unit.heard_time):
            text = f"Nothing has come from {unit.id} for {_spoken(quiet_s)}."
            yield Alarm("unit_quiet", text, unit.id)
    for standard in state.lost_standards:
        yield Alarm("standard_lost", _STANDARDS.get(standard, "A standard is not met."), standard)


def _spoken(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:.0f} min"
