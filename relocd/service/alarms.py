"""What is wrong at the moment. The runbook has a section for each alarm."""

import asyncio
import time
from collections.abc import Iterator

from relocd.service import systemd
from relocd.service.core import Core
from relocd.service.health import Alarm, Health
from relocd.service.logs import log

_WATCH_S = 0.5
# The others are logged, with more to say, where they are found.
_LOGGED_HERE = ("feed_silent", "unit_quiet", "no_workers")
_STANDARDS = {
    "r2": "Some demand has no unit within r2.",
    "alpha": "Less than the required share of demand has a unit within r1.",
}


def health(core: Core) -> Health:
    table, heard_time = core.pool.table, core.heard_time
    return Health(
        core.role,
        core.online.is_set(),
        core.broker_outage.is_up,
        core.redis_outage.is_up,
        core.fence,
        None if heard_time is None else round(time.monotonic() - heard_time, 3),
        *table.progress,
        table.workers,
        tuple(_alarms(core)),
    )


async def watch(core: Core) -> None:
    """Logs each alarm as it is raised and as it clears, and tells systemd that the loop turns."""
    while True:
        old = {(alarm.name, alarm.subject): alarm for alarm in core.alarms}
        core.alarms = tuple(_alarms(core))
        new = {(alarm.name, alarm.subject): alarm for alarm in core.alarms}
        for key, alarm in (old | new).items():
            if alarm.name in _LOGGED_HERE and key not in old:
                log.warning("alarm", alarm=alarm.name, subject=alarm.subject, why=alarm.text)
            elif alarm.name in _LOGGED_HERE and key not in new:
                log.info("alarm cleared", alarm=alarm.name, subject=alarm.subject)
        systemd.notify("WATCHDOG=1")
        await asyncio.sleep(_WATCH_S)


def _alarms(core: Core) -> Iterator[Alarm]:
    if cause := core.broker_outage.cause:
        yield Alarm("broker_down", f"The broker cannot be reached: {cause}")
    if cause := core.redis_outage.cause:
        yield Alarm("redis_down", f"Redis cannot be used: {cause}")
    if not core.pool.table.workers:
        yield Alarm("no_workers", "No worker is ready, so units are only given the nearest post.")
    if core.role != "leader":
        return
    settings, state = core.settings, core.engine.state
    silent_s = time.monotonic() - (core.heard_time or core.leading_since)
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
